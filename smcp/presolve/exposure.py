"""The face of the cone that a semidefinite matrix M exposes, and a problem whose multiplier is confined to it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from smcp._kernels.screening import row_counts
from smcp.algebra.nullspace import ZERO_PIVOT, coupled_parts, null_basis, semidefinite_factor
from smcp.algebra.triangles import index_blocks
from smcp.point import Point
from smcp.presolve._kernels.stacks import stacked
from smcp.presolve.congruence import Congruence, late_first
from smcp.presolve.restriction import Restriction, all_but
from smcp.problem import Cones, Problem

ORDERED_FROM = 100  # the basis for so many coupled indices is chosen with an eye to fill


@dataclass(frozen=True, eq=False)
class Face:
    """The null space of M: the indices that it lacks, and a basis for it on the others."""

    lost: Indices
    basis: sparse.csr_array  # the lost indices have empty rows
    widths: Indices  # the number of columns of the basis in each block
    doubtful: Mask  # the blocks in which M has no clear rank


def null_space(rest: Problem, exposing: Floats, rounding: float = ZERO_PIVOT) -> Face:
    """The face of the matrix M in the semidefinite rows of a vector like h, a connected component at a time."""
    cones, block = rest.cones, index_blocks(rest.cones)
    values = exposing[cones.vector_rows :]
    entries = np.flatnonzero(values)
    doubtful = np.zeros(len(cones.semidefinite), bool)
    factors = []
    for indices, lower in coupled_parts(cones.row[entries], cones.col[entries], values[entries]):
        factor = semidefinite_factor(lower, rounding)
        if factor is None:
            doubtful[block[indices[0]]] = True
        else:
            factors.append((indices, factor))
    return orthogonal_face(rest, cones.col[entries], factors, doubtful)


def orthogonal_face(rest: Problem, support: Indices, factors: list[tuple[Indices, Floats]], doubtful: Mask) -> Face:
    """The face of an M that is U U' on the indices of each factor U, and definite on the rest of its support."""
    cones, block = rest.cones, index_blocks(rest.cones)
    free = np.flatnonzero(all_but(cones.order, support))
    # Each column of the basis is named by an index of its own block, which sorts the columns into the blocks.
    parts = [(free, free, np.ones(len(free)))]
    for indices, factor in factors:
        if factor.shape[1] < len(indices):
            ranking = late_first(rest, indices) if len(indices) >= ORDERED_FROM else np.arange(len(indices))
            part = null_basis(factor[ranking]).tocoo()
            parts.append((indices[ranking[part.row]], indices[part.col], part.data))
    row, name, weights = map(np.concatenate, zip(*parts, strict=True))
    names, col = np.unique(name, return_inverse=True)
    basis = sparse.csr_array((weights, (row, col)), shape=(cones.order, len(names)))
    widths = np.bincount(block[names], minlength=len(doubtful))
    return Face(np.flatnonzero(np.diff(basis.indptr) == 0), basis, widths, doubtful)


def only_in_cones(problem: Problem) -> Mask:
    """The variables that are in no equality and not in the quadratic term."""
    absent = problem.A.indptr[1:] == problem.A.indptr[:-1]
    return absent if problem.P is None else absent & (np.diff(problem.P.indptr) == 0)


def homogeneous(problem: Problem, of_slack: bool) -> Mask:
    """The constraints on a side's blocks alone that have right-hand side zero: rows of A, or columns of G."""
    G, A = problem.G, problem.A
    vector_rows = problem.cones.vector_rows
    if not G.nnz:
        return np.zeros(len(problem.b if of_slack else problem.c), bool)
    if not of_slack:
        first_rows = G.indices[np.minimum(G.indptr[:-1], G.nnz - 1)]
        return (problem.c == 0) & only_in_cones(problem) & (first_rows >= vector_rows)
    in_blocks = (G.indices[G.indptr[1:] - 1] >= vector_rows) & (np.diff(G.indptr) > 0)
    others = stacked([A], np.flatnonzero(~in_blocks))
    return (problem.b == 0) & (row_counts(others.indices, len(problem.b)) == 0)


def is_semidefinite(cones: Cones, rows: NDArray[np.integer], values: Floats) -> bool:
    """Whether the matrix with these values in these rows of G is positive semidefinite."""
    entries = rows[rows >= cones.vector_rows] - cones.vector_rows
    parts = coupled_parts(cones.row[entries], cones.col[entries], values[rows >= cones.vector_rows])
    return all(semidefinite_factor(lower) is not None for _, lower in parts)


class OnFace:
    """The problem in a basis of the face, without these variables and linear rows. `undo` makes no slack."""

    def __init__(self, original: Problem, face: Face, rows: Indices, variables: Indices | None = None) -> None:
        self.restriction = Restriction(original, variables=variables, rows=rows, indices=face.lost)
        self.problem, self.congruence = self.restriction.problem, None
        if face.basis.shape[1] < self.problem.cones.order:
            basis, widths = face.basis[np.flatnonzero(self.restriction.kept_indices)], face.widths[face.widths > 0]
            self.congruence = Congruence(self.problem, basis, widths, changed=widths < self.problem.cones.semidefinite)
            self.problem = self.congruence.problem

    def undo(self, point: Point) -> Point:
        return self.restriction.undo(point if self.congruence is None else self.congruence.undo(point))

    def carry(self, point: Point) -> Point:
        point = self.restriction.carry(point)
        return point if self.congruence is None else self.congruence.carry(point)
