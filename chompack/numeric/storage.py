"""Packed storage: the lower triangle in elimination order, column by column, off-diagonal entries times sqrt(2).

The dot product of two packed vectors is then the trace inner product of their matrices.
"""

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from chompack._kernels.fronts import Layout
from chompack.arrays import Floats
from chompack.graph.pattern import native
from chompack.graph.tree import CliqueTree

_layouts: WeakKeyDictionary[CliqueTree, Layout] = WeakKeyDictionary()


def layout_of(tree: CliqueTree) -> Layout:
    """The kernels' view of a tree, made once."""
    if not isinstance(tree, CliqueTree):
        raise TypeError(f"tree must be a CliqueTree, not {type(tree).__name__}")
    layout = _layouts.get(tree)
    if layout is None:
        layout = Layout(tree.supernode_start, tree.parent, tree.separator_start, tree.separators, tree.relative)
        _layouts[tree] = layout
    return layout


def rescale(tree: CliqueTree, values: Floats, factor: float) -> Floats:
    """Entries in packed order, with the off-diagonal ones multiplied by the factor."""
    scaled = values * factor
    diagonal = tree.column_start[:-1]
    scaled[diagonal] = values[diagonal]
    return scaled


def pack(tree: CliqueTree, values: Floats) -> Floats:
    return rescale(tree, values, math.sqrt(2))


def unpack(tree: CliqueTree, vector: Floats) -> Floats:
    return rescale(tree, vector, math.sqrt(0.5))


def real_array(array: Any, name: str) -> Floats:
    array = np.asarray(array)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return np.asarray(array, np.float64)


def gather(tree: CliqueTree, matrix: Any, project: bool) -> tuple[Floats, int]:
    """The entries, in packed order, of a symmetric matrix given whole or by one triangle, and how many it lacks."""
    if not sparse.issparse(matrix := native(matrix)):
        matrix = real_array(matrix, "the matrix")
    if matrix.shape != (tree.order, tree.order):
        raise ValueError(f"the matrix has shape {matrix.shape} and the tree has order {tree.order}")
    entries = sparse.coo_array(matrix)
    row, col, data = entries.row.astype(np.intp), entries.col.astype(np.intp), real_array(entries.data, "the matrix")
    if not np.isfinite(data).all():
        k = np.argmin(np.isfinite(data))
        raise ValueError(f"entry ({row[k]}, {col[k]}) of the matrix is {data[k]}")
    position = tree.locate(row, col)
    if position.min(initial=0) < 0:
        outside = np.flatnonzero((position < 0) & (data != 0))
        if len(outside) and not project:
            raise ValueError(f"entry ({row[outside[0]]}, {col[outside[0]]}) lies outside the tree's pattern")
        inside = position >= 0
        row, col, data, position = row[inside], col[inside], data[inside], position[inside]
    is_given = np.zeros(tree.size, bool)
    is_given[position] = True
    absent = tree.size - int(np.count_nonzero(is_given))
    if not (data[row < col].any() and data[row > col].any()):
        return np.bincount(position, data, tree.size).astype(np.float64, copy=False), absent
    lower, upper = (np.bincount(position, data * half, tree.size) for half in (row >= col, row <= col))
    k = np.argmax(abs(lower - upper))
    if abs(lower[k] - upper[k]) > 1e-8 * abs(data).max():
        i, j = sorted(int(indices[k]) for indices in tree.entries())
        raise ValueError(f"the matrix is not symmetric: entry ({j}, {i}) is {lower[k]} and ({i}, {j}) is {upper[k]}")
    return lower.astype(np.float64, copy=False), absent


def scatter(tree: CliqueTree, values: Floats) -> sparse.csc_array:
    """The symmetric matrix, in the user's numbering, that stores every entry of the pattern."""
    row, col = tree.entries()
    off = row != col
    coordinates = np.concatenate([row, col[off]]), np.concatenate([col, row[off]])
    return sparse.csc_array((np.concatenate([values, values[off]]), coordinates), shape=(tree.order, tree.order))
