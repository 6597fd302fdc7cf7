"""A CVXPY constraint as members that can be dropped or relaxed one by one."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD, SOC, Equality, ExpCone, Inequality, NonNeg, NonPos, PowCone3D, Zero

from chompack.arrays import Indices


class Whole:
    """A constraint of one member. `shape` is that of the members, which are numbered row by row."""

    def __init__(self, constraint: Any) -> None:
        self.constraint = constraint
        self.shape: tuple[int, ...] = ()

    def part(self, chosen: Indices) -> Any:
        """A new constraint on these members."""
        return self.constraint.copy()

    def relaxed(self, chosen: Indices, relief: Any) -> Any:
        """The same with a vector that eases each, or None if there is no way to."""
        return None

    def multipliers(self, relaxed: Any) -> Any:
        """What a unit of each relief was worth."""
        return abs(np.ravel(relaxed.dual_value))


class Entrywise(Whole):
    def __init__(self, constraint: Any) -> None:
        super().__init__(constraint)
        self.shape = constraint.expr.shape
        self.is_equality = isinstance(constraint, Equality | Zero)
        self.excess = _flat(-constraint.expr if isinstance(constraint, NonNeg) else constraint.expr)

    def part(self, chosen: Indices) -> Any:
        return self.excess[chosen] == 0 if self.is_equality else self.excess[chosen] <= 0

    def relaxed(self, chosen: Indices, relief: Any) -> Any:
        return (cp.abs(self.excess[chosen]) if self.is_equality else self.excess[chosen]) <= relief


class Semidefinite(Whole):
    def relaxed(self, chosen: Indices, relief: Any) -> Any:
        matrix = self.constraint.expr
        return PSD(matrix + relief[0] * np.eye(matrix.shape[0]))

    def multipliers(self, relaxed: Any) -> Any:
        return abs(np.trace(relaxed.dual_value))


class SecondOrder(Whole):
    def __init__(self, constraint: Any) -> None:
        super().__init__(constraint)
        heads, tails = constraint.args
        self.shape = (heads.size,) if heads.size > 1 else ()
        self.heads = _flat(heads)
        self.tails = cp.reshape(tails.T if constraint.axis == 1 else tails, (-1, heads.size), order="F")

    def part(self, chosen: Indices) -> Any:
        return self.relaxed(chosen, 0)

    def relaxed(self, chosen: Indices, relief: Any) -> Any:
        return SOC(self.heads[chosen] + relief, self.tails[:, chosen])

    def multipliers(self, relaxed: Any) -> Any:
        return abs(np.ravel(relaxed.dual_value[0]))


class Triples(Whole):
    """Exponential or power cones, which are relaxed along a point inside them."""

    def __init__(self, constraint: Any) -> None:
        super().__init__(constraint)
        self.shape = constraint.args[0].shape if constraint.args[0].size > 1 else ()
        self.inside = (-1, 1, 1) if isinstance(constraint, ExpCone) else (1, 1, 0)

    def part(self, chosen: Indices) -> Any:
        return self.relaxed(chosen, 0)

    def relaxed(self, chosen: Indices, relief: Any) -> Any:
        rows = [_flat(arg)[chosen] + step * relief for arg, step in zip(self.constraint.args, self.inside, strict=True)]
        if isinstance(self.constraint, ExpCone):
            return ExpCone(*rows)
        exponents = np.broadcast_to(self.constraint.alpha.value, self.constraint.args[0].shape or (1,))
        return PowCone3D(rows[0], rows[1], rows[2], exponents.ravel()[chosen])

    def multipliers(self, relaxed: Any) -> Any:
        return abs(sum(step * np.ravel(dual) for step, dual in zip(self.inside, relaxed.dual_value, strict=True)))


def divided(constraint: Any) -> Whole:
    if isinstance(constraint, Equality | Zero | Inequality | NonNeg | NonPos):
        return Entrywise(constraint)
    if isinstance(constraint, PSD) and constraint.expr.ndim == 2:
        return Semidefinite(constraint)
    if isinstance(constraint, SOC) and constraint.args[1].ndim <= 2:
        return SecondOrder(constraint)
    return Triples(constraint) if isinstance(constraint, ExpCone | PowCone3D) else Whole(constraint)


def _flat(expression: Any) -> Any:
    return cp.reshape(expression, (expression.size,), order="C")
