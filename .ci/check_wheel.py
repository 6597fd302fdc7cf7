"""Check that a wheel holds the checkout's modules, stubs, data and compiled kernels, and nothing else."""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from zipfile import ZipFile

PACKAGES = ("smcp", "chompack", "sdplib")


def sources(*patterns: str) -> set[str]:
    return {path.as_posix() for package in PACKAGES for pattern in patterns for path in Path(package).rglob(pattern)}


def faults(wheel: str) -> list[str]:
    kernels = {name.removesuffix(".pyx") for name in sources("*.pyx")} | {"chompack/_kernels/memoryviews"}
    wanted = sources("*.py", "*.pyi", "py.typed", "*.tsv") | {kernel + EXTENSION_SUFFIXES[0] for kernel in kernels}
    with ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if ".dist-info/" not in name}
    return sorted([f"missing: {name}" for name in wanted - found] + [f"unwanted: {name}" for name in found - wanted])


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1])) or 0)
