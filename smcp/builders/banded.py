"""Standard-form problems whose matrices are all banded."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats
from smcp.builders.assembly import Column, ConeRows, index_type, stack_columns, standard_problem
from smcp.builders.inputs import Data, check_order, check_shape, dense, finite, real_matrix, vector_and_matrices
from smcp.errors import InputError, explains_memory
from smcp.problem import Cones, Problem


@explains_memory("state a narrower band or fewer constraints")
def band(C: Data, A: Iterable[Data], b: Data) -> Problem:
    """Minimise C.X subject to A[i].X = b[i] and X positive semidefinite, for matrices of half-bandwidth w.

    C has shape (w + 1, n) and A has shape (m, w + 1, n), in SciPy's lower banded storage: C[d, j] is entry
    (j + d, j). The last d places of row d lie outside the matrix and are not read. The pattern is the whole band.
    """
    b, A = vector_and_matrices(b, "b", A, "A")
    C = real_matrix(C, "C")
    diagonals, order = C.shape
    if not 1 <= diagonals <= order:
        raise InputError(f"C has shape {C.shape}, but banded storage has shape (w + 1, n) with 0 <= w < n")
    check_order(order, "C")
    inside = _inside(order, diagonals)
    h = _entries(C, "C", inside)
    everywhere = np.arange(len(h), dtype=index_type(len(h)))
    columns = (Column(everywhere, _entries(matrix, f"A[{i}]", inside)) for i, matrix in enumerate(A))
    G = stack_columns(columns, shape=(len(h), len(A)), capacity=len(h) * len(A))
    return standard_problem(ConeRows(G, h, band_cone(order, diagonals - 1)), b)


def band_cone(order: int, half_bandwidth: int) -> Cones:
    col, depth = np.nonzero(_inside(order, half_bandwidth + 1))
    return Cones(semidefinite=np.array([order], np.intp), row=col + depth, col=np.ascontiguousarray(col))


def _inside(order: int, diagonals: int) -> NDArray[np.bool_]:
    """Which places of the transposed banded storage hold entries of the matrix."""
    return np.arange(diagonals) < np.arange(order, 0, -1)[:, np.newaxis]


def _entries(storage: Data, name: str, inside: NDArray[np.bool_]) -> Floats:
    array = real_matrix(storage, name)
    check_shape(array, name, inside.T.shape, "to match C")
    return finite(dense(array).T[inside], name)
