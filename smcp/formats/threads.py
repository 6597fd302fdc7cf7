"""How many threads may read a file."""

import os

MOST = 8


def reading_threads(wanted: int | None) -> int:
    processors = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(processors, wanted or MOST)
