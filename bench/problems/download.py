"""`python -m bench download`."""

import sys
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from bench.options import Options
from bench.problems import catalogue
from bench.problems.catalogue import File
from bench.problems.fetching import fetch, is_present, store
from sdplib.errors import SdplibError, UnreachableError
from sdplib.transfer import staged


def selected(collections: Sequence[str], options: Options) -> list[File]:
    """The files of these collections, or of all, that `--problems` admits."""
    wanted = collections or catalogue.collections()
    return [file for file in catalogue.files() if file.collection in wanted and options.selects(file.name)]


def download(files: Sequence[File], folder: Path, server: str) -> int:
    """Fetch those that are missing or damaged, and return the exit code. One bad file does not stop the others."""
    fetch_once = lru_cache(maxsize=1)(fetch)
    failed = []
    try:
        for collection in dict.fromkeys(file.collection for file in files):
            _give_credit(collection, folder)
            members = [file for file in files if file.collection == collection]
            for file in sorted(members, key=lambda file: file.url(server)):  # an archive's members in a row
                try:
                    if not (present := is_present(file, folder)):
                        store(file, fetch_once(file.url(server)), folder)
                    print(f"  {'present' if present else 'fetched'}  {file.file}", flush=True)
                except UnreachableError:
                    raise
                except SdplibError as error:
                    print(f"  FAILED   {file.file}: {error}", file=sys.stderr)
                    failed.append(file.name)
    except SdplibError as error:
        print(f"{error}\nstopped: the same command resumes", file=sys.stderr)
        return 1
    print(f"{len(files) - len(failed)} of {len(files)} files verified in {folder}")
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def _give_credit(collection: str, folder: Path) -> None:
    lines = [
        f"  {part.credit}\n    https://github.com/{part.repository} (licence: {part.licence})"
        for part in catalogue.credits()
        if part.collection == collection
    ]
    text = "\n".join([f"{collection}/", *lines])
    print(text, flush=True)
    with staged(folder / f"{collection}.CREDITS.txt") as partial:
        partial.write_text(f"{text}\n", "utf-8")
