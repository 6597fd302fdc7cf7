"""Fetching the data files. A file appears under its name only once its checksum is known to be right."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

from sdplib.errors import SdplibError
from sdplib.folders import download_folder
from sdplib.index import Entry, catalogue, entry
from sdplib.transfer import GITHUB, TIMEOUT, chunks, staged, web_address

REPOSITORY = "vsdp/SDPLIB"
COMMIT = "fa11b45c1d8c896a6abad2648d5dad46d8ecefaa"
FOLDER = "data"
SOURCE = f"{GITHUB}/{REPOSITORY}/{COMMIT}/{FOLDER}"

Progress = Callable[[Entry, int], None]


def download(
    names: str | Iterable[str] | None = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    source: str | None = None,
    progress: Progress | None = None,
    timeout: float = TIMEOUT,
) -> list[Path]:
    """Fetch these problems, or all, from source/NAME.dat-s into the folder, and return their paths.

    Files that are already there and intact are left alone. `progress` is called with the problem and the number of
    its bytes received so far. `timeout` is the longest silence of the server, in seconds.
    """
    wanted = catalogue() if names is None else [names] if isinstance(names, str) else names
    problems = [entry(name) for name in wanted]
    source = web_address(SOURCE if source is None else source)
    destination = download_folder() if folder is None else Path(os.path.expanduser(folder))
    for problem in problems:
        target = destination / problem.file_name
        try:
            if not problem.matches(target):
                _fetch(problem, f"{source}/{problem.file_name}", target, progress, timeout)
        except OSError as error:
            raise SdplibError(f"cannot write {target}: {error.strerror or error}") from error
    return [destination / problem.file_name for problem in problems]


def _fetch(problem: Entry, url: str, target: Path, progress: Progress | None, timeout: float) -> None:
    with staged(target) as partial:
        received = 0
        with partial.open("xb") as file, closing(chunks(url, timeout)) as stream:
            for chunk in stream:
                received += len(chunk)
                if received > problem.size:
                    raise SdplibError(f"{url} is longer than the {problem.size:,} bytes of {problem.name}")
                file.write(chunk)
                if progress is not None:
                    progress(problem, received)
        if received < problem.size:
            raise SdplibError(f"{url} ended after {received:,} of {problem.size:,} bytes; try again")
        if not problem.matches(partial):
            raise SdplibError(f"{url} does not have the SHA-256 checksum of {problem.name}, and was discarded")
