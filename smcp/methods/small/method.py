"""The compiled iteration, in the units of a problem."""

import math
from collections.abc import Iterator

import numpy as np

from chompack.arrays import Floats, norm
from smcp.algebra.triangles import entry_columns, on_pattern, with_values
from smcp.cones import registry
from smcp.methods.small._kernels import parts
from smcp.methods.small._kernels.iteration import Iteration
from smcp.point import Point
from smcp.problem import Cones, Problem
from smcp.runtime.costs import FLOP, STREAMED
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import Scales, units

MOST_SECONDS = 1.5e-3  # a dearer iteration is faster in the interpreter, whose kernels use sparsity
FIRST_AIM, TIGHTENING = 0.3, 0.03  # the scaled errors to reach: times the tolerance, and then times the last aim
LAST_AIM = 1e-15  # below it they are rounding error


def seconds(problem: Problem) -> float:
    """Of an iteration, and infinite if a cone has no compiled part."""
    cones, n, p = problem.cones, len(problem.c), len(problem.b)
    if not (n and len(problem.h)) or any(family.kind not in ("ep", "p") for family in cones.others):
        return math.inf
    sizes = np.append(cones.second_order, cones.semidefinite * (cones.semidefinite + 1) / 2)
    scalings = sizes.max(initial=1) * problem.G.nnz + 20 * np.square(sizes).sum()
    return float(FLOP * (n + p) ** 2 * (len(problem.h) + n + p) + STREAMED * (scalings + 15 * n * len(problem.h)))


class Small:
    """For every problem with the pattern of the one that has these scales."""

    def __init__(self, scales: Scales) -> None:
        constraints, problem = scales.constraints, scales.constraints.problem
        packing, M = np.sqrt(constraints.multiplicity), constraints.matrix
        self.rows, self.column, self.height = scales.rows * packing, scales.column, len(problem.h)
        self.entries, self.of_multipliers = self.rows[M.indices] * self.column[entry_columns(M)], scales.rows / packing
        self.root, self.blocks = math.sqrt(constraints.identity.sum()), on_pattern(problem.cones, problem.h)
        self.iteration = Iteration(list(_parts(problem.cones)), M, len(problem.b), registry.identity(problem.cones))

    def points(self, constraints: Constraints, tol: float, limit: int) -> Iterator[Point]:
        """Ever more accurate ones."""
        problem, iteration, P, curvature = constraints.problem, self.iteration, None, 0.0
        c, side = self.column * problem.c, self.rows * constraints.side
        if problem.P is not None:
            P = problem.P.toarray() * self.column * self.column[:, None]
            curvature = P.trace() / len(P)
        bound, cost = units(norm(side) / self.root, norm(c) / self.root, curvature)
        P = None if P is None else P.ravel() * (bound / cost)
        iteration.start(self.entries * constraints.matrix.data, c / cost, side / bound, P)
        tol *= FIRST_AIM
        while tol > LAST_AIM and iteration.run(tol, limit):
            yield self._point(problem.cones.vector_rows, bound / iteration.tau, cost / iteration.tau)
            tol *= TIGHTENING

    def _point(self, split: int, bound: float, cost: float) -> Point:
        own, height = self.iteration, self.height
        s, z = own.s * bound / self.rows[:height], own.z * cost * self.of_multipliers[:height]
        y: Floats = own.y * cost * self.of_multipliers[height:]
        S, Z = with_values(self.blocks, s[split:]), with_values(self.blocks, z[split:])
        return Point(own.x * bound * self.column, y, s[:split], z[:split], S, Z)


def _parts(cones: Cones) -> Iterator[parts.Part]:
    if cones.linear:
        yield parts.Linear(0, cones.linear)
    yield from map(parts.SecondOrder, cones.cone_start.tolist(), cones.second_order.tolist())
    first = cones.rows_before_blocks
    for family in cones.others:
        kernel = registry.cone(family).kernel  # type: ignore[attr-defined]
        yield from (parts.Triple(first + 3 * k, kernel, k) for k in range(len(family.sizes)))
        first += 3 * len(family.sizes)
    for order in cones.semidefinite.tolist():
        yield (block := parts.Block(first, order))
        first += block.size
