"""Each constraint of PICOS as a vector that must lie in one of our cones."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from picos import constraints
from scipy import sparse

ZERO = "zero"
ORDER = (ZERO, "l", "q", "s", "ep")  # the equalities, then the keys of `dims` in the order of their rows
SUPPORTED = (
    constraints.DummyConstraint,
    constraints.AffineConstraint,
    constraints.SOCConstraint,
    constraints.RSOCConstraint,
    constraints.LMIConstraint,
    constraints.ExpConeConstraint,
)


class Membership(NamedTuple):
    """M v lies in the cone, where v stacks the expressions, each column by column.

    If z is the multiplier of M v, then M'z is that of v, which is PICOS's dual with its sign.
    """

    constraint: Any
    cone: str
    expressions: tuple[Any, ...]
    M: sparse.coo_array

    @property
    def rows(self) -> int:
        return self.M.shape[0]


def membership(constraint: Any) -> Membership:
    if isinstance(constraint, constraints.AffineConstraint):
        if constraint.is_equality():
            return Membership(constraint, ZERO, (constraint.lmr,), _identity(len(constraint)))
        return Membership(constraint, "l", (constraint.ge0,), _identity(len(constraint)))
    if isinstance(constraint, constraints.SOCConstraint):
        return Membership(constraint, "q", (constraint.ub, constraint.ne), _identity(len(constraint)))
    if isinstance(constraint, constraints.RSOCConstraint):
        return Membership(constraint, "q", (constraint.ub1, constraint.ub2, constraint.ne), _rotation(len(constraint)))
    if isinstance(constraint, constraints.LMIConstraint):
        return Membership(constraint, "s", (constraint.psd,), _identity(len(constraint)))
    return Membership(constraint, "ep", (constraint.element,), _REVERSAL)


@lru_cache(16)
def _identity(rows: int) -> sparse.coo_array:
    return sparse.coo_array(sparse.eye_array(rows))


@lru_cache(16)
def _rotation(rows: int) -> sparse.coo_array:
    """|x|^2 <= uv with u, v >= 0 says that (u + v, u - v, 2x) lies in a second-order cone."""
    head = sparse.coo_array([[1.0, 1.0], [1.0, -1.0]])
    return sparse.coo_array(sparse.block_diag([head, 2 * _identity(rows - 2)]))


# PICOS's exponential cone is x >= y exp(z/y), and ours is z >= y exp(x/y).
_REVERSAL = sparse.coo_array(np.eye(3)[::-1])
