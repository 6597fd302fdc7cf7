"""The loop of the self-dual method on a point of double-double numbers. The driver sees it rounded."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot
from chompack.caching import cached
from smcp.kkt.protocol import Solution
from smcp.methods.blocks.representation import Representation
from smcp.methods.blocks.vectorisation import Vectorisation
from smcp.methods.extended.arrays import Long
from smcp.methods.extended.newton import BATCH_ROOM, LongNewton, LongPoint, LongSystem
from smcp.methods.interior.method import InteriorPoint
from smcp.methods.interior.variables import Iterate, Variables
from smcp.methods.protocol import ROUNDED_AWAY, Candidate, Cost, Stalled
from smcp.methods.self_dual import mehrotra
from smcp.methods.self_dual.method import tau_has_converged
from smcp.methods.self_dual.start import starting_position
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.runtime.costs import EXTENDED, SCATTERED
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.equilibration import Scales

ITERATIONS = 12  # of an end game
PRODUCTS = 24  # of blocks, in an iteration
VECTORS = 60  # of the cone's size, in doubles
FLOOR = 1e-7  # of a warm start, which is the last iterate in double precision and may have lost its centre
MARGIN = 1.5  # the gap is taken this far below the tolerance, as another program's sums will round otherwise
BALANCED = 30  # times the tolerance: a complementarity below this is worth sharing with the gap
BEYOND_ROUNDING = 1e-4  # times the tolerance: with a smaller gap, what keeps the errors up is rounding to double


class Plain(Vectorisation):
    """With plain entries for rows and powers of two for scales, so that the program's data is exactly the problem's."""

    @cached
    def packing(self) -> Floats:
        return np.ones(self.cone.size)


class Extended(InteriorPoint):
    name, precision, threads_in_blas = "symmetric", "extended", False
    _newton: LongNewton | None = None  # the last system, if its complementarity was nearly small enough

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        """A change of basis would be undone in doubles."""
        return presolve(reduction, faces=False)

    @cached
    def blocks(self) -> Representation:
        return Representation(replace(self.problem, embedded=False), replace(self.settings, method="symmetric"))

    @cached
    def vectorisation(self) -> Vectorisation:
        given = self.task.scales(problem := self.blocks.reduction.problem)
        groups, column, (bound, cost) = (
            4.0 ** np.round(np.log2(u) / 2) for u in (given.groups, given.column, np.array([given.bound, given.cost]))
        )
        return Vectorisation(problem, self.blocks.partition, Scales(given.constraints, groups, column, bound, cost))

    @cached
    def plain(self) -> Plain:
        return Plain(self.vectorisation.problem, self.vectorisation.partition, self.vectorisation.scales)

    @property
    def kkt(self) -> str:  # type: ignore[override]
        return "cholesky"

    def estimate(self) -> Cost:
        problem, cones = self.problem, self.problem.cones
        if cones.others or not len(problem.h):
            return Cost(
                math.inf, 0.0, "extended precision needs linear, second-order or semidefinite cones, and no others"
            )
        orders, n = np.diff(self.blocks.partition.dense_tree.supernode_start).astype(float), len(problem.c)
        unknowns, blocks = n + len(problem.b), sparse.csc_array(problem.G)[cones.vector_rows :]
        memory = 8.0 * (VECTORS * ((orders**2).sum() + len(problem.h)) + 8 * unknowns**2 + 16 * BATCH_ROOM)
        images = min(blocks.nnz, n * orders.max(initial=0)) * len(cones.row) / max(len(orders), 1)
        products = unknowns**3 / 6 + PRODUCTS * (orders**3).sum() + 2 * images + n * problem.G.nnz / 2
        work = ITERATIONS * (EXTENDED * products + 20 * SCATTERED * n * len(problem.h) + 3e-3)
        need = f"extended precision needs {in_units(memory)} and there is {in_units(available_bytes())}"
        return Cost(float(work), float(memory), need if memory > available_bytes() else "")

    def summary(self) -> dict[str, object]:
        return self.blocks.summary() | {"kkt": self.kkt, "kkt_options": {}, "schur": {}}

    def follow(self, guess: Variables | None) -> Iterator[Iterate]:
        program, tol = self.vectorisation.program, self.settings.tol
        system, position, fixed_tau = LongSystem(self.plain.program), starting_position(program, guess, FLOOR), False
        if position is None:
            return
        packing, first = self.vectorisation.packing, position.point
        plain: tuple[Floats | float, ...] = first._replace(s=first.s / packing, z=first.z * packing)
        point = LongPoint.of(*map(Long.of, plain))
        while position is not None:
            yield (iterate := self._iterate(point, position.step))
            newton = LongNewton(system, point, homogeneous=not fixed_tau)
            self._newton = newton if self.estimator.estimate(iterate).complementarity < BALANCED * tol else None
            gap = dot(newton.point.s, newton.point.z) / iterate.point.tau / iterate.value_size
            if gap < BEYOND_ROUNDING * max(tol, 1e-16) and iterate.point.kappa < iterate.point.tau:
                raise Stalled(ROUNDED_AWAY)
            if position := mehrotra.step(newton, newton.position):
                point = newton.moved(position)
                if fixed_tau:
                    _, _, s, z, tau, _ = point
                    point = point.with_kappa(s.dot(z) / program.cone.degree / tau)
                fixed_tau = tau_has_converged(position, iterate.point.tau)

    def _iterate(self, point: LongPoint, step: float) -> Iterate:
        self._point_in_view, rounded, packing = point, point.rounded(), self.vectorisation.packing
        return Iterate(self.vectorisation.program, rounded._replace(s=rounded.s * packing, z=rounded.z / packing), step)

    def candidate(self, iterate: Iterate) -> Candidate:
        """The estimates are at the level of rounding error, so near the end only the check can tell."""
        candidate, tol = super().candidate(iterate), self.settings.tol
        errors = candidate.estimate
        gap = MARGIN * max(abs(errors.gap), abs(errors.complementarity))
        return replace(
            candidate,
            estimate=errors._replace(scaled=max(errors.scaled, gap)),
            point=partial(self._rounded_once, self._point_in_view),
            at_rounding_error=gap < tol or candidate.at_rounding_error,
        )

    def _rounded_once(self, point: LongPoint) -> Point:
        x, y, s, z, *_ = ((part / point.tau).rounded for part in point)
        twice = np.round(self.vectorisation.packing**2)
        return self.blocks.reduction.undo(self.plain.point(Solution(x, y, s, z / twice), 1.0))

    def polished(self) -> Candidate | None:
        point = self._newton.balanced() if self._newton else None
        return self.candidate(self._iterate(point, 1.0)) if point else None

    def advice(self, variables: Variables) -> str:
        return "try a looser tolerance"
