"""What the driver may ask of an algorithm. A method offers points; it never decides a status."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from chompack.caching import cached
from smcp.methods.blocks.representation import Representation
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.problem import Problem
from smcp.scaling.equilibration import Scales
from smcp.settings import Settings
from smcp.status import Status


class Estimate(NamedTuple):
    """The objectives, and cheap estimates of the DIMACS errors. "Primal" is the side of x."""

    primal: float
    dual: float
    dual_residual: float
    primal_residual: float
    gap: float
    complementarity: float = 0.0
    scaled: float = 0.0  # the worst of the same errors in the method's own units

    @property
    def worst(self) -> float:
        return max(self.dual_residual, self.primal_residual, abs(self.gap), self.complementarity, self.scaled)

    def exchanged(self) -> "Estimate":
        """Those of the dual problem."""
        return Estimate(-self.dual, -self.primal, self.primal_residual, self.dual_residual, *self[4:])


class Ray(NamedTuple):
    """A direction that may prove a side infeasible. A solution of size 1/e looks like a ray with the error e."""

    status: Status
    error: float
    certificate: Callable[[], Point]  # scaled so that its objective is -1
    final: bool = False  # whether it will get no better
    reach: float = math.inf  # in a self-dual embedding kappa / tau, which stops rising at the size of a solution
    is_exact: bool = False  # whether its residual is no more than the rounding of its own terms


class Mark(NamedTuple):
    """What the progress of a method is judged by. `Candidate` explains the fields."""

    error: float  # the worst of the estimate
    approach: float
    step: float
    rays: tuple[float, float]  # their errors, for the side of x and for the other; infinite where there is none
    size: float
    gap: float  # the absolute one
    objectives: float  # their sum


class Attention(NamedTuple):
    """A method may pass over the candidates before this iteration, and give only their marks, to save time.

    It shows any that might be optimal, has a ray within this error, or is so many times as large as the first. Of those
    that it passes over, only the last may be the best so far.
    """

    iteration: int = 0
    ray: float = 0.0
    growth: float = math.inf


class Remedy(StrEnum):
    """Those that a solve may have tried itself, or can make specific."""

    QR = "the KKT solver 'qr'"
    EXTENDED = "the precision 'extended'"
    LOOSER = "a looser tolerance"


class Advice(NamedTuple):
    """For the message after a stall."""

    suspicion: str = ""
    remedies: tuple[str, ...] = ()
    if_named: tuple[str, ...] = ()  # more of them, for a user who has named the method


class Candidate(NamedTuple):
    """One iteration. The best is kept while the method goes on, so nothing that it refers to may change."""

    estimate: Estimate
    point: Callable[[], Point]
    step: float = 1.0
    phase: str = ""  # a name for the first iterations, whose errors show no progress
    rays: Sequence[Ray] = ()
    approach: float = math.inf  # anything else that falls while a solution is still far off
    solution_in_view: bool = False  # then a ray that looked like a certificate was none
    at_rounding_error: bool = False  # then the estimate may be above the true errors
    is_provisional: bool = False  # then it may be optimal, but the next one will be better
    size: float = 0.0  # of the point, in the method's own units, if growth would mean anything
    work: float = 0.0  # so far, as `Cost` counts it, if the method is of first order
    advice: Callable[[], Advice] = lambda: Advice("", (Remedy.LOOSER,))  # in case this is as far as it gets
    passed: Sequence[Mark] = ()  # the iterations since the last candidate
    earlier: "Callable[[], Candidate] | None" = None  # the last of those, for as long as the method has not gone on

    @property
    def mark(self) -> Mark:
        e = self.estimate
        errors = {ray.status: ray.error for ray in self.rays}
        rays = errors.get(Status.PRIMAL_INFEASIBLE, math.inf), errors.get(Status.DUAL_INFEASIBLE, math.inf)
        gap = e.complementarity * (1 + abs(e.primal) + abs(e.dual))
        return Mark(e.worst, self.approach, self.step, rays, self.size, gap, e.primal + e.dual)


class Stalled(Exception):
    """A method cannot go on, and can say why."""


class RoundedAway(Stalled):
    """More digits would gain nothing."""


class Cost(NamedTuple):
    """From the structure alone. Work is in seconds of a nominal machine, so it is the same on every real one."""

    work: float
    memory: float  # the peak, in bytes
    obstacle: str = ""  # why the method does not apply, or does not fit
    iterations: int = 1  # that it typically takes
    set_up: float = 0.0  # the part of the work that comes before them


class Task(NamedTuple):
    problem: Problem  # after presolve
    settings: Settings
    scales: Callable[[Problem], Scales]  # the equilibration of that problem, or of one derived from it
    dualised: bool = False  # whether its sides are the user's the other way round
    cautious: bool = False  # whether an earlier attempt has stalled, so that accuracy counts for more than speed


class Method(ABC):
    """An algorithm on one presolved problem. Nothing large is computed before it is needed."""

    name: str
    kkt = "none"  # the linear solver of the latest iteration
    precision = "double"  # or "extended", once it has used double-double arithmetic
    max_iterations = 200  # unless the user gives a limit
    patience = 12.0  # how many iterations may pass without progress
    first_order = False  # then nothing foretells its work, and its iterations cost less than a check
    logged_every = 1  # iterations
    rescalable = True  # whether the problem may be put in other units
    call_seconds = 0.0  # of its typical call of the BLAS, which gets the threads if that is long
    remedies_used: frozenset[Remedy] = frozenset()
    attention = Attention()  # the driver sets it after each candidate

    def __init__(self, task: Task) -> None:
        self.task, self.problem, self.settings = task, task.problem, task.settings
        self.start: Point | None = None

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        """The reductions that suit the method."""
        return presolve(reduction, faces=not cautious)

    @staticmethod
    def short_cut(problem: Problem) -> float:
        """By what factor a structure of this problem, which a change of basis would hide, saves it iterations."""
        return 1.0

    @cached
    def blocks(self) -> Representation:
        return Representation(self.problem, self.settings, self.task.cautious)

    def least_work(self) -> float:
        """A lower bound on the estimate, where that is much cheaper to find."""
        return 0.0

    @abstractmethod
    def estimate(self) -> Cost: ...

    @abstractmethod
    def iterates(self) -> Iterator[Candidate]:
        """Until no more progress can be made. It may raise `Stalled` or LinAlgError to say why.

        Another method may run between two candidates, so no context is held across one.
        """

    def resume_from(self, point: Point | None) -> None:
        """Begin near a user's start, or near another method's best point. None is a cold start."""
        self.start = point

    def polished(self) -> Candidate | None:
        """The latest candidate, improved in a way that the method cannot go on from."""
        return None

    def may_lack_interior(self) -> tuple[bool, bool]:
        """Whether the latest iterate suggests that no slack is strictly feasible, and that no multiplier is."""
        return False, False

    def summary(self) -> dict[str, Any]:
        """What the method has decided, in plain values, for `smcp info`."""
        return {}
