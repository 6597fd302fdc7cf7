"""The variables of PICOS as one vector x, and its expressions as matrices on x."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets


class Columns:
    """PICOS stores an entry off the diagonal of a symmetric or Hermitian variable times sqrt(2); x holds the entry.

    A model with X >> 0 then has the coefficients 1, by which `standard_forms` knows it.
    """

    def __init__(self, variables: Iterable[Any]) -> None:
        variables = list(variables)
        start = offsets(np.array([variable.dim for variable in variables], np.intp)).tolist()
        self._start = dict(zip(variables, start, strict=False))
        self.count: int = start[-1]
        self._units = np.concatenate([np.zeros(0), *map(_units, variables)])  # x over PICOS's vector

    def affine(self, expressions: Sequence[Any]) -> tuple[sparse.csr_array, Floats]:
        """F and f, where Fx + f stacks the expressions."""
        entries = _Entries()
        constants = [np.zeros(0)]
        height = 0
        for expression in expressions:
            for variable, matrix in expression._sparse_linear_coefs.items():
                entries.add(matrix, height, self._start[variable])
            constants.append(_dense(expression._constant_coef))
            height += len(expression)
        values, row, col = entries.joined()
        F = sparse.csr_array((values / self._units[col], (row, col)), shape=(height, self.count))
        return F, np.concatenate(constants)

    def hessian(self, quadratic: Any) -> sparse.csc_array:
        """P, where the expression is x'Px/2 and an affine part."""
        entries = _Entries()
        for (left, right), matrix in quadratic._sparse_quads.items():
            entries.add(matrix, self._start[left], self._start[right])
        values, row, col = entries.joined()
        values = values / (self._units[row] * self._units[col])
        half = sparse.csc_array((values, (row, col)), shape=(self.count, self.count))
        return sparse.csc_array(half + half.T)

    def values(self, x: Floats) -> dict[Any, list[float]]:
        """Each variable's part of x, as PICOS stores it."""
        stored = (x / self._units).tolist()
        return {variable: stored[start : start + variable.dim] for variable, start in self._start.items()}


class _Entries:
    """Those of a matrix that is put together from CVXOPT's sparse matrices."""

    def __init__(self) -> None:
        self.values = [np.zeros(0)]
        self.rows = [np.zeros(0, np.intp)]
        self.cols = [np.zeros(0, np.intp)]

    def add(self, matrix: Any, first_row: int, first_col: int) -> None:
        self.values.append(np.ravel(matrix.V).real)
        self.rows.append(first_row + np.ravel(matrix.I).astype(np.intp))
        self.cols.append(first_col + np.ravel(matrix.J).astype(np.intp))

    def joined(self) -> tuple[Floats, Indices, Indices]:
        return np.concatenate(self.values), np.concatenate(self.rows), np.concatenate(self.cols)


def _units(variable: Any) -> Floats:
    """The size of the entries that a 1 in each place of PICOS's vector stands for."""
    matrix = variable._sparse_linear_coefs[variable]
    units = np.ones(variable.dim)
    units[np.ravel(matrix.J).astype(np.intp)] = abs(np.ravel(matrix.V))
    return units


def _dense(column: Any) -> Floats:
    """A column of CVXOPT's, dense or sparse."""
    if not hasattr(column, "V"):
        return np.ravel(column).astype(float)
    values = np.zeros(column.size[0])
    values[np.ravel(column.I).astype(np.intp)] = np.ravel(column.V)
    return values
