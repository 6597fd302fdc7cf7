"""The limits that Linux's control groups set on this process."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path


@cache
def folders(root: Path, controller: str) -> list[Path]:
    """Those of the process's group and of each group above it, in either version of the hierarchy.

    A batch job or a service has a group deep in the tree. A container sees its own as the top, whatever its name.
    """
    lines = ["0::/", f"0:{controller}:/"]
    with suppress(OSError):
        lines = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    found = []
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            mounts = {controllers, controller} if controllers else {""}  # as cpu,cpuacct or as cpu
            found += [root / "sys/fs/cgroup" / mount / each for mount in mounts for each in (group, *group.parents)]
    return [folder for folder in found if os.path.isdir(folder)]


def recent(read: Callable[[Path], float], root: Path) -> float:
    """A limit as it was read within this second. It may change, but reading it takes as long as a small solve."""
    return _read_once(read, root, int(time.monotonic()))


@lru_cache(4)
def _read_once(read: Callable[[Path], float], root: Path, second: int) -> float:
    return read(root)
