"""Matrix completion by the least nuclear norm."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from chompack.arrays import Floats, Indices
from chompack.graph.pattern import is_cvxopt, stored_entries
from smcp.algebra.factors import trimmed
from smcp.builders.inputs import Data, Entries, finite, is_sparse, real_matrix
from smcp.builders.semidefinite import standard_form
from smcp.driver.solve import solve
from smcp.errors import InputError, explains_memory
from smcp.models.dense import largest, times
from smcp.models.factors import factor_of
from smcp.models.solution import Solution
from smcp.problem import Problem
from smcp.settings import Settings

TRIMMING = 10  # times the tolerance: a column that changes no entry by more, relative to the largest, is noise


@dataclass(frozen=True, eq=False, repr=False)
class Completion(Solution):
    """The matrix is left @ right.T, and the objective is its nuclear norm."""

    left: Floats  # the left singular vectors, each times the root of its singular value, the largest first
    right: Floats  # the right ones, likewise


@explains_memory("give it less data")
def matrix_completion(observed: Data, **settings: Any) -> Completion:
    """The matrix of least nuclear norm that has the stored entries of the real sparse matrix `observed`.

    A stored zero is an observation, and duplicate entries add up, as in SciPy. A row or a column with no observation
    is zero in the answer. The problem is to minimise half the trace of a positive semidefinite [W1 X; X' W2], in units
    in which `tol` is relative.

    The solution has `left` and `right`, with a column for each singular value that the tolerance tells from zero.
    The matrix is `left @ right.T`, which is never formed, and `objective` is its nuclear norm.
    """
    tol = Settings.from_keywords(settings).tol
    seen = _observations(observed)
    rows, row = np.unique(seen.row, return_inverse=True)
    columns, col = np.unique(seen.col, return_inverse=True)
    unit = _root_mean_square(seen.value)
    order = len(rows) + len(columns)
    result = solve(completion_problem(order, row, len(rows) + col, seen.value / unit), **settings)
    V = factor_of(result, tol) if seen.value.any() else np.zeros((order, 0))
    if V.shape[1]:
        V = trimmed(_balanced(V[: len(rows)], V[len(rows) :]), min(TRIMMING * tol, 0.5)) * np.sqrt(unit)
    height, width = observed.size if is_cvxopt(observed) else observed.shape
    left = np.zeros((height, V.shape[1]))
    left[rows] = V[: len(rows)]
    right = np.zeros((width, V.shape[1]))
    right[columns] = V[len(rows) :]
    return Completion._of(result, (V**2).sum() / 2, left=left, right=right)


def completion_problem(order: int, row: Indices, col: Indices, values: Floats) -> Problem:
    """Minimise half the trace of a positive semidefinite matrix with these entries, which are off its diagonal."""
    constraint = np.tile(np.arange(len(values)), 2)
    place = np.concatenate([row * order + col, col * order + row])
    A = sparse.coo_array((np.full(len(place), 0.5), (constraint, place)), (len(values), order * order))
    return standard_form(sparse.eye_array(order) / 2, A, values)


def _observations(observed: Data) -> Entries:
    """Each stored position once, with the zeros."""
    matrix = real_matrix(observed, "observed")
    if not is_sparse(matrix):
        raise InputError("observed must be a sparse matrix, whose stored entries are the observations")
    row, col, values = matrix.row, matrix.col, matrix.data
    if getattr(observed, "format", None) == "dia":  # its conversion has dropped the zeros
        row, col = stored_entries(observed)
        values = sparse.csr_array(matrix)[row, col]
    if not len(row):
        raise InputError("observed has no stored entry")
    places, place = np.unique(col.astype(np.intp) * matrix.shape[0] + row, return_inverse=True)
    col, row = np.divmod(places, matrix.shape[0])
    return Entries(row, col, finite(np.bincount(place, values.astype(float)).astype(float), "observed"))


def _root_mean_square(values: Floats) -> float:
    """Or 1 if all are zero. The nuclear norm is no less."""
    top = largest(values)
    return top * float(np.sqrt(np.mean((values / top) ** 2))) or 1.0


def _thin_qr(M: Floats) -> tuple[Floats, Floats]:
    Q, R = linalg.qr(M, mode="economic")
    return np.asarray(Q, float), np.asarray(R, float)


def _balanced(left: Floats, right: Floats) -> Floats:
    """The factors of the same product that its singular value decomposition gives, one above the other."""
    P, left_triangle = _thin_qr(left)
    Q, right_triangle = _thin_qr(right)
    U, values, Vt = linalg.svd(times(left_triangle, right_triangle.T), full_matrices=False)
    return np.vstack([times(P, U), times(Q, Vt.T)]) * np.sqrt(values)
