"""The self-dual method on a point of double-double numbers. The driver sees it rounded."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from chompack.caching import cached
from smcp.kkt.protocol import Solution
from smcp.methods.blocks.partition import Partition
from smcp.methods.blocks.representation import Representation
from smcp.methods.blocks.vectorisation import Vectorisation
from smcp.methods.extended.newton import BATCH, BATCH_ROOM, LongPoint, LongSystem
from smcp.methods.extended.path import LongPath
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Reading, Variables
from smcp.methods.protocol import Advice, Candidate, Cost, Remedy
from smcp.methods.self_dual._kernels.newton import Interpreted, System
from smcp.methods.self_dual.method import SelfDual
from smcp.methods.self_dual.start import starting_point
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.problem import Problem
from smcp.runtime.costs import EXTENDED, SCATTERED
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.equilibration import Scales

ITERATIONS = 12  # of an end game
PRODUCTS = 24  # of blocks, in an iteration
VECTORS = 60  # of the cone's size, in doubles
FLOOR = 1e-7  # of a warm start, which is the last iterate in double precision and may have lost its centre
MARGIN = 1.5  # the gap is taken this far below the tolerance, as another program's sums will round otherwise
BALANCED = 30  # times the tolerance: a complementarity below this is worth sharing with the gap


class Plain(Vectorisation):
    """With plain entries for rows and powers of two for scales, so that the program's data is exactly the problem's."""

    def __init__(self, problem: Problem, partition: Partition, scales: Scales) -> None:
        super().__init__(problem, partition, scales)
        self.packing = np.ones(self.cone.size)


class Extended(SelfDual):
    name = "symmetric"
    precision = "extended"
    call_seconds = 0.0
    remedies_used = frozenset({Remedy.QR, Remedy.EXTENDED})  # it is the more accurate of the two
    stride = 1
    _path: LongPath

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

    def least_work(self) -> float:
        return 0.0

    def estimate(self) -> Cost:
        problem, cones = self.problem, self.problem.cones
        if cones.others or not len(problem.h):
            return Cost(
                math.inf, 0.0, "extended precision needs linear, second-order or semidefinite cones, and no others"
            )
        orders, n = np.diff(self.blocks.partition.dense_tree.supernode_start).astype(float), len(problem.c)
        unknowns, blocks = n + len(problem.b), sparse.csc_array(problem.G)[cones.vector_rows :]
        entries = (orders**2).sum() + len(problem.h)
        batch = min(BATCH_ROOM, min(BATCH, n) * entries)
        memory = 8.0 * (VECTORS * entries + 8 * unknowns**2 + 16 * batch)
        images = min(blocks.nnz, n * orders.max(initial=0)) * len(cones.row) / max(len(orders), 1)
        products = unknowns**3 / 6 + PRODUCTS * (orders**3).sum() + 2 * images + n * problem.G.nnz / 2
        work = ITERATIONS * (EXTENDED * products + 20 * SCATTERED * n * len(problem.h) + 3e-3)
        need = f"extended precision needs {in_units(memory)} and there is {in_units(available_bytes())}"
        return Cost(float(work), float(memory), need if memory > available_bytes() else "", ITERATIONS)

    def summary(self) -> dict[str, object]:
        return self.blocks.summary() | {"kkt": self.kkt, "kkt_options": {}, "schur": {}}

    def system(self, guess: Variables | None) -> System | None:
        program = self.vectorisation.program
        first = starting_point(program, guess, FLOOR)
        if first is None:
            return None
        self._path = LongPath(LongSystem(self.plain.program), first, self.vectorisation.packing, self.settings.tol)
        return Interpreted(Iterate(program, self._path.rounded(self._path.point)), self._path)

    def candidate(self, reading: Reading, variables: Variables, phase: str = "") -> Candidate:
        return self._of_long(super().candidate(reading, variables), self._path.point)

    def _of_long(self, candidate: Candidate, point: LongPoint) -> Candidate:
        """The estimates are at the level of rounding error, so near the end only the check can tell."""
        errors = candidate.estimate
        gap = MARGIN * max(abs(errors.gap), abs(errors.complementarity))
        return candidate._replace(
            estimate=errors._replace(scaled=max(errors.scaled, gap)),
            point=partial(self._rounded_once, point),
            at_rounding_error=gap < self.settings.tol or candidate.at_rounding_error,
        )

    def _rounded_once(self, point: LongPoint) -> Point:
        x, y, s, z, *_ = ((part / point.tau).rounded for part in point)
        twice = np.round(self.vectorisation.packing**2)
        return self.blocks.reduction.undo(self.plain.point(Solution(x, y, s, z / twice), 1.0))

    def polished(self) -> Candidate | None:
        newton = self._path.newton
        if newton is None:
            return None
        earlier = self.candidate_at(self._path.rounded(newton.at), 1.0)
        point = newton.balanced() if earlier.estimate.complementarity < BALANCED * self.settings.tol else None
        return None if point is None else self._of_long(self.candidate_at(self._path.rounded(point), 1.0), point)

    def advice(self, variables: Variables) -> Advice:
        return Advice("", (Remedy.LOOSER,))
