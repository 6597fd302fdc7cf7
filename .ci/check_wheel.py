"""Usage: check_wheel.py SDIST WHEEL

Check that the sdist holds every source of the kernels, and that the wheel holds the checkout's modules, stubs, data
and compiled kernels, and nothing else.
"""

import sys
import tarfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from zipfile import ZipFile

PACKAGES = ("smcp", "chompack", "sdplib")


def sources(*patterns: str) -> set[str]:
    return {path.as_posix() for package in PACKAGES for pattern in patterns for path in Path(package).rglob(pattern)}


def sdist_faults(sdist: str) -> list[str]:
    wanted = {name for name in sources("_kernels/*.*") if not name.endswith(tuple(EXTENSION_SUFFIXES))}
    with tarfile.open(sdist) as archive:
        found = {name.partition("/")[2] for name in archive.getnames()}
    return sorted(f"missing from the sdist: {name}" for name in wanted - found)


def wheel_faults(wheel: str) -> list[str]:
    kernels = {name.removesuffix(".pyx") for name in sources("*.pyx")} | {"chompack/_kernels/memoryviews"}
    wanted = sources("*.py", "*.pyi", "py.typed", "*.tsv") | {kernel + EXTENSION_SUFFIXES[0] for kernel in kernels}
    with ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if ".dist-info/" not in name and not name.endswith("/")}
    return sorted([f"missing: {name}" for name in wanted - found] + [f"unwanted: {name}" for name in found - wanted])


if __name__ == "__main__":
    sys.exit("\n".join(sdist_faults(sys.argv[1]) + wheel_faults(sys.argv[2])) or 0)
