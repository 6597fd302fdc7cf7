"""CVXPY models with one planted conflict among constraints that hold at zero, and a judge of any conflict."""

from typing import Any

import cvxpy as cp
import numpy as np

CONES = "linear", "second-order", "semidefinite", "hermitian", "exponential", "power"
VARIABLES = 12


def planted(cone: str, seed: int) -> Any:
    rng = np.random.default_rng(seed)
    x = cp.Variable(VARIABLES, name="x", bounds=[-50, 50])
    i, j, k = rng.choice(VARIABLES, 3, replace=False).tolist()
    size = rng.uniform(1, 3)
    caps = np.full(VARIABLES, 40.0)
    caps[[i, j]] = size
    constraints = [x <= caps, rng.normal(size=(15, VARIABLES)) @ x <= 1000, cp.norm(x) <= 200]
    if cone == "linear":
        constraints += [x[i] + x[j] - x[k] >= 2 * size + 1, x[k] == 0.5]
    elif cone == "second-order":
        constraints += [cp.norm(cp.hstack([x[k], 1])) <= x[i] + x[j], x[k] >= 2 * size]
    elif cone == "exponential":
        constraints += [cp.exp(x[k]) <= x[i] + x[j], x[k] >= np.log(2 * size) + 0.1]
    elif cone == "power":
        constraints += [cp.PowCone3D(x[i], x[j], x[k], rng.uniform(0.2, 0.8)), x[k] >= size + 0.1]
    else:
        is_complex = cone == "hermitian"
        X = cp.Variable((4, 4), name="X", hermitian=is_complex, PSD=not is_complex)
        diagonal = cp.real(cp.diag(X)) if is_complex else cp.diag(X)
        corner = cp.imag(X[0, 3]) if is_complex else X[0, 3]
        constraints += [diagonal <= cp.hstack([x[i], 30, 30, x[j]]), corner >= size + 0.1]
        constraints += [X >> 0] if is_complex else []
    return cp.Problem(cp.Minimize(cp.sum(x)), [constraints[place] for place in rng.permutation(len(constraints))])


def members(conflict: Any) -> list[Any]:
    """A constraint for each entry, on variables without their signs, bounds and definiteness."""
    plain: dict[int, Any] = {}
    listed = []
    for item in conflict:
        for variable in item.constraint.variables():
            structure = {"hermitian": variable.attributes["hermitian"], "symmetric": variable.attributes["PSD"]}
            plain.setdefault(id(variable), cp.Variable(variable.shape, **structure))
        whole = item.constraint.tree_copy(plain)
        listed += [type(whole)(whole.expr[entry], cp.Constant(0)) for entry in item.entries] or [whole]
    return listed


def is_irreducible(conflict: Any, solver: Any) -> bool:
    """Infeasible by itself, and feasible without any one member."""

    def status(constraints: list[Any]) -> str:
        problem = cp.Problem(cp.Minimize(0), constraints)
        problem.solve(solver=solver)
        return problem.status

    listed = members(conflict)
    rests = (listed[:k] + listed[k + 1 :] for k in range(len(listed)))
    return status(listed) == cp.INFEASIBLE and all(status(rest) == cp.OPTIMAL for rest in rests)
