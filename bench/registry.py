"""Every benchmark by name."""

from collections.abc import Callable

from bench.report import Report
from bench.session import Session
from bench.suites.accuracy import accuracy
from bench.suites.barrier import barrier_band

Benchmark = Callable[[Session], Report]

BENCHMARKS: dict[str, Benchmark] = {"barrier-band": barrier_band, "accuracy": accuracy}
GROUPS: dict[str, list[str]] = {"all": list(BENCHMARKS)}


def summary(name: str) -> str:
    return (BENCHMARKS[name].__doc__ or "").splitlines()[0]
