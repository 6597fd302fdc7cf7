"""Whether a chain of facial reductions holds, by following it again on the original data.

A sum counts as zero only below 1e-12 of its own terms, so the chain is exact for data that close. No link
may rest on a cost that is rounding noise.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.nullspace import CANCELLED, clean_image, clean_product, coupled_parts, null_basis, semidefinite_factor
from smcp.algebra.triangles import entry_columns, on_pattern
from smcp.problem import Problem
from smcp.scaling.zeros import is_spoilt


def chain_holds(problem: Problem, links: Sequence[Floats], infeasible: bool) -> bool:
    """Whether each link confines Z to a smaller face; and whether the last then leaves no Z, if that is claimed."""
    cones, cost = problem.cones, sparse.csc_array(problem.c[None])
    basis, linear = sparse.csc_array(sparse.eye_array(cones.order)), np.ones(cones.linear, bool)
    if any(link[is_spoilt(problem.c)].any() for link in links):
        return False
    for number, link in enumerate(links, 1):
        image, gain = -clean_image(problem.G, link), -clean_image(cost, link)[0]
        others = (clean_image(matrix, link) for matrix in (problem.A, problem.P) if matrix is not None)
        if any(map(np.any, (*others, image[cones.linear : cones.vector_rows], image[: cones.linear][linear] < 0))):
            return False
        lower = on_pattern(cones, image)
        matrix = sparse.csc_array(lower + sparse.tril(lower, -1).T)
        null = _null_space(clean_product(basis.T, clean_product(matrix, basis)))
        if null is None or np.sign(gain) != (infeasible and number == len(links)):
            return False
        basis, linear = clean_product(basis, null), linear & (image[: cones.linear] == 0)
    return bool(links) or not infeasible


def _null_space(matrix: sparse.csc_array) -> sparse.csc_array | None:
    """None unless the matrix is semidefinite."""
    lower, diagonal = sparse.csc_array(sparse.tril(matrix)).sorted_indices(), matrix.diagonal()
    row, col = lower.indices.astype(np.intp), entry_columns(lower)
    if (diagonal[np.append(row, col)] <= 0).any():
        return None
    identity = sparse.csc_array(sparse.eye_array(len(diagonal)))
    parts = [identity[:, np.flatnonzero(diagonal == 0)]]
    for indices, part in coupled_parts(row, col, lower.data):
        if (factor := semidefinite_factor(part, CANCELLED)) is None:
            return None
        if factor.shape[1] < len(indices):
            parts.append(identity[:, indices] @ null_basis(factor))
    return sparse.csc_array(sparse.hstack(parts))
