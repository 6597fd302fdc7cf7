"""The record of one solver on one problem."""

import math
from dataclasses import dataclass, field, replace

from bench.options import ACCEPTED_ERROR

TIME_CAP, MEMORY_CAP, FAILED, REFUSED = "time cap", "memory cap", "failed", "refused"
INFEASIBLE = ("primal_infeasible", "dual_infeasible")


@dataclass(frozen=True)
class Run:
    """`status` is the solver's own word, or one of the four above. `objective` has SDPA's sign."""

    status: str
    problem: str = ""
    solver: str = ""
    ours: bool = False
    seconds: float = math.nan  # the whole process; the cap, if it hit that
    peak_bytes: int = 0
    iterations: int | None = None
    objective: float | None = None
    dual_objective: float | None = None
    errors: list[float] | None = None  # the DIMACS errors, or the nearest that the solver reports
    read_seconds: float | None = None
    solve_seconds: float | None = None
    timings: dict[str, float] = field(default_factory=dict)  # of kernels, in seconds
    statuses: dict[str, str] = field(default_factory=dict)  # of each method, where a run tries several
    referee_error: float | None = None  # of the solution file, or of the certificate in it
    certificate_error: float | None = None
    message: str = ""
    method: str = ""  # the one that our solver ran
    memory_cap: float = math.inf  # in GB
    commit: str = ""  # of our code, if it ran

    @property
    def error(self) -> float:
        """The worst error that the solver reports; infinite if it reports none."""
        return max(abs(e) if math.isfinite(e) else math.inf for e in self.errors or [math.inf])

    @property
    def solved(self) -> bool:
        return self.error <= ACCEPTED_ERROR

    @property
    def solver_seconds(self) -> float:
        """The time of the solve alone where the solver reports it, else of the whole process."""
        return self.seconds if self.solve_seconds is None else self.solve_seconds

    @property
    def working_seconds(self) -> float:
        """The time to read and solve, without start-up."""
        return self.solver_seconds + (self.read_seconds or 0.0)

    @property
    def iteration_seconds(self) -> float:
        return self.solver_seconds / self.iterations if self.iterations else math.nan

    def settles(self, time_cap: float, memory_cap: float) -> bool:
        """Whether a new run under these caps could tell us nothing more."""
        if self.status == TIME_CAP:
            return time_cap <= self.seconds
        return self.status != MEMORY_CAP or memory_cap <= self.memory_cap

    def least_times(self, repeat: "Run") -> "Run":
        """This run with the lesser of each of its times and a repeat's, if the repeat ended alike."""
        if repeat.status != self.status:
            return self

        def least(first: float | None, second: float | None) -> float | None:
            return first if first is None or second is None else min(first, second)

        return replace(
            self,
            seconds=min(self.seconds, repeat.seconds),
            read_seconds=least(self.read_seconds, repeat.read_seconds),
            solve_seconds=least(self.solve_seconds, repeat.solve_seconds),
            timings={name: min(seconds, repeat.timings.get(name, seconds)) for name, seconds in self.timings.items()},
        )
