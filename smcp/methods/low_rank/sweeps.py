"""Successive over-relaxation, row by row, for problems whose only constraints fix or bound the diagonal of X.

With omega = 1 this is the mixing method of Wang, Chang and Kolter (2017). Rows of one colour are independent, so they
are shared between the threads, and the result does not depend on how many there are.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, dot, norm, offsets
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import work
from smcp.methods.low_rank._kernels import rows as kernel
from smcp.methods.low_rank.balance import Ball, Pull
from smcp.methods.low_rank.factored import Factored
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.spheres import Spheres
from smcp.methods.low_rank.work import Pausing
from smcp.problem import Problem
from smcp.runtime import parallel

CALL_SECONDS = 0.05  # between two looks at the clock


def can_sweep(problem: Problem, spheres: Spheres) -> bool:
    """Whether every constraint is a sphere of one row, or of one row and a slack."""
    if not (spheres.chosen.all() and spheres.covers and spheres.sizes.max(initial=0) <= 2) or len(problem.b):
        return False
    cones = problem.cones
    coupled = np.zeros(cones.linear + cones.order)
    coupled[cones.linear + np.append(cones.row, cones.col)[np.tile(cones.row != cones.col, 2)]] = 1
    return bool(np.bincount(spheres.number, coupled[spheres.rows]).max(initial=0) <= 1)


class Sweeps:
    def __init__(self, data: Factored) -> None:
        self.data, C, self.products = data, data.sparse(data.C).copy(), 0
        diagonal = C.diagonal()
        C.setdiag(0)
        C.eliminate_zeros()
        by_sphere, start = np.lexsort((-np.diff(C.indptr), data.sphere)), offsets(data.spheres.sizes)
        rows, slacks = by_sphere[start[:-1]], by_sphere[start[1:] - 1]
        parallel.checkpoint()
        C = C[rows][:, rows]
        colour = kernel.colours(C.indptr.astype(np.intp), C.indices.astype(np.intc))
        order, ends = np.argsort(colour, kind="stable"), offsets(np.bincount(colour))
        self.rows, self.slacks, C = rows[order], slacks[order], C[order][:, order].sorted_indices()
        parallel.checkpoint()
        pull = np.maximum(diagonal[self.rows] - diagonal[self.slacks], 0)
        self.relax = partial(kernel.relax, C.indptr.astype(np.intp), C.indices.astype(np.intc), C.data, pull)
        self.spans = np.column_stack([ends[:-1], ends[1:]])
        if data.ball is not None:
            a, typical = data.ball.normal[self.rows], norm(C.data) / math.sqrt(len(self.rows)) or 1.0
            self.sigma = p.BALANCE_PENALTY * typical + p.BALANCE_MARGIN * max(0.0, -dot(a, C @ a))
            self.multiplier = np.zeros(len(self.rows))  # u

    def advance(self, V: Floats, tolerance: float) -> Pausing[Lagrangian]:
        count = max(p.FIRST_SWEEPS, int(p.MORE_SWEEPS * self.products))
        k, own = self.products + np.arange(1.0, count + 1), V[self.rows]
        omegas = np.maximum(1, 2 * k / (k + p.DAMPING))
        pull = None
        if self.data.ball is None:
            yield from self._sweep(own, omegas)
        else:
            pull = yield from self._balanced(self.data.ball, own, omegas)
        self.products, V = self.products + count, np.zeros_like(V)
        V[self.slacks, 0] = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", own, own), 0))
        V[self.rows] = own
        return Lagrangian(self.data, self.data.retract(V), np.zeros(0), 0.0, pull)

    def _sweep(self, own: Floats, omegas: Floats, penalty: Any = None) -> Pausing[None]:
        meter = self.data.meter
        price = work.SWEEP if penalty is None else work.BALANCED_SWEEP
        seconds = meter.seconds(price, own.shape[1])
        stride = math.ceil(min(meter.stride, CALL_SECONDS) / seconds)
        for first in range(0, len(omegas), stride):
            parallel.checkpoint()
            some = omegas[first : first + stride]
            if penalty is None and parallel.splits(seconds / len(self.spans)):
                self._in_halves(own, some, seconds)
            else:
                self.relax(own, self.spans, some, penalty)
            meter.count(price, own.shape[1], len(some))
            yield

    def _in_halves(self, own: Floats, omegas: Floats, seconds: float) -> None:
        """Each colour is shared between two threads. A sweep takes so many seconds."""
        for omega in omegas[:, None]:
            for first, end in self.spans.tolist():
                halves = np.array([[[first, (first + end) // 2]], [[(first + end) // 2, end]]])
                tasks = [partial(self.relax, own, half, omega) for half in halves]
                parallel.both(tasks[0], tasks[1], seconds * (end - first) / len(own) / 2)

    def _balanced(self, ball: Ball, own: Floats, omegas: Floats) -> Pausing[Pull]:
        """The method of multipliers."""
        normal, sigma, u = ball.normal[self.rows], self.sigma, self.multiplier
        for some in np.array_split(omegas, 1 + len(omegas) // p.BALANCE_SWEEPS):
            vectors = np.column_stack([normal + u / sigma, u])
            moments = np.ascontiguousarray(np.einsum("ik,ij->kj", vectors, own))
            penalty = vectors, moments, sigma, ball.radius, *ball.fractions(sigma)
            yield from self._sweep(own, np.append(some, np.ones(p.SMOOTHING)), penalty)
            pull, gram = ball.pull(moments[0], moments[1], sigma), blas.dsyrk(1.0, own.T)
            gram[np.diag_indices_from(gram)] += p.BALANCE_RIDGE * len(own)
            u += np.einsum("ij,j", own, lapack.dposv(gram, pull.force - moments[1])[1])
        return pull
