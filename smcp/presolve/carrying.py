"""Carry a starting point forwards, from a problem to its reduced one."""

from collections.abc import Callable
from dataclasses import dataclass

from smcp.point import Point
from smcp.presolve.reduction import Reduction, Step


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoWayStep(Step):
    """A step with carry(point), for which carry(undo(point)) is the point again."""

    carry: Callable[[Point], Point]


def carried(reduction: Reduction, point: Point) -> Point | None:
    """The reduced problem's point, or None if a step has no way forwards."""
    for step in reduction.steps:
        if not isinstance(step, TwoWayStep):
            return None
        point = step.carry(point)
    return point
