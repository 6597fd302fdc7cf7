"""The smallest maximum eigenvalue of an affine family of symmetric matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.builders import lmi
from smcp.builders.inputs import Data, matrix_list, square_matrix
from smcp.driver.solve import solve
from smcp.errors import explains_memory
from smcp.models.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Combination(Solution):
    x: Floats


@explains_memory("give it less data")
def min_max_eigenvalue(F0: Data, F: Data, **settings: Any) -> Combination:
    """Minimise the largest eigenvalue of F0 + sum x[i] F[i]. Sparse matrices are solved on their pattern.

    The solution has `x`. If there is no lower bound the status is `dual_infeasible`, and sum x[i] F[i] is negative
    definite.
    """
    F0, F = square_matrix(F0, "F0"), matrix_list(F, "F")
    problem = lmi(np.append(np.zeros(len(F)), 1), F0, [*F, sparse.eye_array(F0.shape[0])])  # in (-x, the eigenvalue)
    result = solve(problem, **settings)
    return Combination._of(result, result.primal_objective, x=-result.x[:-1])
