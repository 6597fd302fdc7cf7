"""A face of the cone to which the equalities confine X, as they do in the relaxation of an assignment.

A semidefinite W = A'y + (something at the fixed entries) has W.X = 0 at every feasible X. Without an interior the
multipliers run off along W, and splitting crawls after them. So it projects on the face X W = 0 instead (Oliveira,
Wolkowicz and Xu 2018). Its S is then semidefinite only on that face, and gains a multiple of W at the end.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from chompack.arrays import Floats, Indices
from smcp.methods.splitting.bounded import parameters as p
from smcp.methods.splitting.bounded.box import Box
from smcp.methods.splitting.bounded.spectrum import ROOT, decomposition_work, eigenpairs, square
from smcp.presolve.hidden.ranges import CLEAR
from smcp.presolve.hidden.search import Search
from smcp.problem import Cones, Problem
from smcp.runtime import parallel


class Face:
    def __init__(self, box: Box, y: Floats, at_fixed: Floats) -> None:
        self.order = box.order
        self.y = y
        self.at_fixed = at_fixed
        self.W = (box.A.T @ y + at_fixed)[: box.entries]
        values, vectors = eigenpairs(square(box.order, self.W))
        dimension = np.count_nonzero(values <= CLEAR * values[-1])
        self.basis = vectors[:, :dimension]
        self.normals = vectors[:, dimension:] / np.sqrt(values[dimension:])

    def length(self, S: Floats, margin: float) -> float:
        """The least t >= 0 that leaves no eigenvalue of S + t W below about -margin.

        In a basis in which W is [0 0; 0 I] and S is [diag(a) B; B' C], that is t I >= B' diag(a + margin)^-1 B - C.
        """
        M = square(self.order, S)
        MU = blas.dsymm(1.0, M, self.normals, lower=True)
        a, Q = eigenpairs(blas.dgemm(1.0, self.basis, blas.dsymm(1.0, M, self.basis, lower=True), trans_a=True))
        B = blas.dgemm(1.0, Q, blas.dgemm(1.0, self.basis, MU, trans_a=True), trans_a=True)
        C = blas.dgemm(1.0, self.normals, MU, trans_a=True)
        scaled = B / np.sqrt(a.clip(0) + ROOT * margin)[:, np.newaxis]
        return max(float(eigenpairs(blas.dsyrk(1.0, scaled, trans=True, lower=True) - C)[0][-1]), 0.0)


def find_face(box: Box) -> tuple[Face | None, float]:
    """With the work of the search. For most problems one projection shows an interior."""
    entries = box.entries
    rows = np.flatnonzero(np.diff(box.A[:, entries:].tocsr().indptr) == 0)  # those without scalars
    fixed = np.flatnonzero(box.lower[:entries] == box.upper[:entries])
    if not (len(rows) or len(fixed)):
        return None, 0.0
    search = Search(_equalities(box, rows, fixed), of_slack=True, is_patient=True)
    for work in search.steps():
        if search.spent + work > p.SEARCH * (p.CALL_WORK + decomposition_work(box.order)):
            break
        parallel.checkpoint()
        search.spent += work
    if search.found is None:
        return None, search.spent
    y = np.zeros(len(box.b))
    at_fixed = np.zeros(len(box.c))
    y[rows], at_fixed[fixed] = np.split(search.found.coefficients, [len(rows)])
    face = Face(box, y, at_fixed)
    return face if face.basis.size else None, search.spent


def _equalities(box: Box, rows: Indices, fixed: Indices) -> Problem:
    """The matrix and its equalities alone, in the variables u."""
    stated = box.statement.cones
    cones = Cones(semidefinite=stated.semidefinite, row=stated.row, col=stated.col)
    G = sparse.diags_array(-1 / np.sqrt(box.twice), format="csc")
    fixing = sparse.eye_array(box.entries, format="csr")[fixed]
    A = sparse.vstack([box.A[:, : box.entries].tocsr()[rows], fixing], format="csr").tocsc()
    zero = np.zeros(box.entries)
    return Problem(zero, G, zero, cones, A, np.append(box.b[rows], box.lower[fixed]))
