"""Linear dependencies among the columns of a sparse matrix, by the cheapest test that settles the question.

In turn: a column that is alone in some row is independent of the rest; dense columns that are independent on a
sample of the rows are independent; Gaussian elimination settles the others if they are sparse or few; multiples are
found by hashing; and what remains goes to a pivoted Cholesky factorisation of its Gram matrix. That squares the
condition number, so it only nominates columns, and each nominee is tried on the data itself. No decision depends on
how the columns are scaled.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, Indices
from smcp._kernels.screening import row_counts
from smcp.algebra.triangles import entry_columns
from smcp.presolve._kernels.elimination import Elimination
from smcp.presolve._kernels.patterns import unpeeled
from smcp.presolve._kernels.samples import are_independent
from smcp.presolve._kernels.stacks import stacked
from smcp.presolve._kernels.workspace import csc
from smcp.presolve.proportional import proportional_columns
from smcp.runtime import parallel

# A unit column is nominated when its squared distance from the span of the others is below the first, and is
# dependent when the distance itself, over the size of its coefficients, is below the second.
NOMINATED = 1e-11
DEPENDENT = 1e-14
# The operations that elimination may take: for each entry, which is about the work of one iteration, and in any case.
WORK_PER_ENTRY = 16
LEAST_WORK = 20_000
REFINEMENTS = 2
SAMPLED_ROWS_PER_COLUMN = 3
SPARSE_WIDTH = 400
SMALL_SAMPLE = 50_000
PANEL_ENTRIES = 1 << 21
# How many multiplications dsyrk makes in the time that a sparse product takes for one.
DENSE_ADVANTAGE = 100


@dataclass(frozen=True, eq=False)
class Dependencies:
    """Null vectors of a matrix M. Direction k is 1 at columns[k] and 0 at the other dependent columns."""

    columns: Indices
    directions: sparse.csc_array
    residual: Floats  # |M d| for each direction d
    # The scales in which each direction was computed, and to which its errors are relative. Zero if it is exact.
    scale: Floats
    size: Floats

    def magnitude(self, cost: Floats) -> Floats:
        """How far cost'd moves when d is perturbed by its own size, in the scaled columns."""
        scaled = self.scale > 0
        return self.size * np.abs(cost[scaled] / self.scale[scaled]).max(initial=0.0)


def dependencies(parts: Sequence[sparse.csc_array], gram_limit: int, noise: float = DEPENDENT) -> Dependencies | None:
    """The dependencies among the nonzero columns of the parts, set one above another, or None if none is found.

    When elimination is too dear and more than `gram_limit` columns are left in doubt, only some are found.
    `noise` is the relative error of the entries.
    """
    doubtful = unpeeled(parts)
    if len(doubtful) == 0:
        return None
    for part in parts:
        if _suits_a_sample(part) and _is_shown_independent(part, doubtful, gram_limit):
            return None
    matrix = _columns(parts[0], doubtful) if len(parts) == 1 else stacked(parts, doubtful)
    found, is_settled = _by_elimination(matrix, noise)
    if not is_settled:
        by_gram = _by_gram_matrix(matrix, gram_limit, noise)
        found = max(by_gram, found, key=lambda each: len(each.columns) if each else 0)
    if found is None:
        return None
    scale = np.zeros(width := parts[0].shape[1])
    scale[doubtful] = found.scale
    directions = _spread(found.directions, doubtful, width)
    return Dependencies(doubtful[found.columns], directions, found.residual, scale, found.size)


def _is_mostly_full(matrix: sparse.csc_array) -> bool:
    return 2 * len(matrix.data) > math.prod(matrix.shape)


def _suits_a_sample(matrix: sparse.csc_array) -> bool:
    """Whether it is dense, or its columns are long enough to show their independence on a sample."""
    fewest = SAMPLED_ROWS_PER_COLUMN * (len(matrix.indptr) - 1) ** 2
    return _is_mostly_full(matrix) or len(matrix.data) > max(fewest, SMALL_SAMPLE)


