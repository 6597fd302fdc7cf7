"""Assemble min c'x s.t. Ax = b, x in K, with x laid out as SeDuMi does.

It is the dual of our form: the conic part of its x is our z, the free part our y, and its y is our x.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.algebra.hermitian import embedded
from smcp.builders.fidelity import Fidelity
from smcp.errors import InputError
from smcp.formats.entries import Entries, assemble
from smcp.formats.layout import Layout
from smcp.formats.matlab.values import Nonzeros
from smcp.formats.sizes import check_declared
from smcp.problem import Problem
from smcp.runtime import limits


class Cone(NamedTuple):
    """SeDuMi's K. Its x has these parts in this order, with all n^2 entries of a semidefinite block."""

    free: int
    linear: int
    quadratic: Indices
    rotated: Indices
    semidefinite: Indices

    @classmethod
    def of_sizes(cls, name: str, free: Floats, linear: Floats, *cones: Floats) -> "Cone":
        total = np.concatenate([free, linear, *cones]).sum()
        limits.check_limit(f"the sum of the sizes in {name}", total, limits.MAX_ORDER)
        return cls(int(free.sum()), int(linear.sum()), *(sizes.astype(np.intp) for sizes in cones))

    def check_filled(self, constraints: int, entries: int) -> None:
        """Refuse sizes that are far beyond both the entries and the memory."""
        check_declared(int(self.rotated_starts[-1] + self.semidefinite.sum()) + constraints, entries)

    @property
    def rotated_starts(self) -> Indices:
        return self.free + self.linear + self.quadratic.sum() + offsets(self.rotated)

    @property
    def block_starts(self) -> Indices:
        """Where each semidefinite block starts in x, and then the length of x."""
        return self.rotated_starts[-1] + offsets(self.semidefinite**2)


def standard_problem(b: sparse.coo_array, data: sparse.coo_array, cone: Cone) -> Problem:
    """The problem with data = [c, A']."""
    limits.check_limit("the number of constraints", b.shape[0], limits.MAX_CONSTRAINTS)
    limits.check_limit("the number of entries", data.nnz, limits.MAX_ENTRIES)
    folded = _symmetrised(_unrotated(data, cone), cone)
    if not np.isfinite(folded.data).all():
        raise InputError("A or c has entries whose sum is too large for double precision")
    fidelity = Fidelity()
    if len(cone.rotated) or len(cone.semidefinite):
        fidelity.rounds(data.data)
    return fidelity.marked(_problem(b.toarray().ravel(), folded.tocoo(), cone))


def vectorised(name: str, matrix: Nonzeros, orders: Indices) -> Nonzeros:
    """A block-diagonal matrix as one column: each block by columns, one after the other."""
    order = int(orders.sum())
    if matrix.shape != (order, order):
        raise InputError(f"{name} is {matrix.shape[0]} x {matrix.shape[1]}, but it should be of order {order}")
    if len(orders) == 1:
        index = matrix.col.astype(np.intp) * order + matrix.row
        return Nonzeros(index, np.zeros(len(index), np.intp), matrix.value, (order**2, 1))
    bounds = offsets(orders)
    starts = offsets(orders**2)
    nonzero = matrix.value != 0
    row, col = matrix.row[nonzero], matrix.col[nonzero]
    block = bounds.searchsorted(col, side="right") - 1
    i, j = row - bounds[block], col - bounds[block]
    outside = (i < 0) | (i >= orders[block])
    if outside.any():
        k = outside.argmax()
        raise InputError(f"entry ({row[k] + 1}, {col[k] + 1}) of {name} is outside its diagonal blocks")
    index = starts[block] + j * orders[block] + i
    return Nonzeros(index, np.zeros(len(index), np.intp), matrix.value[nonzero], (int(starts[-1]), 1))


def _unrotated(data: sparse.coo_array, cone: Cone) -> sparse.coo_array:
    """Replace the first two rows (u, v) of each rotated cone by (u + v, u - v)/sqrt(2)."""
    first_rows = cone.rotated_starts[:-1]
    if not len(first_rows):
        return data
    row, col = data.coords
    u, v = np.isin(row, first_rows), np.isin(row, first_rows + 1)
    value = np.where(u | v, data.data * np.sqrt(0.5), data.data)
    values = np.concatenate([np.where(v, -value, value), value[u], value[v]])
    rows, cols = np.concatenate([row, row[u] + 1, row[v] - 1]), np.concatenate([col, col[u], col[v]])
    return sparse.coo_array((values, (rows, cols)), shape=data.shape)


def _locate(index: Indices, cone: Cone) -> tuple[Indices, Indices, Indices]:
    """The semidefinite block, row and column of these entries of x."""
    starts = cone.block_starts
    block = np.searchsorted(starts, index, side="right") - 1
    j, i = np.divmod(index - starts[block], cone.semidefinite[block])
    return block, i, j


def _symmetrised(data: sparse.coo_array, cone: Cone) -> sparse.csc_array:
    """Replace each semidefinite block M by the lower triangle of (M + M*)/2."""
    row, value = data.coords[0].astype(np.intp), data.data.copy()
    in_block = row >= cone.block_starts[0]
    block, i, j = _locate(row[in_block], cone)
    row[in_block] = cone.block_starts[block] + np.minimum(i, j) * cone.semidefinite[block] + np.maximum(i, j)
    if np.iscomplexobj(value):
        value.imag[in_block] *= np.sign(i - j)
    value[in_block] *= np.where(i == j, 1.0, 0.5)
    folded = sparse.csc_array((value, (row, data.coords[1])), shape=data.shape)
    folded.eliminate_zeros()
    return folded


def _problem(b: Floats, data: sparse.coo_array, cone: Cone) -> Problem:
    """Assemble [c, A'], sorted by column and row, with all the vector cones standing as one diagonal block."""
    index, matrix = data.coords
    is_free = index < cone.free
    free = sparse.csc_array((data.data[is_free].real, (index[is_free], matrix[is_free])), shape=(cone.free, len(b) + 1))
    index, matrix, value = index[~is_free].astype(np.intp), matrix[~is_free], data.data[~is_free]

    layout = Layout(np.r_[cone.free - cone.block_starts[0], cone.semidefinite])
    row, col = index - cone.free, index - cone.free
    in_block = index >= cone.block_starts[0]
    block, i, j = _locate(index[in_block], cone)
    row[in_block], col[in_block] = layout.starts[block + 1] + i, layout.starts[block + 1] + j
    number, row32, col32 = (keys.astype(np.int32) for keys in (matrix, row, col))
    problem = assemble(0.0 - b, layout, Entries(number, row32, col32, -value, np.zeros_like(number)))

    cones = replace(problem.cones, linear=cone.linear, second_order=np.concatenate([cone.quadratic, cone.rotated]))
    A, c_free = free[:, 1:], free[:, :1].toarray().ravel()
    problem = replace(problem, cones=cones, A=A, b=c_free, standard=True, blocks=None, rotated=len(cone.rotated))
    return embedded(problem) if np.iscomplexobj(value) else problem
