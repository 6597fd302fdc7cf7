"""Where the data files are."""

import os
import sys
from pathlib import Path

from sdplib.errors import SdplibError
from sdplib.index import entry

# Release 0.1.0 documented this last resort, so it stays for the checkouts that rely on it.
BESIDE_CHECKOUT = Path(__file__).resolve().parent.parent.parent / "shared" / "data" / "sdplib"


def download_folder() -> Path:
    """The folder `sdplib` in the user's cache."""
    if cache := os.environ.get("XDG_CACHE_HOME"):
        return Path(cache) / "sdplib"
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local") / "sdplib"
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "sdplib"


def search_folders() -> list[Path]:
    chosen = os.environ.get("SDPLIB_DIR")
    return [*([Path(os.path.expanduser(chosen))] if chosen else []), download_folder(), BESIDE_CHECKOUT]


def path(name: str) -> Path:
    """The problem's file in SDPLIB_DIR, or else in the download folder."""
    problem, folders = entry(name), search_folders()
    for folder in folders:
        if os.path.isfile(folder / problem.file_name):
            return folder / problem.file_name
    advertised = ", ".join(str(folder) for folder in folders if folder != BESIDE_CHECKOUT)
    raise SdplibError(
        f"{problem.file_name} is in none of {advertised}; "
        f"run `python -m sdplib download {problem.name}`, or set SDPLIB_DIR to a folder that has it"
    )
