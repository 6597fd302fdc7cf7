"""A balance constraint a'Xa = b, as in graph bisection, perhaps with a slack. In the factor it is on the vector V'a.

Its matrix is dense, so it is taken out of the problem, and the sweeps keep it by the method of multipliers. The
multiplier of V'a is held as V'u for a long vector u, so that it turns with V: from a fixed one V would turn away.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices, norm
from smcp.algebra.factors import with_factor
from smcp.algebra.filling import thinned
from smcp.algebra.triangles import with_slack
from smcp.point import Point, origin
from smcp.presolve.outer_products import OuterProduct, outer_product
from smcp.presolve.restriction import Restriction
from smcp.problem import Problem

SMALLEST = 40  # on fewer indices the constraint is not dense enough to matter


@dataclass(frozen=True, eq=False)
class Balance:
    original: Problem
    term: OuterProduct
    slack: Indices  # the entry of G that holds the constraint's slack, if it has one
    restriction: Restriction
    problem: Problem  # the rest

    @classmethod
    def of(cls, problem: Problem) -> "Balance | None":
        cones, G, term = problem.cones, problem.G, outer_product(problem, SMALLEST)
        if term is None or problem.c[term.variable] * term.weight > 0 or problem.A[:, [term.variable]].nnz:
            return None
        own = np.arange(*G.indptr[term.variable : term.variable + 2])
        slack = own[~np.isin(own, term.entries, kind="table")]
        if len(slack) > 1:
            return None
        rows = G.indices[slack].astype(np.intp)
        index = cones.row[rows[rows >= cones.vector_rows] - cones.vector_rows]
        shared = any((G.indices == row).sum() > 1 for row in rows)
        if shared or any(((cones.row == i) | (cones.col == i)).sum() > 1 for i in index):
            return None
        others = Restriction(
            problem, variables=np.array([term.variable]), rows=rows[rows < cones.linear], indices=index
        )
        return cls(problem, term, slack, others, thinned(others.problem))

    @property
    def bound(self) -> float:
        """b."""
        return -float(self.original.c[self.term.variable]) / self.term.weight

    @property
    def weights(self) -> tuple[float, float]:
        """The least and the greatest weight of a a' in the slack matrix that the constraint's own slack allows."""
        G, least, most = self.original.G, -math.inf, math.inf
        for coefficient, cost in zip(
            G.data[self.slack] / self.term.weight, self.original.h[G.indices[self.slack]], strict=True
        ):
            least, most = (-cost / coefficient, most) if coefficient > 0 else (least, -cost / coefficient)
        return least, most

    @property
    def normal(self) -> Floats:
        """a, on the rows of the rest's factor."""
        a = np.zeros(self.original.cones.order)
        a[self.term.indices] = self.term.a
        return np.append(np.zeros(self.problem.cones.linear), a[self.restriction.kept_indices])

    def restored(self, point: Point, multiplier: float) -> Point:
        """The original's point, in whose slack a a' has this weight."""
        problem, cones, term, kept = self.original, self.original.cones, self.term, self.restriction
        x, z = np.insert(point.x, term.variable, -multiplier / term.weight), np.zeros(cones.vector_rows)
        assert point.factor is not None
        V = np.zeros((cones.order, point.factor.shape[1]))
        V[kept.kept_indices], z[kept.kept_rows] = point.factor, point.z
        room = self.bound - float(np.square(np.einsum("i,ij", term.a, V[term.indices])).sum())
        for coefficient in problem.G.data[self.slack]:
            value = max(room * term.weight / coefficient, 0.0)
            z[~kept.kept_rows], V[~kept.kept_indices, 0] = value, math.sqrt(value)
        point = with_slack(problem, replace(origin(problem), x=x, z=z), problem.h - problem.G @ x)
        return with_factor(point, V, cones.row, cones.col)


class Pull(NamedTuple):
    """The constraint's multipliers, in the method's units."""

    force: Floats  # of the moment V'a
    weight: float  # of a a' in the slack
    residual: float  # how far the moment is from where they would hold it


class Ball:
    """The constraint in the method's units, where a has length 1 and the moment V'a should have the radius."""

    def __init__(self, balance: Balance, scales: Floats, unit: float) -> None:
        a = balance.normal * scales
        length = norm(a)
        self.normal, self.radius, self.unit = a / length, math.sqrt(balance.bound) / length, unit / length**2
        self.weights = balance.weights[0] / self.unit, balance.weights[1] / self.unit

    def moment(self, V: Floats) -> Floats:
        return np.einsum("i,ij", self.normal, V)

    def flattened(self, V: Floats) -> Floats:
        """Without its moment."""
        return V - np.outer(self.normal, self.moment(V))

    def fractions(self, sigma: float) -> tuple[float, float]:
        """For the penalty sigma the force is sigma f (moment + multiplier / sigma). The weights bound f."""
        least, most = (1 - sigma / (sigma + max(weight, -sigma / 2)) for weight in self.weights)
        return least, most

    def pull(self, shifted: Floats, before: Floats, /, sigma: float) -> Pull:
        """The next multipliers, from V'(a + u / sigma) and the last force V'u."""
        fraction = float(np.clip(1 - self.radius / (norm(shifted) or 1.0), *self.fractions(sigma)))
        weight = math.inf if fraction == 1 else sigma * fraction / (1 - fraction)
        force = sigma * fraction * shifted
        return Pull(force, float(np.clip(weight, *self.weights)), norm(force - before) / sigma)
