"""Iterative refinement, written once for every KKT solver."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from chompack.arrays import Floats, combinations, dot, norm
from smcp.cones.product import Joint
from smcp.kkt.program import Program
from smcp.kkt.protocol import KKTSolver, Solution

Done = TypeVar("Done")

TOLERATED = 10.0  # a residual further above its target than this calls for a more accurate solver
TRUSTED = 1e-3  # and one this far below it, without correction, shows that the factorisation needs no checking
# With no solver to succeed it, a solution is corrected for as long as so many factorisations take (buck5).
LAST_RESORT, MOST_STEPS = 3, 60


class Targets(NamedTuple):
    """The residual norms to reach: in the first equation, and in the second and third."""

    dual: float
    primal: float


class Draft(NamedTuple):
    """A faster and rougher solver for the first iterations, and how many corrections a factorisation it can afford."""

    solver: KKTSolver
    corrections: float


class Refined:
    """A KKT solver whose answers are corrected until their residuals meet a target.

    Each correction is made orthogonal, in its effect on the residual, to the earlier ones. That is the
    generalised conjugate residual method, which converges even when the factorisation is only a preconditioner.
    A `draft` goes first while it pays, and each of `successors` makes a more accurate solver, to take over when the
    last can no longer meet the target. `seconds` is the time of one solve, or zero if two may not run at once, and
    `solves_per_factorisation` how many take as long as a factorisation.
    """

    def __init__(
        self,
        program: Program,
        solver: KKTSolver,
        successors: Sequence[Callable[[], KKTSolver]] = (),
        seconds: float = 0.0,
        solves_per_factorisation: float = 2.0,
        draft: Draft | None = None,
    ) -> None:
        self.program, self.solver, self.successors, self.seconds = program, solver, list(successors), seconds
        self.solves_per_factorisation, self.draft = solves_per_factorisation, draft
        self._errors: list[float] = []
        self._corrections, self._trusted = 0, False
        self._is_successor = False  # whether `solver` has taken over from the first

    @property
    def shortfall(self) -> float:
        """The worst residual since the last factorisation, over its target."""
        return max(self._errors, default=0.0)

    @property
    def falls_short(self) -> bool:
        return self.shortfall > TOLERATED

    def factor(self, scaling: Joint) -> None:
        pays = self.draft is not None and self._corrections <= self.draft.corrections
        self.scaling, self._errors, self._corrections, self._trusted = scaling, [], 0, False
        if self.draft and pays:
            with suppress(np.linalg.LinAlgError):
                return self.draft.solver.factor(scaling)
        self.draft = None
        try:
            self.solver.factor(scaling)
        except np.linalg.LinAlgError:
            if not (self._is_successor and self.successors):
                raise
            self._hand_over()  # a successor that breaks down must not stand in the way of the next

    def _hand_over(self) -> None:
        self.solver, self._is_successor = self.successors.pop(0)(), True
        self.factor(self.scaling)

    @property
    def _factored(self) -> KKTSolver:
        return self.draft.solver if self.draft else self.solver

    def trust_if_accurate(self) -> None:
        """If the solutions so far were far better than their targets, check no more until the next factorisation."""
        self._trusted = self.shortfall < TRUSTED

    def solve(self, bx: Floats, by: Floats, bz: Floats | None, targets: Targets, steps: int = 8) -> Solution:
        return self.reliably(lambda: self.refine(bx, by, bz, targets, steps))

    def reliably(self, task: Callable[[], Done]) -> Done:
        """Run a task that calls `refine`, and run it again with a more accurate solver if its solutions fell short."""
        done = task()
        if self.draft and self.shortfall > 1:
            self.draft = None
            self.factor(self.scaling)
            done = task()
        while self.falls_short and self.successors:
            self._hand_over()
            done = task()
        return done

    def refine(self, bx: Floats, by: Floats, bz: Floats | None, targets: Targets, steps: int = 8) -> Solution:
        """One corrected solution. Two threads may call this at once."""
        solution = self._factored.solve(bx, by, bz)
        if self._trusted:
            return solution
        third = [] if self.solver.keeps_slack else [np.zeros(len(solution.s)) if bz is None else bz]
        right = self._weigh([bx, by, *third], targets)
        residual = right - self._image(solution, targets)
        error = norm(residual)
        if error > 1:
            corrected = self._correct(solution, residual, targets, steps)
            corrected_error = norm(right - self._image(corrected, targets))  # the recurrence is too hopeful
            if corrected_error < error:
                solution, error = corrected, max(corrected_error, TRUSTED)  # needing correction forfeits trust
        self._errors.append(math.inf if math.isnan(error) else error)
        return solution

    def _weigh(self, parts: list[Floats], targets: Targets) -> Floats:
        return np.concatenate([parts[0] / targets.dual, *(part / targets.primal for part in parts[1:])])

    def _image(self, d: Solution, targets: Targets) -> Floats:
        """The left-hand sides, each over its target."""
        program = self.program
        first = program.G.transpose(d.z) + program.A.transpose(d.y)
        if program.P is not None:
            first += program.P.apply(d.x)
        third = [] if self.solver.keeps_slack else [program.G.apply(d.x) + d.s]
        return self._weigh([first, program.A.apply(d.x), *third], targets)

    def _correct(self, solution: Solution, residual: Floats, targets: Targets, steps: int) -> Solution:
        n, p = len(solution.x), len(solution.y)
        history: list[tuple[Solution, Floats]] = []
        errors = [norm(residual)]
        if not self.successors and self.draft is None:
            steps = max(steps, min(int(LAST_RESORT * self.solves_per_factorisation), MOST_STEPS))
        window = max(2, steps // 4)  # in which the error must halve
        while errors[-1] > 1 and len(history) < steps:
            if len(errors) > window and errors[-1] > errors[-1 - window] / 2:
                break
            bz = None if self.solver.keeps_slack else residual[n + p :] * targets.primal
            correction = self._factored.solve(residual[:n] * targets.dual, residual[n : n + p] * targets.primal, bz)
            self._corrections += 1
            image = self._image(correction, targets)
            for earlier, earlier_image in history:
                overlap = dot(image, earlier_image) / dot(earlier_image, earlier_image)
                correction, image = _moved(correction, -overlap, earlier), image - overlap * earlier_image
            if not 0 < dot(image, image) < math.inf:
                break
            step = dot(residual, image) / dot(image, image)
            solution, residual = _moved(solution, step, correction), residual - step * image
            history.append((correction, image))
            errors.append(norm(residual))
        return solution


def _moved(first: Solution, step: float, second: Solution) -> Solution:
    return Solution(*combinations((1, first), (step, second)))