def _by_elimination(matrix: sparse.csc_array, noise: float) -> tuple[Dependencies | None, bool]:
    """What it finds, and whether that is all."""
    budget = LEAST_WORK + WORK_PER_ENTRY * len(matrix.data)
    if _is_mostly_full(matrix) and len(matrix.data) * min(matrix.shape) > 2 * budget:
        return None, False
    elimination = Elimination(matrix, noise)
    is_settled = elimination.settles(budget)
    fields = elimination.found()
    return None if fields is None else Dependencies(*fields), is_settled


def _by_gram_matrix(matrix: sparse.csc_array, gram_limit: int, noise: float) -> Dependencies | None:
    distinct = np.arange(width := matrix.shape[1])
    if _is_shown_independent(matrix, distinct, gram_limit):
        return None
    copies, copy_directions = _copies(matrix)
    if len(copies):
        distinct = np.delete(distinct, copies)
        distinct = distinct[unpeeled([_columns(matrix, distinct)])]
        if _is_shown_independent(matrix, distinct, gram_limit):
            distinct = distinct[:0]
    if len(distinct) > gram_limit:
        distinct = distinct[:0]
    if len(copies) + len(distinct) == 0:
        return None
    combined, directions, column_scale, size = _combinations(_columns(matrix, distinct), noise)
    if len(copies) + len(combined) == 0:
        return None

    directions = sparse.hstack([copy_directions, _spread(directions, distinct, width)], format="csc")
    scale = np.zeros(width)
    scale[distinct] = column_scale
    return Dependencies(
        np.concatenate([copies, distinct[combined]]),
        directions,
        _column_norms(sparse.csc_array(matrix @ directions)),
        scale,
        np.concatenate([np.zeros(len(copies)), size]),
    )


def _is_shown_independent(matrix: sparse.csc_array, columns: Indices, gram_limit: int) -> bool:
    """Whether these columns are so on some of the rows: all if they are few, none if a sample would be nearly empty."""
    height, width = matrix.shape[0], len(columns)
    if not 0 < width <= min(gram_limit, height):
        return False
    wanted = SAMPLED_ROWS_PER_COLUMN * width
    is_full = _is_mostly_full(matrix)
    if height * width <= SMALL_SAMPLE or (is_full and height < 2 * wanted):
        return are_independent(matrix, columns, None, NOMINATED)
    rows = np.arange(height) if is_full else np.flatnonzero(row_counts(matrix.indices, height) > 1)
    if len(rows) < 2 * wanted or matrix.nnz < wanted * width:
        return False
    rows = np.sort(np.random.default_rng(0).choice(rows, wanted, replace=False))
    return are_independent(matrix, columns, rows, NOMINATED)


def _copies(matrix: sparse.csc_array) -> tuple[Indices, sparse.csc_array]:
    """The columns that are f times a larger one, and for each the direction e_copy - f e_larger."""
    column, leader, factor = proportional_columns([matrix], np.arange(matrix.shape[1]))
    copy = column != leader
    values = np.column_stack([np.ones(len(factor)), -factor])[copy].ravel()
    rows = np.column_stack([column, leader])[copy].ravel()
    return column[copy], csc(values, rows, np.arange(0, len(rows) + 1, 2), matrix.shape[1])


def _combinations(matrix: sparse.csc_array, noise: float) -> tuple[Indices, sparse.csc_array, Floats, Floats]:
    """The columns that are combinations of the others and their directions.

    Also the scale of every column, and the size of each direction in those scales.
    """
    width = matrix.shape[1]
    if width == 0:
        return np.zeros(0, np.intp), sparse.csc_array((0, 0)), np.zeros(0), np.zeros(0)
    parallel.checkpoint()
    unit, scale = _equilibrated(matrix)
    if _sparsely_independent(unit):
        return np.zeros(0, np.intp), sparse.csc_array((width, 0)), scale, np.zeros(0)
    factor, pivots, rank, _ = lapack.dpstrf(_gram(unit), tol=NOMINATED, overwrite_a=True)
    basis, nominees = np.split(pivots.astype(np.intp) - 1, [rank])
    if rank == width:
        return nominees, sparse.csc_array((width, 0)), scale, np.zeros(0)

    factor = np.asfortranarray(factor[:rank, :rank])
    columns, directions, sizes = [], [], []
    for panel in _panels(nominees, max(unit.shape)):
        parallel.checkpoint()
        null, size = _null_vectors(unit, factor, basis, panel)
        dependent = np.sqrt(((unit @ null) ** 2).sum(axis=0)) <= noise * size
        columns.append(panel[dependent])
        directions.append(sparse.csc_array((null * scale[panel] / scale[:, np.newaxis])[:, dependent]))
        sizes.append((size * scale[panel])[dependent])
    return np.concatenate(columns), sparse.hstack(directions, format="csc"), scale, np.concatenate(sizes)


