"""Measure what only a fresh process can, and print it as JSON.

endurance.py read FILE      the CPU time of one reading, and the memory that it adds
endurance.py solve M N      the resident memory after M solves, and after N
"""

import gc
import json
import mmap
import resource
import sys
import time
from pathlib import Path
from typing import Any

import smcp
from smcp.formats import read

SETTINGS: list[dict[str, Any]] = [
    *({"method": method} for method in ("auto", "chordal", "barrier")),
    *({"kkt": kkt} for kkt in ("qr", "sparse")),
    {"max_iterations": 2},
]


def resident() -> int:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE


def reading(path: str) -> dict[str, float]:
    """Only once: a second reading of a small file would reuse its pages, and one of a large file would not."""
    before, started = resident(), time.process_time()
    read(path)
    seconds = time.process_time() - started
    return {"seconds": seconds, "bytes": 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before}


def solving(early_count: str, count: str) -> dict[str, float]:
    early = 0
    for k in range(int(count)):
        smcp.solve(smcp.generators.band(n=50, m=8, w=2, seed=k), **SETTINGS[k % len(SETTINGS)])
        if k + 1 == int(early_count):
            early = resident()
    return {"early": early, "late": resident()}


if __name__ == "__main__":
    print(json.dumps(reading(sys.argv[2]) if sys.argv[1] == "read" else solving(*sys.argv[2:])))
