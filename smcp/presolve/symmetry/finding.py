"""What a reduction by symmetry has found, for the log, `smcp info` and the picture."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chompack.arrays import Indices
from smcp.presolve.reduction import Step, counted, nouns
from smcp.problem import Problem

LISTED = 4  # orders of blocks, in a phrase


class Finding(NamedTuple):
    before: Problem
    after: Problem
    complex_blocks: int

    @property
    def changes(self) -> list[str]:
        """A phrase for each size that has changed."""
        before, after = self.before, self.after
        variable, equality = nouns(before)
        sizes = (
            (len(before.c), len(after.c), variable),
            (len(before.b), len(after.b), equality),
            (before.cones.linear, after.cones.linear, ("linear row", "linear rows")),
        )
        parts = [f"{counted(old, *noun)} to {new}" for old, new, noun in sizes if old != new]
        parts.append(f"{blocks_in_words(before.cones.semidefinite)} to {blocks_in_words(after.cones.semidefinite)}")
        return parts

    def summary(self) -> dict[str, Any]:
        """In plain values."""
        return {"before": _sizes(self.before), "after": _sizes(self.after), "complex_blocks": self.complex_blocks}


@dataclass(frozen=True, eq=False)
class SymmetryStep(Step):
    finding: Finding = field(kw_only=True)


def blocks_in_words(orders: Indices) -> str:
    if len(orders) == 0:
        return "no block"
    largest = sorted(orders.tolist(), reverse=True)
    listed = ", ".join(map(str, largest[:LISTED])) + (", ..." if len(orders) > LISTED else "")
    return f"{counted(len(orders), 'block')} of order {listed}"


def _sizes(problem: Problem) -> dict[str, Any]:
    return {
        "constraint_matrices": len(problem.c),
        "equalities": len(problem.b),
        "linear_rows": problem.cones.linear,
        "blocks": sorted(problem.cones.semidefinite.tolist(), reverse=True),
    }
