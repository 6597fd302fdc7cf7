"""The derivative in a file's own terms, where those are not the `Problem`'s: CBF, and SeDuMi's with complex data.

A file has two vectors, v = V x and u = U (y, z), of which one is its variable and the other its multiplier. Its data
is a cost laid out as v, a side laid out as u, and a matrix B between them. With signs that depend on the format,

    c = Re(V* cost),    (b, h) = Re(U* side),    (A, G) = Re(U* B V).

In standard form u is the file's x, and B is its A*. Otherwise u is its y, followed by the multipliers of PSDCON.
"""

from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from chompack.caching import cached
from smcp.builders.inputs import Data
from smcp.derivatives.layouts import Entries
from smcp.derivatives.outputs import Change, Gradient
from smcp.derivatives.terms import Changes, Terms, checked_matrix, checked_vector, known
from smcp.errors import InputError
from smcp.kkt.protocol import Solution
from smcp.problem import Cones, Problem


class FileTerms(Terms):
    def __init__(self, problem: Problem, cones: Cones, partial: bool) -> None:
        super().__init__(problem, cones, partial)
        assert problem.stated is not None
        self.V = problem.stated.of_x
        self.of_scalars = problem.stated.of_multipliers  # the rows of U before the blocks
        self.scalars = self.of_scalars.shape[0]
        self.is_complex = self.of_scalars.dtype.kind == "c"  # as only SeDuMi's is
        self.side_sign = -1.0 if problem.maximise else 1.0
        self.cost_sign = -1.0 if self.is_complex else self.side_sign
        self.matrix_sign = self.side_sign if problem.standard else -self.side_sign
        self.block_sign = 1.0 if problem.standard else self.side_sign  # in U

        squares = self._blocks.embedding.orders**2
        in_u = len(squares) if problem.standard else problem.stated.matrix_constraints
        self.length = self.scalars + int(squares[:in_u].sum())  # of u
        self.scalar_variables = self.V.shape[0] - int(squares[in_u:].sum())  # of v

    @cached
    def data_names(self) -> tuple[str, ...]:
        if self.is_complex or self.length == self.scalars:
            return "c", "A", "b"
        return ("c", "A", "b", "C") if self.problem.standard else ("c", "A", "b", "D", "H")

    @cached
    def _in_blocks(self) -> Indices:
        """Those keys of the `vector` layout, by their numbers, that are in u."""
        first = self.cones.rows_before_blocks
        return np.arange(*np.searchsorted(self.vector.keys, [first, first + self.length - self.scalars]))

    @cached
    def keys(self) -> Indices:
        """The entries of u that are on the pattern."""
        in_blocks = self.vector.keys[self._in_blocks] - self.cones.rows_before_blocks
        return np.append(np.arange(self.scalars), self.scalars + in_blocks)

    @cached
    def U(self) -> sparse.csr_array:
        """Its rows at the keys."""
        blocks = self.vector.F[self._in_blocks] @ sparse.diags_array(self.block_sign * self.vector.copies)
        return sparse.csr_array(sparse.block_diag([self.of_scalars, blocks[:, self.cones.vector_rows :]]))

    def u_at_keys(self, solution: Solution) -> Any:
        return self.U @ np.append(solution.y, solution.z)

    def u(self, solution: Solution) -> Any:
        whole = np.zeros(self.length, self.U.dtype)
        whole[self.keys] = self.u_at_keys(solution)
        return whole

    def changes(self, given: dict[str, Data]) -> Changes:
        given = known(given, self.data_names, "data")
        cost_name, side_name = ("b", "c") if self.problem.standard else ("c", "b")
        cost = checked_vector(given.get(cost_name), cost_name, self.V.shape[0], self.is_complex)
        side = self._side(given.get(side_name), side_name, "data")
        if "D" in given:
            D = checked_vector(given["D"], "D", self.length - self.scalars)
            side += self._block_rows(sparse.coo_array(D[:, None]), "D", "data", 0).toarray()[:, 0]
        if "C" in given:
            side += self._cost_rows(given["C"])
        b, h = np.split(self.side_sign * side, [len(self.problem.b)])
        c = self.cost_sign * (self.V.conj().T @ cost).real
        if not given.keys() & {"A", "H"}:
            return Changes(c, h, b)
        stacked = self.matrix_sign * self._stacked(given)
        return Changes(c, h, b, G=stacked[len(b) :], A=stacked[: len(b)])

    def weights(self, given: dict[str, Data]) -> Solution:
        v_name, u_name = ("y", "x") if self.problem.standard else ("x", "y")
        others = super().weights({name: value for name, value in given.items() if name not in ("x", "y")})
        v = checked_vector(given.get(v_name), v_name, self.V.shape[0], self.is_complex)
        y, z = np.split(self._side(given.get(u_name), u_name, "multiplier"), [len(self.problem.b)])
        return Solution((self.V.conj().T @ v).real, y, others.s, others.z + z)

    def _side(self, data: Data, name: str, role: str) -> Floats:
        """Re(U* data), for the file's x in standard form, and else for its y."""
        if data is None:
            return np.zeros(len(self.problem.b) + len(self.cones.multiplicity))
        flat = checked_vector(data, name, self.length if self.problem.standard else self.scalars, self.is_complex)
        return self._adjoint(sparse.coo_array(flat[:, None]), name, role).toarray()[:, 0]

    def _cost_rows(self, C: Data) -> Floats:
        """Of the matrix variables' costs, as one block-diagonal matrix."""
        entries = checked_matrix(C, "C", (self.cones.order,) * 2)
        linear = self.cones.linear
        padded = sparse.coo_array(
            (entries.data, (entries.row + linear, entries.col + linear)), shape=(linear + self.cones.order,) * 2
        )
        return np.append(np.zeros(len(self.problem.b)), self._matrix_rows(padded, "C"))

    def _stacked(self, given: dict[str, Data]) -> sparse.csr_array:
        """Re(U* B V)."""
        variables = self.V.shape[0]
        stacked = sparse.csr_array((len(self.problem.b) + len(self.cones.multiplicity), len(self.problem.c)))
        if "A" in given:
            if self.problem.standard:
                B = checked_matrix(given["A"], "A", (variables, self.length), self.is_complex).conj().T
            else:
                B = checked_matrix(given["A"], "A", (self.scalars, variables))
            stacked += self._adjoint(sparse.coo_array(sparse.csc_array(B) @ self.V.tocsc()), "A", "data")
        if "H" in given:
            H = checked_matrix(given["H"], "H", (self.length - self.scalars, self.scalar_variables))
            stacked += self._block_rows(H, "H", "data", 0) @ self.V[: self.scalar_variables]
        return sparse.csr_array(stacked)

    def _adjoint(self, columns: sparse.coo_array, name: str, role: str) -> Any:
        """Re(U* columns). They may end before the blocks."""
        is_scalar = columns.row < self.scalars
        places = columns.row[is_scalar], columns.col[is_scalar]
        scalars = sparse.csr_array((columns.data[is_scalar], places), shape=(self.scalars, columns.shape[1]))
        padding = sparse.csr_array((len(self.cones.row), columns.shape[1]))
        rows = sparse.vstack([(self.of_scalars.conj().T @ scalars).real, padding])
        return rows + self._block_rows(columns, name, role, self.scalars)

    def _block_rows(self, columns: sparse.coo_array, name: str, role: str, first: int) -> Any:
        """The blocks' part of Re(U* columns), where the blocks start at this row of the columns."""
        kept = (columns.row >= first) & (columns.data != 0)
        shift = self.cones.rows_before_blocks - first
        values = self.block_sign * columns.data[kept]
        entries = Entries(columns.row[kept].astype(np.intp) + shift, columns.col[kept], values)
        rows, missing = self.vector.rows(entries, columns.shape[1])
        if refusal := len(missing) and self._refusal(role):
            raise InputError(f"{name} is not zero at {missing[0] - shift}, but {refusal}")
        return sparse.vstack([sparse.csr_array((len(self.problem.b), columns.shape[1])), rows])


