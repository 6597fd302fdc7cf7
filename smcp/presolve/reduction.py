"""What a presolve rule returns, and the record of all the rules that applied."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from chompack.arrays import Floats
from smcp.point import Point, origin
from smcp.problem import Problem
from smcp.runtime import parallel
from smcp.status import Status, exchanged


@dataclass(frozen=True, eq=False)
class Step:
    """A smaller problem with the same objective values, or a dual, and the ways between the two.

    undo(point, ray) takes its points back, and carry(point) brings a starting point forwards.
    """

    problem: Problem
    undo: Callable[[Point, bool], Point]
    note: str
    carry: Callable[[Point], Point] = field(kw_only=True)
    exact: bool = True  # whether undoing it adds no error
    dualises: bool = False  # whether the problem is the dual: the sides change places, and the values their signs


class Certificate(NamedTuple):
    """A ray that proves one side infeasible: (y, z) for the primal, which is the side of x, and x for the dual."""

    side: Literal["primal", "dual"]
    point: Point


@dataclass(frozen=True, eq=False)
class Proof:
    """A rule's finding that its problem is infeasible."""

    certificate: Certificate
    note: str


Outcome = Step | Proof | None
Rule = Callable[[Problem], Outcome]


class Reduction:
    """The reduced problem and the way back. With a certificate, which is the original's, nothing is left to solve."""

    def __init__(self, problem: Problem, steps: tuple[Step, ...] = (), proof: Proof | None = None) -> None:
        self.problem = problem
        self.steps = steps
        self.proof = proof
        self.certificate = None if proof is None else proof.certificate
        # Whether the reduced problem's x stands for the original's multipliers.
        self.dualised = sum([step.dualises for step in steps]) % 2 == 1
        self._after: dict[Rule, Reduction | None] = {}  # methods share rules

    @property
    def notes(self) -> list[str]:
        """What was done, a short line for each step."""
        return [outcome.note for outcome in (*self.steps, self.proof) if outcome is not None]

    def status(self, reduced: Status) -> Status:
        """The original's status for one of the reduced problem."""
        return exchanged(reduced) if self.dualised else reduced

    def undo(self, point: Point, ray: bool = False) -> Point:
        """The original's point for one of the reduced problem. A ray is a certificate: h, b and c take no part."""
        if not self.steps:
            return point
        with np.errstate(all="ignore"):  # the last point of a failed solve may have overflowed
            for step in reversed(self.steps):
                point = step.undo(point, ray)
        return point

    def carry(self, point: Point) -> Point:
        """The reduced problem's point for one of the original, so that carry(undo(point)) is the point again."""
        for step in self.steps:
            point = step.carry(point)
        return point

    def then(self, *rules: Rule) -> "Reduction":
        """This reduction followed by each of the rules that applies, up to the first proof of infeasibility."""
        reduction = self
        for rule in rules:
            if rule not in reduction._after:
                parallel.checkpoint()
                outcome = rule(reduction.problem) if reduction.proof is None else None
                reduction._after[rule] = None if outcome is None else reduction._followed_by(outcome)
            reduction = reduction._after[rule] or reduction
        return reduction

    def _followed_by(self, outcome: Step | Proof) -> "Reduction":
        if isinstance(outcome, Step):
            return Reduction(outcome.problem, (*self.steps, outcome))
        side, point = outcome.certificate
        if self.dualised:
            side = "dual" if side == "primal" else "primal"
        return Reduction(self.problem, self.steps, Proof(Certificate(side, self.undo(point, ray=True)), outcome.note))


def primal_proof(problem: Problem, note: str, *, y: Floats | None = None, z: Floats | None = None) -> Proof:
    """The proof by multipliers of the equalities and the vector rows, with G'z + A'y = 0 and h'z + b'y < 0."""
    zero = origin(problem)
    point = replace(zero, y=zero.y if y is None else y, z=zero.z if z is None else z)
    return Proof(Certificate("primal", point), note)


def dual_proof(problem: Problem, note: str, x: Floats) -> Proof:
    """The proof by a direction with Gx = 0, Ax = 0, Px = 0 and c'x < 0."""
    return Proof(Certificate("dual", replace(origin(problem), x=x)), note)


def counted(number: int | np.integer, singular: str, plural: str | None = None) -> str:
    """A number with its noun, for a note."""
    return f"{number} {singular if number == 1 else plural or singular + 's'}"


def nouns(problem: Problem) -> tuple[tuple[str, str], tuple[str, str]]:
    """What the user calls an entry of x and a row of A, each in the singular and the plural."""
    if problem.standard:
        return ("constraint", "constraints"), ("free variable", "free variables")
    return ("variable", "variables"), ("equality", "equalities")
