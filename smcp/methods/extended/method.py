"""The loop of the self-dual method on a point of double-double numbers. The driver sees it rounded."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import dot
from chompack.caching import cached
from smcp.methods.blocks.representation import Representation
from smcp.methods.extended.arrays import Long
from smcp.methods.extended.newton import BATCH_ROOM, LongNewton, LongPoint, LongSystem
from smcp.methods.interior.method import InteriorPoint
from smcp.methods.interior.variables import Iterate, Variables
from smcp.methods.protocol import ROUNDED_AWAY, Cost, Stalled
from smcp.methods.self_dual import mehrotra
from smcp.methods.self_dual.method import tau_has_converged
from smcp.methods.self_dual.start import starting_position
from smcp.presolve import Reduction, presolve
from smcp.runtime.costs import EXTENDED, SCATTERED
from smcp.runtime.memory import available_bytes, in_units

ITERATIONS = 12  # of an end game
PRODUCTS = 24  # of blocks, in an iteration
VECTORS = 60  # of the cone's size, in doubles
BEYOND_ROUNDING = 1e-4  # times the tolerance: with a smaller gap, what keeps the errors up is rounding to double


class Extended(InteriorPoint):
    name, precision, threads_in_blas = "symmetric", "extended", False

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        """A change of basis would be undone in doubles."""
        return presolve(reduction, faces=False)

    @cached
    def blocks(self) -> Representation:
        return Representation(replace(self.problem, embedded=False), replace(self.settings, method="symmetric"))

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
        system, position, fixed_tau = LongSystem(program), starting_position(program, guess), False
        if position is None:
            return
        point = LongPoint(*map(Long.of, position.point))
        while position is not None:
            yield (iterate := Iterate(program, point.rounded(), position.step))
            newton = LongNewton(system, point, homogeneous=not fixed_tau)
            gap = dot(newton.point.s, newton.point.z) / iterate.point.tau / iterate.value_size
            if gap < BEYOND_ROUNDING * max(tol, 1e-16) and iterate.point.kappa < iterate.point.tau:
                raise Stalled(ROUNDED_AWAY)
            if position := mehrotra.step(newton, newton.position):
                point = newton.moved(position)
                if fixed_tau:
                    point = point._replace(kappa=point.s.dot(point.z) / program.cone.degree / point.tau)
                fixed_tau = tau_has_converged(position, iterate.point.tau)

    def advice(self, variables: Variables) -> str:
        return "try a looser tolerance"
