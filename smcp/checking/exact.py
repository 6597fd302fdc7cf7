"""The slack h - Gx without rounding, where no array of doubles holds it to the tolerance."""

import numpy as np
from scipy import linalg, sparse

from chompack.arrays import Floats, norm
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import on_pattern
from smcp.cones import registry
from smcp.problem import Cones, Problem

LARGEST_ORDER = 200  # of a block whose eigenvalues are refined. In a larger one the rounding counts in full
NEARLY_NULL = 1e-8  # of the largest eigenvalue. The Ritz values below it are off by about 1e-24 of that


def remainder(problem: Problem, x: Floats, stored: Floats) -> Floats:
    """h - Gx - stored, each entry rounded once."""
    rows = Compressed(sparse.csc_array(sparse.hstack([problem.G, sparse.csc_array(problem.h[:, None])]).T))
    return rows.exact_transpose(np.append(-x, 1.0), -stored)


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
