"""The matrix of a convex quadratic objective."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot
from smcp.builders._kernels.reading import mirrored
from smcp.builders.inputs import Data, canonical, check_shape, precision, real_matrix, stored_matrix
from smcp.builders.rounding import is_semidefinite, semidefinite_shift
from smcp.errors import InputError
from smcp.result import Result
from smcp.status import INFEASIBLE


class QuadraticTerm(NamedTuple):
    """A symmetric matrix, or None for zero, and what its diagonal needs to make up for the rounding of its entries."""

    stated: sparse.csc_array | None
    shift: Floats

    @property
    def convex(self) -> sparse.csc_array | None:
        """The matrix to solve with."""
        if self.stated is None or not np.count_nonzero(self.shift):
            return self.stated
        return sparse.csc_array(self.stated + sparse.diags_array(self.shift)).sorted_indices()

    def restored(self, result: Result) -> Result:
        """The result of a solve with `convex`, with objectives that leave the shift out and a message that names it."""
        if not np.count_nonzero(self.shift) or result.status in INFEASIBLE:
            return result
        x = result._point.x
        excess = dot(x, self.shift * x) / (-2 if result._problem.standard else 2)
        note = (
            f"P is semidefinite only to its own precision, so up to {self.shift.max():.1e} was added to its diagonal, "
            f"which is worth {abs(excess):.1e} in the objective"
        )
        return replace(
            result,
            primal_objective=result.primal_objective - excess,
            dual_objective=result.dual_objective - excess,
            message="; ".join(filter(None, (result.message, note))),
        )


def quadratic_term(P: Data, variables: int) -> QuadraticTerm:
    """The symmetric matrix with P's lower triangle, which must be semidefinite to its own precision."""
    if P is None:
        return QuadraticTerm(None, np.zeros(variables))
    P = stored_matrix(P, "P")
    check_shape(P, "P", (variables, variables), "to match the number of variables")
    matrix = mirrored(canonical(P, "P"))
    if matrix is None:
        raise InputError("P is upper triangular, but only its lower triangle is read; give P.T or both triangles")
    if len(matrix.data) == 0:
        return QuadraticTerm(None, np.zeros(variables))
    if is_semidefinite(matrix):
        return QuadraticTerm(matrix, np.zeros(variables))
    return QuadraticTerm(matrix, semidefinite_shift(matrix, "P", math.sqrt(precision(real_matrix(P, "P")))))
