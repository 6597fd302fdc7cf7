"""The slack h - Gx without rounding, where no array of doubles holds it to the tolerance."""

from functools import partial

import numpy as np
from scipy import linalg, sparse

from chompack.arrays import Floats, dot, norm
from chompack.caching import cached
from smcp._kernels.compressed import Compressed, exact_dot
from smcp.algebra.triangles import on_pattern
from smcp.checking._kernels.normwise import largest_entry
from smcp.cones import registry
from smcp.problem import Cones, Problem

LARGEST_ORDER = 200  # of a block whose eigenvalues are refined. In a larger one the rounding counts in full
NEARLY_NULL = 1e-8  # of the largest eigenvalue. The Ritz values below it are off by about 1e-24 of that
UNSEEN = 1e-9  # a rounding error that is a smaller part of an error's denominator hides nothing
BLURRED = 1e-13  # a negative eigenvalue that is a smaller part is not worth refining
LARGEST = 1e100  # of a rounding error; near overflow, products cannot be split exactly


class ExactSlack:
    """Each method takes the usual figure, and returns a truer one."""

    def __init__(self, problem: Problem, x: Floats, stored: Floats, rounding: Floats) -> None:
        self.problem = problem
        self.x = x
        self.stored = stored  # h - Gx as it is computed in doubles,
        self.rounding = rounding  # and about the error of each entry
        self.error = norm(rounding)

    def explains(self, residual: float) -> bool:
        """Whether a point's slack with this residual is h - Gx but for rounding."""
        return residual < self.error < LARGEST

    @cached
    def rest(self) -> Floats:
        """h - Gx - stored, each entry rounded once."""
        columns = sparse.hstack([self.problem.G, sparse.csc_array(self.problem.h[:, None])])
        return Compressed(sparse.csc_array(columns.T)).exact_transpose(np.append(-self.x, 1.0), -self.stored)

    def violation(self, usual: float, residual: float, size: float) -> float:
        """A large rounding error may hide a violation, and a small one may make one up."""
        of = partial(violation, self.problem.cones, self.stored, known=usual + residual)
        if largest_entry(self.rounding) > UNSEEN * size:
            return max(usual, of(self.rest) - residual)
        return max(of(0 * self.rest), of(self.rest)) if BLURRED * size < usual < self.error else usual

    def complementarity(self, usual: float, z: Floats, size: float) -> float:
        """The worse of the exact slack's, and the one that a user computes."""
        if dot(self.rounding, abs(z)) <= UNSEEN * size:
            return usual
        return max(exact_dot(self.stored, z) + dot(self.rest, z), dot(self.stored, z), key=abs)


def violation(cones: Cones, stored: Floats, rest: Floats, known: float) -> float:
    """How far stored + rest is outside its cone, where `stored` is outside by at most `known`."""
    violations = [cone.violation((stored + rest)[span]) for cone, span in registry.vector_cones(cones)]
    high, low = (lower + sparse.tril(lower, -1).T for lower in (on_pattern(cones, stored), on_pattern(cones, rest)))
    for span in map(slice, cones.block_start[:-1], cones.block_start[1:]):
        if span.stop - span.start > LARGEST_ORDER:
            violations.append(known + norm(low[span, span].data))
        else:
            violations.append(-_least_ritz_value(high[span, span].toarray(), low[span, span].toarray()))
    return max([0.0, *violations])


def _least_ritz_value(high: Floats, low: Floats) -> float:
    """Of high + low, on the eigenvectors of `high` that are nearly null or negative."""
    values, vectors = linalg.eigh(high)
    basis = vectors[:, values <= max(NEARLY_NULL * abs(values).max(initial=0), norm(low.ravel()))]
    if not basis.size:
        return 0.0
    columns = Compressed(sparse.csc_array(high))
    images = np.array([columns.exact_transpose(v, low @ v) for v in np.ascontiguousarray(basis.T)])
    return float(linalg.eigvalsh(images @ basis)[0])
