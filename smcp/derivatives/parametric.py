"""A cone program whose data is affine in a vector of parameters, as CVXPY compiles a DPP model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from chompack.caching import cached
from smcp.algebra.filling import filled, positions, thinned
from smcp.algebra.triangles import with_values
from smcp.derivatives.forms import Form, Forms, Sides
from smcp.derivatives.tangents import CURVED, Probe, Regime, Tangents, noise
from smcp.driver.batches.admission import naming
from smcp.interfaces.cvxpy_data import Model, cvxpy_rows, whole_cones
from smcp.kkt.protocol import Solution
from smcp.problem import Problem
from smcp.result import Result
from smcp.settings import DEFAULT


class Affine:
    """A sparse matrix whose entries (row, col), sorted by column, are `coefficients` times the parameters and a 1."""

    def __init__(self, tensor: Any, height: int) -> None:
        entries = sparse.coo_array(tensor)
        keys, place = np.unique(entries.row, return_inverse=True)
        self.height = height
        self.col, self.row = np.divmod(keys.astype(np.intp), max(height, 1))
        self.coefficients = sparse.csr_array((entries.data, (place, entries.col)), (len(keys), tensor.shape[1]))

    def matrices(self, vectors: Floats, width: int, sign: float = 1.0) -> Iterator[tuple[sparse.csc_array, Floats]]:
        """For each row of parameters: so many first columns times the sign, and the next one."""
        starts = np.searchsorted(self.col, np.arange(width + 1))
        end = starts[-1]
        pattern = sparse.csc_array((np.ones(end), self.row[:end], starts), shape=(self.height, width))
        pattern.sum_duplicates()  # there are none, which every copy then knows
        matrix = None
        read = np.unique(self.coefficients[:end, :-1].indices)
        is_shared = (vectors[:, read] == vectors[:1, read]).all()
        in_matrix = self.coefficients[:end]
        in_column = self.coefficients[end:]
        for vector in np.column_stack([vectors, np.ones(len(vectors))]):
            if matrix is None or not is_shared:
                matrix = with_values(pattern, sign * (in_matrix @ vector))
            yield matrix, _summed(self.row[end:], in_column @ vector, self.height)


class Varying:
    """The entries of an `Affine` that depend on the parameters."""

    def __init__(self, affine: Affine) -> None:
        coefficients = affine.coefficients[:, :-1]
        varies = np.diff(coefficients.indptr) > 0
        self.row = affine.row[varies]
        self.col = affine.col[varies]
        self.coefficients = coefficients[varies]
        self.transposed = self.coefficients.T


class Parametric:
    """CVXPY's constraints are M [x; 1] in the cones, with the equalities first. So M is [-A b; -G h]."""

    def __init__(self, program: Any) -> None:
        self.dims = program.cone_dims
        self.n = program.x.size
        self.equalities = self.dims.zero
        self.cones = whole_cones(self.dims)
        self.M = Affine(program.A, program.constr_size)
        self.c = Affine(program.q[: self.n], self.n)
        self.P = None if program.P is None else Affine(program.P, self.n)
        self.forms = Forms(DEFAULT)
        self.noise = noise(program.total_param_size)
        self.varying_M = Varying(self.M)
        self.varying_c = Varying(self.c)
        self.varying_P = None if self.P is None else Varying(self.P)

    @cached
    def _cvxpy_rows(self) -> Indices:
        return self.equalities + cvxpy_rows(self.cones)

    @cached
    def _varies(self) -> Any:
        """Of each row of the whole cones."""
        return np.isin(self._cvxpy_rows, self.varying_M.row)

    def problems(self, vectors: Floats) -> list[Problem]:
        """One for each row of parameters."""
        model = Model()
        costs = self.c.matrices(vectors, 0)
        quadratics = None if self.P is None else self.P.matrices(vectors, self.n)
        problems = []
        for index, (matrix, side) in enumerate(self.M.matrices(vectors, self.n, sign=-1.0)):
            with naming(index):
                linear, bounds = model.linear_part({"dims": self.dims, "c": next(costs)[1], "A": matrix, "b": side})
                term = model.quadratic_term(None if quadratics is None else next(quadratics)[0], self.n)
                problems.append(thinned(bounds.applied(replace(linear, P=term.convex, embedded=True))))
        return problems

    def on_structural_pattern(self, problem: Problem) -> Problem:
        """A solve leaves out the entries of the blocks that are zero at the present parameters."""
        return problem if problem.cones.is_dense else thinned(filled(problem), spared=self._varies)

    def rows_of(self, form: Form) -> Indices:
        """CVXPY's number for each row of the form's cones."""
        cones = form.cones
        if cones.is_dense:
            return self._cvxpy_rows
        return self._cvxpy_rows[np.append(np.arange(cones.vector_rows), positions(cones, cones.row, cones.col))]


