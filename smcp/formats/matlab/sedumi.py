"""SeDuMi's form of min c'x s.t. Ax = b, x in K: the variables A, b, c and K."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from smcp.errors import InputError
from smcp.formats.matlab.complex_fields import complex_problem, declares_complex
from smcp.formats.matlab.standard import Cone, standard_problem, vectorised
from smcp.formats.matlab.values import Nonzeros, Structure, column, is_unset, listed, real_matrix
from smcp.formats.notices import warn
from smcp.problem import Problem
from smcp.runtime import limits

# Fields of K that state another problem, in SeDuMi, YALMIP or SCS. Like SeDuMi, we pass over those we do not know.
_UNSUPPORTED = {
    **dict.fromkeys(["e", "ep", "ed"], "exponential cones"),
    "p": "power cones",
    "c": "complementarity constraints",
    "m": "a log-determinant in the objective",
}


def read_sedumi(variables: Structure, A: str, c: str) -> Problem:
    """A and c are the names under which these two were saved."""
    K = variables["K"]
    cone = _read_cone(K)
    is_complex = declares_complex(K)
    At = _read_constraints(A, variables[A], K, int(cone.block_starts[-1]))
    limits.check_limit("the number of constraints", At.shape[1], limits.MAX_CONSTRAINTS)
    b = column("b", variables["b"], At.shape[1], "the number of constraints", is_complex)
    cost = _read_cost(c, variables[c], cone, is_complex)
    cone.check_filled(At.shape[1], At.nnz + cost.nnz + b.nnz)
    data = sparse.hstack([cost, At], format="coo")
    problem = complex_problem(K, b, data, cone) if is_complex else standard_problem(b, data, cone)
    _warn_of_relaxation(K, cone)
    return problem


def _read_cone(K: Any) -> Cone:
    if not isinstance(K, dict):
        raise InputError("K is not a structure, or is an array of them")
    for name, meaning in _UNSUPPORTED.items():
        if name in K and not is_unset(K[name]):
            raise InputError(f"K.{name} declares {meaning}; only the cones K.f, K.l, K.q, K.r, K.s and K.z are read")
    free, linear, quadratic, rotated, real, hermitian = (listed(K, name) for name in "flqrsz")
    cone = Cone.of_sizes("K", free, linear, quadratic, rotated, np.append(real, hermitian))
    if (cone.rotated < 2).any():
        raise InputError("K.r has a cone of size 1, but a rotated cone has at least 2 entries")
    return cone


def _read_constraints(name: str, value: Any, K: Structure, length: int) -> sparse.coo_array:
    """A', whichever way it is stored. As in SeDuMi, a square matrix is A' whatever its name."""
    matrix = real_matrix(name, value, declares_complex(K))
    rows, columns = matrix.shape
    if rows == columns == 0:
        return sparse.coo_array((length, 0))
    if length not in matrix.shape:
        fields = "f, l, q, r and s"
        if len(listed(K, "z")):
            fields = "f, l, q, r, s and z; K.z is read as SeDuMi's Hermitian blocks, not as the zero cone of SCS"
        raise InputError(f"{name} is {rows} x {columns}, but K describes {length} variables in {fields}")
    return matrix if rows == length else matrix.conj().T


def _read_cost(name: str, value: Any, cone: Cone, is_complex: bool) -> sparse.coo_array:
    """A matrix stands for c(:), or for its diagonal blocks if the whole cone is semidefinite."""
    cost, length = real_matrix(name, value, is_complex), int(cone.block_starts[-1])
    if min(cost.shape) > 1 and math.prod(cost.shape) == length:
        return sparse.coo_array(cost.reshape((length, 1), order="F"))
    if cone.block_starts[0] == 0 and cost.shape[0] == cost.shape[1] == cone.semidefinite.sum() > 1:
        return vectorised(name, Nonzeros.of(cost), cone.semidefinite).to_sparse()
    return column(name, cost, length, "the length that K describes", is_complex)


def _warn_of_relaxation(K: Structure, cone: Cone) -> None:
    """YALMIP's constraints that are not convex. Without any, its ranks are the orders of the last blocks."""
    ignored = {"sos": "special ordered sets"} if not is_unset(K.get("sos", "")) else {}
    for name in "rank", "dualrank":
        if isinstance(ranks := K.get(name), np.ndarray) and ranks.dtype != object:
            pairs = zip(ranks.ravel()[::-1], cone.semidefinite[::-1], strict=False)
            if any(0 < rank < order for rank, order in pairs):
                ignored[name] = "a bound on a block's rank"
    for name, meaning in ignored.items():
        warn(f"K.{name} asks for {meaning}; it is ignored, which leaves the continuous relaxation")
