"""How much memory this process may use."""

import ctypes
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from smcp.runtime import control_groups

if sys.platform != "win32":
    import resource

ROOT = Path("/")


def available_bytes() -> float:
    """The least of the machine's memory, `ulimit -v` and the control groups' limits; infinite if none can be read."""
    limit = control_groups.recent(_physical_limit, ROOT)
    if sys.platform != "win32" and (space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        return min(limit, space)
    return limit


def _physical_limit(root: Path) -> float:
    limits = [_windows_memory()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in control_groups.folders(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(ValueError, OSError):
                limits.append(int((folder / name).read_bytes()))
    return min(limits)


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _windows_memory() -> float:
    """The machine's, which Windows has no `sysconf` to tell. It is infinite on any other system."""
    libraries = getattr(ctypes, "windll", None)
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    if libraries is None or not libraries.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):
        return math.inf
    return int(status.physical)


def in_units(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{math.ceil(size / 1e6)} MB"
