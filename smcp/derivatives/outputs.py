"""What a derivative returns. Each array is made when it is first read."""

from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from chompack.caching import cached
from smcp.algebra.triangles import entry_columns, with_values
from smcp.derivatives.terms import Terms
from smcp.kkt.protocol import Solution


class Change:
    """The change of a solution. Its attributes are laid out as those of the `Result`.

    Where X is partial, it has the entries of a chordal pattern, and the others are left out of the vectors as zeros.
    """

    def __init__(self, terms: Terms, d: Solution) -> None:
        self._terms = terms
        self._d = d
        self._is_standard = terms.problem.standard

    @cached
    def x(self) -> Any:
        return np.concatenate([self._d.y, self._multiplier]) if self._is_standard else self._d.x

    @property
    def y(self) -> Floats:
        return self._d.x if self._is_standard else self._d.y

    @cached
    def s(self) -> Any:
        slack = self._terms.vector.vector(self._d.s)
        return np.concatenate([np.zeros(len(self._d.y)), slack]) if self._is_standard else slack

    @property
    def z(self) -> Any:
        return self.s if self._is_standard else self._multiplier

    @cached
    def S(self) -> sparse.csc_array:
        return self._terms.matrix.matrix(self._d.s)

    @cached
    def X(self) -> sparse.csc_array:
        return self._terms.matrix.matrix(self._d.z, dual=True)

    @cached
    def _multiplier(self) -> Any:
        return self._terms.vector.vector(self._d.z, dual=True)


class Gradient:
    """The gradient of a loss in the data, by the names that `forward` takes. A matrix's is on its own pattern."""

    def __init__(self, terms: Terms, rows: Indices, point: Solution, adjoint: Solution) -> None:
        """The adjoint is the gradient in the KKT system's right sides, and `rows` places the problem's in the point."""
        self._terms = terms
        self._problem = terms.problem
        self._rows = rows
        self._point = point
        self._u = adjoint

    @cached
    def c(self) -> Any:
        return np.concatenate([self._u.y, self._h]) if self._problem.standard else -self._u.x

    @property
    def b(self) -> Floats:
        return self._u.x if self._problem.standard else self._u.y

    @cached
    def A(self) -> Any:
        """In standard form a list of matrices; or, with free variables or second-order cones, one matrix."""
        problem = self._problem
        of_equalities = self._on_pattern(problem.A, self._point.y, self._u.y)
        if not problem.standard:
            return of_equalities
        if self._terms.has_matrices and not len(problem.b):
            return self._terms.as_list(self._G)
        return sparse.csc_array(sparse.vstack([of_equalities, self._terms.vector.columns(self._G)]).T)

    @cached
    def C(self) -> sparse.csc_array:
        self._require("C")
        return self._terms.matrix.matrix(self._u.z, dual=True)

    @cached
    def F0(self) -> sparse.csc_array:
        self._require("F0")
        return self._terms.matrix.matrix(-self._u.z, dual=True)

    @cached
    def F(self) -> list[sparse.csc_array]:
        self._require("F")
        return self._terms.as_list(-self._G)

    @cached
    def G(self) -> sparse.csc_array:
        self._require("G")
        return self._terms.vector.columns(self._G)

    @property
    def h(self) -> Any:
        self._require("h")
        return self._h

    @cached
    def P(self) -> sparse.csc_array:
        self._require("P")
        P = self._problem.P
        if P is None:
            return sparse.csc_array((len(self._u.x),) * 2)
        return self._on_pattern(P, self._point.x / 2, self._u.x / 2)

    @cached
    def _h(self) -> Any:
        return self._terms.vector.vector(self._u.z, dual=True)

    @cached
    def _G(self) -> sparse.csc_array:
        return self._placed(self._on_pattern(self._problem.G, self._point.z[self._rows], self._u.z[self._rows]))

    def _placed(self, G: sparse.csc_array) -> sparse.csc_array:
        """On the rows of the derivative's cones."""
        return sparse.csc_array((G.data, self._rows[G.indices], G.indptr), shape=(len(self._u.z), G.shape[1]))

    def _on_pattern(self, matrix: sparse.csc_array, multiplier: Floats, adjoint: Floats) -> sparse.csc_array:
        """-(multiplier u_x' + adjoint x'), where the matrix stores an entry."""
        row = matrix.indices
        col = entry_columns(matrix)
        return with_values(matrix, -(multiplier[row] * self._u.x[col] + adjoint[row] * self._point.x[col])).copy()

    def _require(self, name: str) -> None:
        if name not in self._terms.data_names:
            parts = ", ".join(self._terms.data_names)
            raise AttributeError(f"the data of this problem has no part {name!r}; its parts are {parts}")
