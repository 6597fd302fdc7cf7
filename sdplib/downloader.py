"""Fetching the data files. A file appears under its name only once its checksum is known to be right."""

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from pathlib import Path

from sdplib.errors import SdplibError
from sdplib.folders import download_folder
from sdplib.index import Entry, catalogue, entry

SOURCE = "https://raw.githubusercontent.com/vsdp/SDPLIB/fa11b45/data"
CHUNK_BYTES = 1 << 16

Progress = Callable[[Entry, int], None]


def download(
    names: str | Iterable[str] | None = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    source: str | None = None,
    progress: Progress | None = None,
    timeout: float = 30.0,
) -> list[Path]:
    """Fetch these problems, or all, from source/NAME.dat-s into the folder, and return their paths.

    Files that are already there and intact are left alone. `progress` is called with the problem and the number of
    its bytes received so far. `timeout` is the longest silence of the server, in seconds.
    """
    wanted = catalogue() if names is None else [names] if isinstance(names, str) else names
    problems = [entry(name) for name in wanted]
    source = (SOURCE if source is None else source).rstrip("/")
    if not source.startswith(("https://", "http://")):
        raise SdplibError(f"the source must be an http or https address, not {source!r}")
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
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        received = 0
        with partial.open("xb") as file, closing(_chunks(url, timeout)) as chunks:
            for chunk in chunks:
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
        partial.replace(target)
    finally:
        with suppress(OSError):
            partial.unlink()


def _chunks(url: str, timeout: float) -> Generator[bytes, None, None]:
    from http.client import HTTPException
    from urllib.error import HTTPError
    from urllib.request import urlopen

    try:
        with urlopen(url, timeout=timeout) as response:
            while chunk := response.read(CHUNK_BYTES):
                yield chunk
    except HTTPError as error:
        error.close()
        raise SdplibError(f"cannot download {url}: the server answered {error.code} {error.reason}") from error
    except (OSError, HTTPException, ValueError) as error:
        raise SdplibError(f"cannot download {url}: {getattr(error, 'reason', error)}") from error
