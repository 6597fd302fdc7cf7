"""The solver as PICOS calls it."""

import warnings
from typing import Any, NamedTuple

import cvxopt
from picos.expressions import CONTINUOUS_VARTYPES, AffineExpression, QuadraticExpression
from picos.modeling import solution as names
from picos.modeling.footprint import Specification
from picos.solvers import Solver as Interface

from smcp.driver.solver import Solver
from smcp.interfaces import restatement
from smcp.interfaces.picos import memberships, options
from smcp.interfaces.picos.model import Model
from smcp.interfaces.unboundedness import Answer
from smcp.problem import same_sizes
from smcp.result import Result
from smcp.status import INFEASIBLE, STALLED, Status

NAME = "smcp-chordal"
PENALTY = 100.0  # in powers of ten of a model's size: left to itself, PICOS takes us only if no other solver will do


class Claim(NamedTuple):
    """PICOS's three statuses."""

    primal: str
    dual: str
    problem: str


STOPPED = Claim(names.SS_PREMATURE, names.SS_PREMATURE, names.PS_UNKNOWN)
UNDECIDED = Claim(names.SS_UNKNOWN, names.SS_INFEASIBLE, names.PS_INF_OR_UNB)
CLAIMS = {
    Status.OPTIMAL: Claim(names.SS_OPTIMAL, names.SS_OPTIMAL, names.PS_FEASIBLE),
    Status.INACCURATE: Claim(names.SS_UNKNOWN, names.SS_UNKNOWN, names.PS_UNSTABLE),
    Status.NUMERICAL_ERROR: Claim(names.SS_FAILURE, names.SS_FAILURE, names.PS_UNKNOWN),
    Status.ITERATION_LIMIT: STOPPED,
    Status.TIME_LIMIT: STOPPED,
    Status.INTERRUPTED: STOPPED,
    Status.PRIMAL_INFEASIBLE: Claim(names.SS_INFEASIBLE, names.SS_UNKNOWN, names.PS_INFEASIBLE),
    Status.DUAL_INFEASIBLE: Claim(names.SS_UNKNOWN, names.SS_INFEASIBLE, names.PS_UNBOUNDED),
}


class PicosSolver(Interface):
    """PICOS rewrites every other convex constraint, complex ones too, into those that this takes."""

    SUPPORTED = Specification(
        objectives=[AffineExpression, QuadraticExpression],
        variables=CONTINUOUS_VARTYPES,
        constraints=memberships.SUPPORTED,
    )

    def __init__(self, problem: Any) -> None:
        super().__init__(problem)
        self.reset_problem()

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> bool | tuple[bool, str | None]:
        reason = Interface.supports(footprint, explain=True)[1]
        if reason is None and footprint.nonconvex_quadratic_objective:
            reason = "A quadratic objective that is not convex."
        if reason is None and footprint not in cls.SUPPORTED:
            reason = cls.SUPPORTED.mismatch_reason(footprint)
        return (reason is None, reason) if explain else reason is None

    @classmethod
    def default_penalty(cls) -> float:
        return PENALTY

    @classmethod
    def penalty(cls, options: Any) -> float:
        """PICOS has an option for the penalty of its own solvers only."""
        return PENALTY

    @classmethod
    def test_availability(cls) -> None:
        """It is imported already."""

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        return NAME, NAME, "Sparse semidefinite and cone programs", None

    @classmethod
    def is_free(cls) -> bool:
        return True

    def reset_problem(self) -> None:
        self.int: Model | None = None
        self._solver = Solver()
        self._last: Result | None = None

    def _import_problem(self) -> None:
        self.int = Model(self.ext)

    def _update_problem(self) -> None:
        """The data is read again. The solver keeps what depends only on the pattern."""
        self._import_problem()

    def _solve(self) -> Any:
        model = self.int
        assert model is not None
        self._handle_unsupported_options(*options.UNSUPPORTED)
        settings = options.translated(self.ext.options)
        if self.ext.options.hotstart and self._can_resume(model):
            settings.setdefault("start", self._last)
        with self._header(), self._stopwatch():
            answer = restatement.solve(model.problem, self._solver, **settings)
        self._last = model.restored(answer.result)
        if self._last.message and self.verbosity() >= 0:
            warnings.warn(f"{NAME}, {self._last.status}: {self._last.message}", stacklevel=1)
        return self._solution(model, answer._replace(result=self._last))

    def _can_resume(self, model: Model) -> bool:
        last = self._last
        if last is None or last.status in (*STALLED, *INFEASIBLE):
            return False
        return same_sizes(last._problem, model.problem)

    def _solution(self, model: Model, answer: Answer) -> Any:
        """A certificate fills one side. The other's values are None, which clears those of an earlier solve."""
        result = answer.result
        claim = UNDECIDED if answer.undecided and result.status in STALLED else CLAIMS[result.status]
        primals: dict[Any, Any] = {}
        if self.ext.options.primals is not False:
            primals = dict.fromkeys(self.ext.variables.values())
            if claim.primal != names.SS_INFEASIBLE:
                primals |= model.primals(result)
        duals: dict[Any, Any] = {}
        if self.ext.options.duals is not False:
            duals = dict.fromkeys(self.ext.constraints.values())
            if claim.dual != names.SS_INFEASIBLE:
                duals |= {constraint: cvxopt.matrix(dual) for constraint, dual in model.duals(result).items()}
        value = None if names.SS_INFEASIBLE in (claim.primal, claim.dual) else model.value(result)
        return self._make_solution(value, primals, duals, claim.primal, claim.dual, claim.problem, {"result": result})
