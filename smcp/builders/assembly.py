"""From checked matrices to the aggregate pattern, G and h."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.builders._kernels.keys import aggregate as aggregate
from smcp.builders._kernels.keys import on_aggregate
from smcp.builders.inputs import Entries
from smcp.presolve._kernels.workspace import csc
from smcp.problem import Cones, Problem


class Column(NamedTuple):
    """A sparse vector, with increasing positions."""

    position: Indices
    value: Floats


class ConeRows(NamedTuple):
    """The constraint Gx + s = h, s in K."""

    G: sparse.csc_array
    h: Floats
    cones: Cones


def index_type(*sizes: int) -> type[np.signedinteger]:
    return np.int32 if max(sizes) <= np.iinfo(np.int32).max else np.int64


def compressed(entries: Entries, shape: tuple[int, int]) -> sparse.csc_array:
    dtype = index_type(*shape, len(entries.value))
    starts = np.searchsorted(entries.col, np.arange(shape[1] + 1))
    return sparse.csc_array((entries.value, entries.row.astype(dtype), starts.astype(dtype)), shape=shape)


def stack_columns(columns: Iterable[Column], shape: tuple[int, int], capacity: int) -> sparse.csc_array:
    """The matrix of these columns, without their zeros. They are taken one at a time, so none need be kept."""
    dtype = index_type(*shape, capacity)
    data, indices, starts = np.empty(capacity), np.empty(capacity, dtype), np.zeros(shape[1] + 1, dtype)
    end = 0
    for k, (index, value) in enumerate(columns):
        if not value.all():
            index, value = index[value != 0], value[value != 0]
        start, end = end, end + len(value)
        data[start:end], indices[start:end], starts[k + 1] = value, index, end
    return sparse.csc_array((data[:end], indices[:end], starts), shape=shape)


def keyed(entries: Entries, order: int, shift: int = 0) -> Column:
    """Entries by their column-major position in a matrix of this order, after `shift` places down its diagonal."""
    return Column((entries.col + shift) * order + entries.row + shift, entries.value)


def joined(parts: Sequence[Column]) -> Column:
    """The sum of sparse vectors with disjoint positions."""
    if len(parts) == 1:
        return parts[0]
    index = np.concatenate([np.zeros(0, np.intp), *(part.position for part in parts)])
    value = np.concatenate([np.zeros(0), *(part.value for part in parts)])
    order = np.argsort(index, kind="stable")
    return Column(index[order], value[order])


def cone_rows(constant: Column, columns: Sequence[Column], orders: Sequence[int], linear: int = 0) -> ConeRows:
    """h and the columns of G, from `keyed` lower triangles. The keys -linear, ..., -1 are the linear rows."""
    keys = np.concatenate([constant.position[:0], *[column.position for column in columns]])
    values = np.concatenate([constant.value[:0], *[column.value for column in columns]])
    starts = np.array([0, *accumulate([len(column.value) for column in columns])], np.intp)
    return stacked_cone_rows(constant, Column(keys, values), starts, orders, linear)


def stacked_cone_rows(
    constant: Column, columns: Column, starts: Indices, orders: Sequence[int], linear: int = 0
) -> ConeRows:
    """The same from columns that lie end to end, and begin at `starts`."""
    values = columns.value.astype(np.result_type(columns.value, constant.value), copy=False)
    G, h, row, col = assembled(Column(columns.position, values), starts, constant, linear, sum(orders))
    if np.count_nonzero(values) < len(values):
        G.eliminate_zeros()
    return ConeRows(G, h, Cones(linear, semidefinite=np.array(orders, np.intp), row=row, col=col))


def assembled(
    columns: Column, starts: Indices, constant: Column, vector_rows: int, order: int
) -> tuple[sparse.csc_array, Floats, Indices, Indices]:
    """G, h, and the rows and columns of their aggregate pattern. G keeps the values of the columns, laid end to end."""
    indices, indptr, rows, row, col = on_aggregate(columns.position, starts, constant.position, vector_rows, order)
    h = np.zeros(vector_rows + len(row), columns.value.dtype)
    h[rows] = constant.value
    return csc(columns.value, indices, indptr, len(h)), h, row, col


def standard_problem(rows: ConeRows, b: Floats, blocks: tuple[int, ...] | None = None) -> Problem:
    """Minimise C.X subject to Ai.X = bi and X >= 0, where h is C and the columns of G are the Ai."""
    A, no_rows = no_equalities(len(b))
    return Problem(0.0 - b, rows.G, rows.h, rows.cones, A, no_rows, standard=True, blocks=blocks)


def inequality_problem(c: Floats, rows: ConeRows, blocks: tuple[int, ...] | None = None) -> Problem:
    """Minimise c'x subject to h - Gx >= 0."""
    A, no_rows = no_equalities(len(c))
    return Problem(c, rows.G, rows.h, rows.cones, A, no_rows, blocks=blocks)


def no_equalities(variables: int) -> tuple[sparse.csc_array, Floats]:
    return csc(np.zeros(0), np.zeros(0, np.int32), np.zeros(variables + 1, np.int32), 0), np.zeros(0)