def _sparsely_independent(unit: sparse.csr_array) -> bool:
    """Whether a sparse factorisation shows that no column would be nominated. It is tried where it is much cheaper."""
    width = unit.shape[1]
    if width < SPARSE_WIDTH or (np.diff(unit.indptr).astype(float) ** 2).sum() > width**2 / 4:
        return False
    gram = sparse.tril(unit.T @ unit) - NOMINATED * sparse.eye_array(width)
    tree = CliqueTree(gram, merge=True)
    return tree.size < width**2 / 8 and ChordalMatrix(tree, gram).is_positive_definite()


def _null_vectors(unit: sparse.csr_array, factor: Floats, basis: Indices, nominees: Indices) -> tuple[Floats, Floats]:
    """For each nominee j the d that minimises |M d| with d_j = 1 and the rest on the basis, and its 1-norm.

    The seminormal equations with the factor R'R = B'B of the basis are corrected by residuals from the data.
    """
    null = np.zeros((unit.shape[1], len(nominees)))
    null[nominees, np.arange(len(nominees))] = 1.0
    for _ in range(1 + REFINEMENTS):
        null[basis] -= lapack.dpotrs(factor, (unit.T @ (unit @ null))[basis])[0]
    null[np.abs(null) < np.finfo(float).eps] = 0.0
    return null, np.abs(null).sum(axis=0)


def _equilibrated(matrix: sparse.csc_array) -> tuple[sparse.csr_array, Floats]:
    """R M diag(1/scale) without its empty rows, and the scale, where R balances the rows and each column has norm 1.

    The columns are normalised before R is chosen, so that their own scaling has no influence on it.
    """
    unit = matrix.tocsr()
    starts = np.unique(unit.indptr)
    unit = sparse.csr_array((unit.data, unit.indices, starts), shape=(len(starts) - 1, matrix.shape[1]))
    first = _column_norms(matrix)
    first[first == 0] = 1.0
    unit.data /= first[unit.indices]
    unit.data /= np.repeat(np.maximum.reduceat(np.abs(unit.data), starts[:-1]), np.diff(starts))
    second = np.sqrt(np.bincount(unit.indices, unit.data**2, len(first)))
    second[second == 0] = 1.0
    unit.data /= second[unit.indices]
    return unit, first * second


def _gram(matrix: sparse.csr_array) -> Floats:
    """The upper triangle of M'M, by a sparse product or by dsyrk on panels of rows, whichever is less work."""
    height, width = matrix.shape
    if DENSE_ADVANTAGE * (np.diff(matrix.indptr).astype(float) ** 2).sum() < height * width**2:
        return (matrix.T @ matrix).toarray(order="F")
    gram = np.zeros((width, width), order="F")
    for panel in _panels(np.arange(height), width):
        parallel.checkpoint()
        rows = matrix[panel[0] : panel[-1] + 1].toarray()
        gram = blas.dsyrk(1.0, rows.T, beta=1.0, c=gram, overwrite_c=True)
    return gram


def _panels(items: Indices, length: int) -> list[Indices]:
    """The items in runs short enough that a dense vector of this length for each takes little memory."""
    step = max(1, PANEL_ENTRIES // length)
    return [items[start : start + step] for start in range(0, len(items), step)]


def _column_norms(matrix: sparse.csc_array) -> Floats:
    return np.sqrt(np.bincount(entry_columns(matrix), matrix.data**2, matrix.shape[1]))


def _columns(matrix: sparse.csc_array, increasing: Indices) -> sparse.csc_array:
    return matrix if len(increasing) == matrix.shape[1] else stacked([matrix], increasing)


def _spread(matrix: sparse.csc_array, rows: Indices, height: int) -> sparse.csc_array:
    """A taller matrix that has this one in the given rows."""
    return csc(matrix.data, rows[matrix.indices], matrix.indptr.astype(np.intp), height)