class FileChange(Change):
    _terms: FileTerms

    @cached
    def x(self) -> Any:
        return self._terms.u(self._d) if self._is_standard else self._terms.V @ self._d.x

    @property
    def y(self) -> Any:
        return self._terms.V @ self._d.x if self._is_standard else self._terms.u_at_keys(self._d)[: self._terms.scalars]


class FileGradient(Gradient):
    _terms: FileTerms

    @cached
    def c(self) -> Any:
        return self._terms.side_sign * self._terms.u(self._u) if self._problem.standard else self._cost

    @property
    def b(self) -> Any:
        if self._problem.standard:
            return self._cost
        return self._terms.side_sign * self._terms.u_at_keys(self._u)[: self._terms.scalars]

    @cached
    def A(self) -> Any:
        return self._B.conj().T if self._problem.standard else self._B[: self._terms.scalars]

    @cached
    def C(self) -> sparse.csc_array:
        self._require("C")
        linear = self._problem.cones.linear
        return self._terms.matrix.matrix(self._terms.side_sign * self._u.z, dual=True)[linear:, linear:]

    @cached
    def D(self) -> Floats:
        self._require("D")
        return self._terms.side_sign * self._terms.u(self._u)[self._terms.scalars :]

    @cached
    def H(self) -> sparse.csc_array:
        self._require("H")
        return self._B[self._terms.scalars :, : self._terms.scalar_variables]

    @cached
    def _cost(self) -> Any:
        return -self._terms.cost_sign * (self._terms.V @ self._u.x)

    @cached
    def _B(self) -> sparse.csc_array:
        """-(u dv* + du v*) with the adjoint's dv and du, wherever an entry of B has reached the problem."""
        terms = self._terms
        stacked = sparse.vstack([self._problem.A, self._placed(self._problem.G)])
        row, col = sparse.coo_array(abs(terms.U) @ abs(stacked) @ abs(terms.V).T).coords
        values = terms.u_at_keys(self._point)[row] * (terms.V @ self._u.x)[col].conj()
        values += terms.u_at_keys(self._u)[row] * (terms.V @ self._point.x)[col].conj()
        shape = terms.length, terms.V.shape[0]
        return sparse.csc_array((-terms.matrix_sign * values, (terms.keys[row], col)), shape=shape)
