"""A problem in another basis of its semidefinite blocks: S' = V'SV, and Z = V Z' V' on the way back."""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from chompack import CliqueTree
from chompack.arrays import Floats, Indices, Mask
from smcp._kernels.screening import row_counts
from smcp.algebra.completions import completed_block
from smcp.algebra.factors import on_chordal_pattern
from smcp.algebra.nullspace import CANCELLED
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
        data = sparse.csc_array(sparse.hstack([original.G, sparse.csc_array(original.h[:, np.newaxis])], format="csc"))
        blocks = data[cones.vector_rows :]
        images = _images(cones, blocks, self.basis)
        images = sparse.csc_array(
            images.multiply(abs(images) > CANCELLED * _images(cones, abs(blocks), abs(self.basis)))
        )
        images.eliminate_zeros()

        new_cones = replace(cones, semidefinite=widths)
        block = index_blocks(cones)[cones.col]
        shift = (new_cones.block_start - cones.block_start)[block]
        unchanged = ((cones.col + shift) * order + cones.row + shift)[~self.changed[block]]
        pattern = np.union1d(images.indices, np.append(unchanged, np.arange(order) * (order + 1)))
        place = np.searchsorted(pattern, images.indices)
        blocks = sparse.csc_array((images.data, place, images.indptr), shape=(len(pattern), data.shape[1]))
        data = sparse.csc_array(sparse.vstack([data[: cones.vector_rows], blocks], format="csc")).sorted_indices()
        col, row = np.divmod(pattern, order)
        h = data[:, [-1]].toarray().ravel()
        return replace(original, G=data[:, :-1], h=h, cones=replace(new_cones, row=row, col=col), blocks=None)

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


def _images(cones: Cones, matrices: sparse.csc_array, basis: sparse.csr_array) -> sparse.csc_array:
    """The lower triangle of V'MV for the M in each column. An entry's row is its column-major position.

    With M = T + T' for a triangular T, the image is V'TV plus its transpose. The two products are made in turn, for
    all the matrices together, so that a dense M and a dense V take n^3 operations and not n^4.
    """
    order = basis.shape[1]
    i, j = cones.row[matrices.indices], cones.col[matrices.indices]
    halved = np.where(i == j, matrices.data / 2, matrices.data)
    owner, j, p, values = _times_basis(entry_columns(matrices), j, i, halved, basis)
    owner, p, q, values = _times_basis(owner, p, j, values, basis)
    position = np.minimum(p, q) * order + np.maximum(p, q)
    values[p == q] *= 2
    return sparse.csc_array((values, (position, owner)), shape=(order * order, matrices.shape[1]))


def _times_basis(
    owner: Indices, row: Indices, col: Indices, values: Floats, basis: sparse.csr_array
) -> tuple[Indices, Indices, Indices, Floats]:
    """The entries of M V for several M, from theirs. Each entry has its matrix, its row, its column and its value."""
    order = basis.shape[0]
    lines, line = np.unique(owner * order + row, return_inverse=True)
    product = (sparse.csr_array((values, (line, col)), shape=(len(lines), order)) @ basis).tocoo()
    owner, row = np.divmod(lines, order)
    return owner[product.row], row[product.row], product.col.astype(np.intp), product.data
