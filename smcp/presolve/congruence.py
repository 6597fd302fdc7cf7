"""A problem in another basis of its semidefinite blocks: S' = V'SV, and Z = V Z' V' on the way back."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from chompack import CliqueTree
from chompack.arrays import Floats, Indices, Mask, ranges
from smcp._kernels.screening import row_counts
from smcp.algebra.completions import completed_block
from smcp.algebra.factors import on_chordal_pattern
from smcp.algebra.nullspace import clean_product
from smcp.algebra.triangles import entry_columns, index_blocks, triangle
from smcp.point import Point
from smcp.problem import Cones, Problem


class Congruence:
    """The problem in a block-diagonal basis V whose blocks have the given widths. Those not `changed` are identities.

    The pattern of a block that changes is that of its new data, which may be much sparser than the old.
    """

    def __init__(self, original: Problem, basis: sparse.csr_array, widths: Indices, changed: Mask) -> None:
        self.cones = original.cones
        self.basis = basis
        self.changed = changed
        self.problem = self._transformed(original, widths)

    def undo(self, point: Point) -> Point:
        """The point with Z = V Z' V', for a completion of Z', in the blocks that changed. S is zero in those."""
        Z = [self._block_entries(point, k) for k in np.flatnonzero(self.changed).tolist()]
        Z.append(self._unchanged_entries(point.Z))
        S = _assembled([self._unchanged_entries(point.S)], self.cones)
        factor = None if point.factor is None else self.basis @ point.factor
        return replace(point, S=S, Z=_assembled(Z, self.cones), factor=factor)

    def carry(self, point: Point) -> Point:
        """The point with V'SV, and with the Z' that makes V Z' V' nearest to Z."""
        V, lower, point = self.basis, point.S, on_chordal_pattern(point)
        S = sparse.csc_array(sparse.tril(V.T @ (lower + sparse.tril(lower, -1).T) @ V)).sorted_indices()
        Z = [self._unchanged_entries(point.Z, forwards=True)]
        for k in np.flatnonzero(self.changed).tolist():
            V, start = self._block_basis(k), self.problem.cones.block_start[k]
            gram = linalg.cho_factor((V.T @ V).toarray())
            block = V.T @ (V.T @ completed_block(self.cones, point, k)).T
            block = linalg.cho_solve(gram, linalg.cho_solve(gram, block).T)
            col, row = np.triu_indices(len(block))
            Z.append((start + row, start + col, block[row, col]))
        return replace(point, S=S, Z=_assembled(Z, self.problem.cones), factor=None)

    def _transformed(self, original: Problem, widths: Indices) -> Problem:
        cones, order = self.cones, self.basis.shape[1]
        vector_rows = cones.vector_rows
        unchanged = ~self.changed[index_blocks(cones)[cones.col]]
        entries = np.flatnonzero(unchanged | (_entry_counts(original) > 0))
        source, keys, weights = _images(self.basis, cones.row[entries], cones.col[entries])
        diagonal = np.arange(order) * (order + 1)
        pattern = np.union1d(keys, diagonal)
        target, source = np.searchsorted(pattern, keys), entries[source]
        matrix_part = sparse.csc_array((weights, (target, source)), shape=(len(pattern), len(cones.row)))
        operator = sparse.csc_array(sparse.block_diag([sparse.eye_array(vector_rows), matrix_part]))
        G = clean_product(operator, original.G)
        h = clean_product(operator, sparse.csc_array(original.h[:, np.newaxis])).toarray().ravel()

        kept = (row_counts(G.indices, len(h)) > 0) | (h != 0)
        kept[:vector_rows] = True
        kept[vector_rows + np.concatenate([target[unchanged[source]], np.searchsorted(pattern, diagonal)])] = True
        col, row = np.divmod(pattern[kept[vector_rows:]], order)
        reduced = replace(cones, semidefinite=widths, row=row, col=col)
        return replace(original, G=G[np.flatnonzero(kept)], h=h[kept], cones=reduced, blocks=None)

    def _unchanged_entries(self, matrix: sparse.csc_array, forwards: bool = False) -> tuple[Indices, Indices, Floats]:
        source, target = (self.cones, self.problem.cones) if forwards else (self.problem.cones, self.cones)
        col = entry_columns(matrix)
        block = index_blocks(source)[col]
        shift = (target.block_start - source.block_start)[block]
        kept = ~self.changed[block]
        return (matrix.indices + shift)[kept], (col + shift)[kept], matrix.data[kept]

    def _block_basis(self, k: int) -> sparse.csr_array:
        rows, columns = (slice(*cones.block_start[k : k + 2]) for cones in (self.cones, self.problem.cones))
        return self.basis[rows, columns]

    def _block_entries(self, point: Point, k: int) -> tuple[Indices, Indices, Floats]:
        V, start = self._block_basis(k), self.cones.block_start[k]
        Z = V @ (V @ completed_block(self.problem.cones, point, k)).T
        col, row = np.triu_indices(len(Z))
        return start + row, start + col, Z[col, row]


def _assembled(parts: list[tuple[Indices, Indices, Floats]], cones: Cones) -> sparse.csc_array:
    row, col, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_array((values, (row, col)), shape=(cones.order, cones.order))


def data_entries(problem: Problem, row_lengths: Indices | None = None) -> Floats:
    """For each block, the number of entries in G and h, or a bound on it in a basis with rows of these lengths."""
    cones = problem.cones
    counts = _entry_counts(problem)
    if row_lengths is not None:
        counts = counts * row_lengths[cones.row] * row_lengths[cones.col]
    return np.bincount(index_blocks(cones)[cones.col], counts, len(cones.semidefinite)).astype(float)


def late_first(problem: Problem, indices: Indices) -> Indices:
    """The permutation that sorts these indices against the order of elimination of the data's pattern.

    A basis vector that joins each index to one a little earlier in this order adds little fill.
    """
    cones, used = problem.cones, _entry_counts(problem) > 0
    tree = CliqueTree(triangle(cones.order, cones.row[used], cones.col[used], np.ones(np.count_nonzero(used))))
    return np.argsort(-tree.inverse_permutation[indices])


def _entry_counts(problem: Problem) -> Indices:
    """In how many of h and the columns of G each entry of the pattern is nonzero."""
    return (row_counts(problem.G.indices, len(problem.h)) + (problem.h != 0))[problem.cones.vector_rows :]


def _images(basis: sparse.csr_array, row: Indices, col: Indices) -> tuple[Indices, Indices, Floats]:
    """The lower triangles of V'EV for the symmetric E that is one at each (row, col), as terms to be summed.

    A term has the number of its E, its column-major position and its value. With v_i for row i of V, the image
    is v_i v_j' + v_j v_i' off the diagonal and half of that on it.
    """
    lengths = np.diff(basis.indptr).astype(np.intp)
    terms = lengths[row] * lengths[col]
    source = np.repeat(np.arange(len(row)), terms)
    i, j = row[source], col[source]
    left, right = np.divmod(ranges(np.zeros_like(terms), terms), lengths[j])
    left, right = basis.indptr[i] + left, basis.indptr[j] + right
    p, q = basis.indices[left].astype(np.intp), basis.indices[right].astype(np.intp)
    values = basis.data[left] * basis.data[right] * np.where(p == q, 2.0, 1.0) * np.where(i == j, 0.5, 1.0)
    return source, np.minimum(p, q) * basis.shape[1] + np.maximum(p, q), values
