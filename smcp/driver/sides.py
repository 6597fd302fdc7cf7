"""A side of a problem, with the chain of facial reductions that it has if it lacks an interior.

The side of the slack is reduced as the multiplier's side of the dual problem.
"""

from dataclasses import dataclass, replace

from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.duals import dual_of, from_dual
from smcp.algebra.filling import triangle_sizes
from smcp.algebra.triangles import with_slack
from smcp.checking.chains import chain_holds
from smcp.point import Point, origin
from smcp.presolve.chains import Chain
from smcp.presolve.dominance import Feasibility
from smcp.presolve.reduction import counted
from smcp.problem import Problem

LARGEST_DUAL = 100_000  # entries of the blocks, which the dual problem has as variables


@dataclass(frozen=True)
class Side:
    """`problem` is the original if the side is that of Z, and otherwise its dual."""

    problem: Problem
    chain: Chain
    of_slack: bool = False

    def extended(self, work: float = 0.0, is_feasible: Feasibility | None = None) -> "Side":
        """The longer chain is kept only if the check confirms it."""
        chain = self.chain.extended(work, is_feasible)
        holds = chain is not self.chain and chain_holds(self.problem, chain.links, chain.is_infeasible)
        return replace(self, chain=chain) if holds else self

    @property
    def name(self) -> str:
        """In the user's words. The side of Z is the primal of a standard form, and so is the dual's."""
        return "primal" if self.problem.standard else "dual"

    @property
    def description(self) -> str:
        return f"the {self.name} has no interior, by a chain of {counted(len(self.chain.links), 'reduction')}"

    def point(self, reduced: Point, restore: bool = False, ray: bool = False) -> Point:
        """The original's point for one on the face. `Chain.undo` explains the flags."""
        return self._original(self.chain.undo(reduced, restore, ray))

    def points(self, reduced: Point, ray: bool = False) -> list[Point]:
        """With the slack left as it is, and with it restored. Either may be the more accurate."""
        return [self.point(reduced, restore, ray) for restore in (False, True)]

    def ray(self, link: Floats) -> Point:
        """The link as a ray of the original."""
        return self._original(ray_of(self.problem, link))

    def _original(self, point: Point) -> Point:
        return from_dual(self.problem, point) if self.of_slack else point


def sieved(problem: Problem) -> Side | None:
    """The search that is cheap enough for every problem. An operator cannot be searched."""
    return Side(problem, Chain(problem)).extended() if sparse.issparse(problem.G) else None


def without_interior(sieved: Side, work: float, is_feasible: Feasibility) -> list[Side]:
    """The sides that have a chain, once linear programs of so much work have searched."""
    problem = sieved.problem
    sides = [sieved]
    if problem.P is None and not problem.cones.others and triangle_sizes(problem.cones).sum() <= LARGEST_DUAL:
        dual = dual_of(problem)
        sides.append(Side(dual, Chain(dual), of_slack=True))
    sides = [side.extended(work, is_feasible) for side in sides]
    return [side for side in sides if side.chain.depth or side.chain.is_infeasible]


def are_grave(sides: list[Side]) -> bool:
    """One link on one side leaves no gap, and seldom misleads an ordinary solve."""
    return sum(side.chain.depth for side in sides) > 1 or any(side.chain.is_infeasible for side in sides)


def ray_of(problem: Problem, x: Floats) -> Point:
    return with_slack(problem, replace(origin(problem), x=x), -(problem.G @ x))
