"""What the attempts of one solve have shown so far: the best outcome, and what the latest stall suggests."""

import math
from typing import NamedTuple

from smcp.checking import dimacs
from smcp.checking.verdict import CERTIFICATE_ERRORS, Check, Verdict
from smcp.driver.plan import Plan
from smcp.driver.starts import has_both_sides, starting_point
from smcp.errors import InputError
from smcp.methods.protocol import Advice, Method, Remedy
from smcp.point import Point, origin
from smcp.status import INFEASIBLE, STALLED, Status

HELPFUL = 1e-2  # a point with errors below this saves iterations
AGREEMENT = 10  # times the tolerance: two values this near are one
DECIDED = Status.OPTIMAL, *INFEASIBLE


class Outcome(NamedTuple):
    verdict: Verdict
    method: str
    kkt: str = "none"
    reason: str = ""  # of a stall,
    advice: Advice = Advice()  # and what to try
    remark: str = ""  # anything else that the user must know of it
    precision: str = "double"
    chain: tuple[Point, ...] = ()  # the rays of a facial reduction that proves infeasibility


class Stall(NamedTuple):
    reason: str
    point: Point | None  # the last one
    suspected: list[Status]  # that its rays suggest
    advice: Advice
    has_run_away: bool = False
    is_at_rounding: bool = False  # whether it was rounding the solution to doubles that broke the tolerance
    is_at_limit: bool = False  # whether it was the method's own limit on its iterations


class FaceValue(NamedTuple):
    """The true value of a problem without an interior, and the outcome on the face that has shown it."""

    value: float
    outcome: Outcome


class Record:
    """It is open until there is a solution or a certificate. Even then a row may doubt that, unless it is final:

    stop, interrupt   a limit of the user's has been reached, and becomes the status
    overrule          a face has settled the outcome, whatever the errors of the others
    make_final        no more attempts are made, and the best outcome keeps its status
    """

    def __init__(self, plan: Plan) -> None:
        self.problem = plan.problem
        self.note = plan.units.denoised.note
        self.check = Check(self.problem, plan.units.denoised.constraints, plan.settings.tol)
        self.start = starting_point(self.problem, plan.settings)
        self.best: Outcome | None = None
        self.stopped_by: Status | None = None  # a limit of the user's
        self.is_decided = False  # whether there is a solution or a certificate
        self.is_final = False  # then no attempt may follow
        self.is_open = True  # while it is neither
        self.is_overruled = False
        self.stall: Stall | None = None  # of the latest attempt that was no rival
        self.refusal: InputError | None = None  # of the first such attempt that did not apply, or did not fit
        self.doubted: Outcome | None = (
            None  # a certificate of an attempt that stalled before a huge solution could show
        )
        self.face: FaceValue | None = None
        self.solved_by: Method | None = None
        self.sizes: list[float] = []  # of the iterates on the latest path, which an end game continues
        self.tried: set[Remedy] = set()
        self.forms: set[tuple[str, ...]] = set()  # of the plans that have stalled

    def keep(self, outcome: Outcome) -> None:
        """The better outcome stays, with its status."""
        if self.best is None or (not self.is_overruled and self._is_better(outcome.verdict, self.best.verdict)):
            self._take(outcome)
            self._sharpen()

    def doubt(self, certificate: Outcome) -> None:
        """It decides nothing yet. Of two, the sharper stays."""
        if self.doubted is None or self._error(certificate) < self._error(self.doubted):
            self.doubted = certificate
            self._sharpen()

    def _sharpen(self) -> None:
        """Once its status is certain, a doubted certificate may replace a rough one."""
        doubted = self.doubted
        if doubted is None or doubted.verdict.status != self.status or not self.certificate_is_rough:
            return
        if self._error(doubted) <= self.check.tol:
            self._take(doubted._replace(remark=""))

    def _error(self, certificate: Outcome) -> float:
        return CERTIFICATE_ERRORS[certificate.verdict.status](self.problem, certificate.verdict.point)

    def _take(self, outcome: Outcome) -> None:
        self.best = outcome
        self.is_decided = outcome.verdict.status in DECIDED
        self.is_open = not (self.is_final or self.is_decided)

    def make_final(self) -> None:
        self.is_final = True
        self.is_open = False

    def _is_better(self, new: Verdict, old: Verdict) -> bool:
        if old.status == Status.OPTIMAL:
            return new.status == Status.OPTIMAL and new.accuracy.fine_gap < old.accuracy.fine_gap
        if new.status in DECIDED:
            return True
        return old.status not in INFEASIBLE and self.check.rank(new.accuracy) < self.check.rank(old.accuracy)

    def overrule(self, outcome: Outcome) -> None:
        self._take(outcome)
        self.is_overruled = True
        self.make_final()

    def abandon(self) -> None:
        """An exception ends the solve, so no outcome is needed."""
        self.is_decided = True
        self.make_final()

    def stop(self, limit: Status) -> None:
        """A limit of the user's ends the solve. It changes no status that has been decided."""
        if not self.is_decided:
            self.stopped_by = limit
        self.make_final()

    def interrupt(self, limit: Status) -> None:
        """The same between the attempts or in a search for a face, where a solution may be yet to be confirmed."""
        if self.status not in INFEASIBLE:
            self.stopped_by = limit
        self.make_final()

    @property
    def status(self) -> Status:
        return self.stopped_by or (Status.NUMERICAL_ERROR if self.best is None else self.best.verdict.status)

    @property
    def least_error(self) -> float:
        return math.inf if self.best is None else self.best.verdict.accuracy.worst

    def conclusion(self) -> Outcome:
        """With the status of the solve. Where a face has shown the value, an ordinary outcome stands only at that."""
        outcome, status = self.best, self.status
        if self.face is not None and not self._attains(self.face.value):
            outcome = self.face.outcome
            is_cut_short = status in (Status.INTERRUPTED, Status.TIME_LIMIT)
            status = status if is_cut_short else outcome.verdict.status
        if outcome is None and status in STALLED and self.refusal is not None:
            raise self.refusal
        if outcome is None:
            outcome = Outcome(self.check.verdict(self.start or origin(self.problem)), "none")
        if status == outcome.verdict.status:
            return outcome
        return outcome._replace(verdict=outcome.verdict._replace(status=status))

    def _attains(self, value: float) -> bool:
        if self.best is None or self.status != Status.OPTIMAL:
            return False
        return all(self.agrees(own, value) for own in dimacs.objectives(self.problem, self.best.verdict.point))

    def agrees(self, other: float, value: float) -> bool:
        """Relative to the denominator that the DIMACS gap has at this value."""
        return abs(other - value) <= AGREEMENT * self.check.tol * (1 + 2 * abs(value))

    @property
    def given_guide(self) -> Point | None:
        """The user's start, if a method can begin there."""
        return self.start if self.start is not None and has_both_sides(self.start) else None

    @property
    def guide(self) -> Point | None:
        """The best point so far if it is near a solution, or else the user's."""
        best = self.best and self.best.verdict
        if best and best.accuracy.normwise < HELPFUL and has_both_sides(best.point):
            return best.point
        return self.given_guide

    @property
    def certificate_is_rough(self) -> bool:
        """Whether the outcome is a ray that is a certificate only componentwise, or only without the noise."""
        if self.best is None or self.status not in INFEASIBLE or self.best.chain:
            return False
        return self._error(self.best) > self.check.tol
