"""Matrix norm minimisation."""

from collections.abc import Iterable

import numpy as np

from smcp.builders.assembly import Column, cone_rows, inequality_problem
from smcp.builders.inputs import Array, Data, check_order, check_shape, matrix_list, nonzeros, real_matrix
from smcp.errors import InputError, explains_memory
from smcp.problem import Problem


@explains_memory("give sparse matrices in place of dense ones")
def matrix_norm(G: Data, F: Iterable[Data]) -> Problem:
    """Minimise the largest singular value of M = G + sum x[i] F[i].

    The variables are (x, t), and the problem is to minimise t subject to [tI M; M' tI] positive semidefinite. A wide M
    is transposed, which puts the larger diagonal block first, so that eliminating in the natural order fills only the
    smaller one.
    """
    G = real_matrix(G, "G")
    if 0 in G.shape:
        raise InputError("G is empty")
    order = sum(G.shape)
    check_order(order, "G")
    constant = _off_diagonal_block(G, "G")
    columns = []
    for i, data in enumerate(matrix_list(F, "F")):
        matrix = real_matrix(data, f"F[{i}]")
        check_shape(matrix, f"F[{i}]", G.shape, "to match G")
        index, value = _off_diagonal_block(matrix, f"F[{i}]")
        columns.append(Column(index, -value))
    columns.append(Column(np.arange(order) * (order + 1), np.full(order, -1.0)))
    c = np.zeros(len(columns))
    c[-1] = 1.0
    return inequality_problem(c, cone_rows(constant, columns, [order]))


def _off_diagonal_block(matrix: Array, name: str) -> Column:
    """The matrix as the lower left block of a symmetric one, lying wide."""
    wide = matrix if matrix.shape[0] < matrix.shape[1] else matrix.T
    row, col, value = nonzeros(wide, name)
    return Column(col * sum(wide.shape) + row + wide.shape[1], value)
