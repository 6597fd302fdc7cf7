"""A model of PICOS as a `Problem`, and a `Result` in the model's terms."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from picos.constraints import DummyConstraint
from picos.expressions import QuadraticExpression
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.builders import cone_program
from smcp.builders.bounds import InfiniteBounds
from smcp.builders.inputs import finite
from smcp.builders.quadratic import quadratic_term
from smcp.errors import InputError
from smcp.interfaces.picos.columns import Columns
from smcp.interfaces.picos.memberships import ORDER, ZERO, Membership, membership
from smcp.interfaces.symmetric_duals import shared_evenly
from smcp.result import Result
from smcp.status import Status


class Model:
    """`problem` is a minimisation, without the objective's constant."""

    def __init__(self, model: Any) -> None:
        self._columns = Columns(model.variables.values())
        self._constraints = list(model.constraints.values())
        self._memberships = _memberships(model)
        self._start = offsets(np.array([each.rows for each in self._memberships], np.intp))
        self._M = sparse.csr_array(sparse.block_diag([sparse.coo_array((0, 0)), *(m.M for m in self._memberships)]))

        direction, objective = model.objective.normalized
        self._sign = -1.0 if direction == "max" else 1.0
        P, c, self._constant = self._objective(objective)
        self._term = quadratic_term(P, len(c))

        F, f = self._columns.affine([part for each in self._memberships for part in each.expressions])
        self._check(F, f)
        matrix = -(self._M @ F)
        side = self._M @ f
        equalities = sum(each.rows for each in self._of(ZERO))
        self._bounds = InfiniteBounds(side[equalities:])
        G, A, b = matrix[equalities:], matrix[:equalities], side[:equalities]
        linear = cone_program(c, G, self._bounds.h, self._dims(), A, b)
        self.problem = self._bounds.applied(replace(linear, P=self._term.convex, embedded=True))

    def restored(self, result: Result) -> Result:
        """With the infinite bounds, and the quadratic term as it was stated."""
        return self._bounds.restored(self._term.restored(result))

    def value(self, result: Result) -> float:
        return float(self._sign * result.primal_objective + self._constant)

    def primals(self, result: Result) -> dict[Any, list[float]]:
        return self._columns.values(result.x)

    def duals(self, result: Result) -> dict[Any, Floats]:
        """Each constraint's multiplier, in its shape. That of a constraint which restricts nothing is zero."""
        stacked = self._M.T @ self._multipliers(result)
        parts = np.split(stacked, self._start[1:])
        found = {each.constraint: part for each, part in zip(self._memberships, parts, strict=False)}
        return {each: found.get(each, np.zeros(len(each))).reshape(each.size, order="F") for each in self._constraints}

    def _of(self, cone: str) -> list[Membership]:
        return [each for each in self._memberships if each.cone == cone]

    def _dims(self) -> dict[str, Any]:
        return {
            "l": sum(each.rows for each in self._of("l")),
            "q": [each.rows for each in self._of("q")],
            "s": [math.isqrt(each.rows) for each in self._of("s")],
            "ep": len(self._of("ep")),
        }

    def _objective(self, objective: Any) -> tuple[sparse.csc_array | None, Floats, float]:
        """P and c of the minimisation, and the constant as it was stated."""
        P = None
        if isinstance(objective, QuadraticExpression):
            P = self._sign * self._columns.hessian(objective)
            objective = objective.aff
        gradient, constant = self._columns.affine([objective])
        c = self._sign * gradient.toarray()[0]
        return P, finite(c, "the objective"), float(finite(constant, "the objective")[0])

    def _check(self, F: sparse.csr_array, f: Floats) -> None:
        """Only the bound of an inequality may be infinite."""
        owner = np.repeat(np.arange(len(self._memberships)), np.diff(self._start))
        is_linear = np.array([each.cone == "l" for each in self._memberships], bool)[owner]
        is_bad = np.isnan(f) | (np.isinf(f) & ~is_linear)
        is_bad[F.tocoo().row[~np.isfinite(F.data)]] = True
        if is_bad.any():
            culprit = self._memberships[owner[is_bad.argmax()]].constraint
            raise InputError(f"the constraint {culprit} has NaN or infinity in its data")

    def _multipliers(self, result: Result) -> Floats:
        """y and z. A symmetric matrix's entries (i, j) and (j, i) give the same row twice, and share its multiplier."""
        problem = self.problem
        equalities = _mirror_images(self._of(ZERO))
        inequalities = _mirror_images(self._of("l"))
        b = problem.b if result.status == Status.PRIMAL_INFEASIBLE else None
        y = shared_evenly(result.y.copy(), equalities, problem.A, b, (1, -1))
        z = shared_evenly(result.z.copy(), inequalities, problem.G, problem.h, (1,))
        return np.concatenate([y, z])


def _mirror_images(memberships: list[Membership]) -> Indices:
    """For each row, that of the transposed entry, or itself.

    PICOS writes a complex equality as its real part above its imaginary part, so 2n x n is taken as two squares.
    """
    parts = [np.zeros(0, np.intp)]
    start = 0
    for each in memberships:
        height, width = each.constraint.size
        places = start + np.arange(each.rows)
        if height in (width, 2 * width):
            places = places.reshape(width, -1, width).transpose().ravel()  # by column, square and row
        parts.append(places)
        start += each.rows
    return np.concatenate(parts)


def _memberships(model: Any) -> list[Membership]:
    """Those of the constraints and of the variables' own bounds, in the order of the rows."""
    stated = [each for each in model.constraints.values() if not isinstance(each, DummyConstraint)]
    bounds = [variable.bound_constraint for variable in model.variables.values()]
    found = [membership(each) for each in stated + bounds if each is not None]
    return sorted(found, key=lambda each: ORDER.index(each.cone))
