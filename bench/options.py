"""What the user asked for, and where things are."""

import os
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from smcp.runtime.memory import available_bytes

HERE = Path(__file__).resolve().parent
DATA = HERE / "data"
RESULTS = HERE / "results"

TOLERANCE = 1e-7  # what every solver is asked for
ACCEPTED_ERROR = 1e-6  # what a run must reach to count
GB = 1e9


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _from_environment(variable: str, default: Path) -> Path:
    return Path(os.environ.get(variable) or default).expanduser().absolute()


@dataclass(frozen=True)
class Options:
    """The flags of `python -m bench`, which describes them."""

    output: Path = RESULTS
    quick: bool = False
    time_cap: float = 600.0
    memory_cap: float = field(default_factory=lambda: round(0.75 * available_bytes() / GB, 1))
    threads: int = field(default_factory=cores)
    jobs: int = 1
    repeats: int = 3
    patient: bool = False
    solvers: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    data: Path = field(default_factory=lambda: _from_environment("BENCH_DATA", DATA))
    peers: Path = field(default_factory=lambda: _from_environment("BENCH_PEERS", RESULTS / "peers"))
    released: Path = field(default_factory=lambda: _from_environment("BENCH_RELEASED", RESULTS / "released"))
    referee: Path = field(default_factory=lambda: _from_environment("BENCH_REFEREE", HERE / "checker.py"))
    referee_order: int = 2500

    @property
    def peer_python(self) -> Path:
        return self.peers / "bin" / "python"

    def selects(self, problem: str) -> bool:
        """Whether `--problems` admits "collection/name", by the whole or by the name alone."""
        names = problem, problem.rpartition("/")[2]
        return not self.problems or any(fnmatchcase(name, glob) for name in names for glob in self.problems)