class Linearisation:
    """The derivative of x in the parameters, at a solution. Only the `observed` entries of x need have one."""

    def __init__(
        self,
        parametric: Parametric,
        result: Result,
        vector: Floats,
        observed: Indices,
        smoothing: float,
        curved: Regime = CURVED,
    ) -> None:
        self.parametric = parametric
        problem = parametric.on_structural_pattern(result._problem)
        probe = partial(self._probe, vector, observed)
        self.tangents = Tangents(problem, result._point, probe, smoothing, parametric.forms, curved)
        self._stand_at(self.tangents.form, self.tangents.point)

    def _stand_at(self, form: Form, point: Solution) -> None:
        self.rows = self.parametric.rows_of(form)
        self.multiplicity = form.cones.multiplicity
        self.x = np.append(point.x, 1.0)
        self.multipliers = self._multipliers(point)

    def _multipliers(self, d: Solution) -> Floats:
        """Of the rows of M."""
        multipliers = np.zeros(self.parametric.M.height)
        multipliers[: len(d.y)] = d.y
        multipliers[self.rows] = self.multiplicity * d.z
        return multipliers

    def _probe(self, vector: Floats, observed: Indices, form: Form, solution: Solution) -> Probe:
        """Each parameter changes by about its own size, or by the mean one if it is zero or an infinite bound."""
        self._stand_at(form, solution)
        sizes = np.where(np.isfinite(vector), abs(vector), 0.0)
        change = self.parametric.noise * np.where(sizes > 0, sizes, sizes.sum() / max(len(sizes), 1) or 1.0)
        units = form.units.x[observed]
        return Probe(self._sides(change), lambda d: d.x[observed] / units)

    def _sides(self, change: Floats) -> Sides:
        own = self.parametric
        M = own.varying_M
        values = M.coefficients @ change
        bx = _summed(M.col, values * self.multipliers[M.row], own.n + 1)[:-1]
        bx[own.varying_c.row] -= own.varying_c.coefficients @ change
        if (P := own.varying_P) is not None and len(P.row):
            halves = P.coefficients @ change / 2
            bx -= _summed(P.row, halves * self.x[P.col], own.n) + _summed(P.col, halves * self.x[P.row], own.n)
        slack = _summed(M.row, values * self.x[M.col], own.M.height)
        return Sides(bx, slack[: own.equalities], slack[self.rows])

    def forward(self, change: Floats) -> Floats:
        return self.tangents.solve(self._sides(change)).x

    def backward(self, gradient: Floats) -> Floats:
        own = self.parametric
        u = self.tangents.solve(Sides(gradient, np.zeros(own.equalities), np.zeros(len(self.rows))))
        ux = np.append(u.x, 0.0)
        M = own.varying_M
        pulled = M.transposed @ (self._multipliers(u)[M.row] * self.x[M.col] + self.multipliers[M.row] * ux[M.col])
        pulled -= own.varying_c.transposed @ ux[own.varying_c.row]
        if (P := own.varying_P) is not None and len(P.row):
            pulled -= P.transposed @ (ux[P.row] * self.x[P.col] + ux[P.col] * self.x[P.row]) / 2
        return pulled


def _summed(index: Indices, values: Floats, size: int) -> Floats:
    return np.bincount(index, values, size).astype(float, copy=False)
