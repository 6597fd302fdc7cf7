"""The CVXPY models on which derivatives are timed. Each has one variable, and seeded values for its parameters."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from bench.derivatives.planted import Program


class Model(NamedTuple):
    problem: Any
    variable: Any
    values: dict[Any, Any]  # by parameter; with a leading axis in a batch


def _symmetric(M: Any) -> Any:
    return (M + M.swapaxes(-1, -2)) / 2


def max_cut(n: int, rng: np.random.Generator) -> Model:
    C = cp.Parameter((n, n))
    X = cp.Variable((n, n), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(C, X))), [cp.diag(X) == 1])
    return Model(problem, X, {C: _symmetric(rng.normal(size=(n, n)))})


def lyapunov(n: int, rng: np.random.Generator) -> Model:
    A = cp.Parameter((n, n))
    P = cp.Variable((n, n), symmetric=True)
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -np.eye(n), P >> 0])
    return Model(problem, P, {A: rng.normal(size=(n, n)) / np.sqrt(n) - 1.5 * np.eye(n)})


def portfolio(n: int, rng: np.random.Generator) -> Model:
    """A factor model of the risk, with a factor for each ten assets."""
    returns = cp.Parameter(n)
    x = cp.Variable(n)
    loadings = rng.normal(size=(n // 10, n)) / np.sqrt(n // 10)
    risk = cp.sum_squares(loadings @ x) + cp.sum_squares(cp.multiply(rng.uniform(0.5, 1.5, n), x))
    problem = cp.Problem(cp.Maximize(returns @ x - risk), [cp.sum(x) == 1, x >= 0])
    return Model(problem, x, {returns: 0.05 * rng.normal(size=n)})


def qps(n: int, count: int, rng: np.random.Generator) -> Model:
    """With n shared inequalities, and their own costs and bounds."""
    q = cp.Parameter(n)
    G = cp.Parameter((n, n))
    h = cp.Parameter(n)
    x = cp.Variable(n)
    root = rng.normal(size=(n, n))
    P = root @ root.T / n + 0.1 * np.eye(n)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x), [G @ x <= h])
    values = {q: rng.normal(size=(count, n)), G: rng.normal(size=(n, n)), h: rng.uniform(0.1, 1, (count, n))}
    return Model(problem, x, values)


def sdps(n: int, count: int, rng: np.random.Generator) -> Model:
    """Max-cut relaxations, with their own costs."""
    model = max_cut(n, rng)
    return model._replace(values={C: _symmetric(rng.normal(size=(count, n, n))) for C in model.values})


def of_program(program: Program) -> Model:
    """With the parameters c, b and h."""
    data = program.data
    dims = program.dims
    c, b, h = (cp.Parameter(len(data[name])) for name in "cbh")
    x = cp.Variable(c.size)
    s = h - data["G"] @ x
    first = dims.get("l", 0)
    constraints = [data["A"] @ x == b, *([s[:first] >= 0] if first else [])]
    for size in dims.get("q", []):
        constraints.append(cp.SOC(s[first], s[first + 1 : first + size]))
        first += size
    for order in dims.get("s", []):
        constraints.append(cp.reshape(s[first : first + order**2], (order, order), "F") >> 0)
        first += order**2
    for exponent in [None] * dims.get("ep", 0) + dims.get("p", []):
        triple = s[first], s[first + 1], s[first + 2]
        constraints.append(cp.ExpCone(*triple) if exponent is None else cp.PowCone3D(*triple, exponent))
        first += 3
    cost = c @ x + cp.quad_form(x, data["P"]) / 2 if "P" in data else c @ x
    return Model(cp.Problem(cp.Minimize(cost), constraints), x, {c: data["c"], b: data["b"], h: data["h"]})


SINGLE = {"max-cut": max_cut, "lyapunov": lyapunov, "portfolio": portfolio}
BATCHES = {"qp": qps, "sdp": sdps}
