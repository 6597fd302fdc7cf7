"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

from smcp.runtime import control_groups

ROOT = Path("/")


def available_cores() -> int:
    """Those of its affinity, or its control groups' least CPU quota if that is less. Part of a core counts as one."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, control_groups.recent(_least_quota, ROOT)))


def _least_quota(root: Path) -> float:
    return min(map(_quota, control_groups.folders(root, "cpu")), default=math.inf)


def _quota(folder: Path) -> float:
    """In cores. Version 2 writes "max" where there is none, and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(ValueError, OSError):
            quota, period = (int(word) for name in names for word in (folder / name).read_bytes().split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
