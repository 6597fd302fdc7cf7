"""Solve a tiny CVXPY model again and again, by us and by Clarabel in turns, and print the median times as JSON.

loop.py MODEL COUNT

Each model returns its problem, and a function that gives its parameter a new value.
"""

import json
import math
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

import smcp

Model = tuple[cp.Problem, cp.Parameter, Callable[[], Any]]
normal: Callable[..., Any] = partial(np.random.default_rng(0).normal, 0, 1)


def _symmetric(n: int) -> Any:
    A = normal((n, n))
    return A + A.T


def cut(n: int = 12) -> Model:
    C, X = cp.Parameter((n, n), symmetric=True), cp.Variable((n, n), PSD=True)
    return cp.Problem(cp.Minimize(cp.trace(C @ X)), [cp.diag(X) == 1]), C, partial(_symmetric, n)


def lyapunov() -> Model:
    A, P, unit = cp.Parameter((4, 4)), cp.Variable((4, 4), symmetric=True), np.eye(4)
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [P >> unit, A.T @ P + P @ A << -unit])
    return problem, A, lambda: 0.3 * normal((4, 4)) - 2 * unit


def correlation() -> Model:
    M, X = cp.Parameter((10, 10), symmetric=True), cp.Variable((10, 10), PSD=True)
    return cp.Problem(cp.Minimize(cp.norm(X - M, "fro")), [cp.diag(X) == 1]), M, partial(_symmetric, 10)


def lasso() -> Model:
    b, x = cp.Parameter(20), cp.Variable(10)
    return cp.Problem(cp.Minimize(cp.sum_squares(normal((20, 10)) @ x - b) + cp.norm1(x))), b, partial(normal, 20)


def portfolio() -> Model:
    mean, x = cp.Parameter(10), cp.Variable(10, nonneg=True)
    problem = cp.Problem(cp.Maximize(mean @ x - cp.norm(normal((10, 10)) @ x)), [cp.sum(x) == 1])
    return problem, mean, partial(normal, 10)


def entropy() -> Model:
    c, p = cp.Parameter(8), cp.Variable(8)
    return cp.Problem(cp.Maximize(cp.sum(cp.entr(p)) + c @ p), [cp.sum(p) == 1]), c, partial(normal, 8)


def control() -> Model:
    first, x, u = cp.Parameter(4), cp.Variable((4, 11)), cp.Variable((2, 10))
    dynamics = x[:, 1:] == (np.eye(4) + 0.1 * normal((4, 4))) @ x[:, :-1] + normal((4, 2)) @ u
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(x) + cp.sum_squares(u)), [x[:, 0] == first, dynamics, u <= 1, u >= -1]
    )
    return problem, first, lambda: 3 * normal(4)


def main(model: str, count: int) -> None:
    solvers = {"smcp": smcp.CvxpySolver(), "clarabel": cp.CLARABEL}
    first, parameter, draw = globals()[model]()
    problems = {name: cp.Problem(first.objective, first.constraints) for name in solvers}  # each keeps its compilation
    times, agree = {name: list[float]() for name in solvers}, True
    for _ in range(count):
        parameter.value = draw()
        for name, problem in problems.items():
            started = time.perf_counter()
            problem.solve(solver=solvers[name])
            times[name].append(time.perf_counter() - started)
        ours, theirs = (np.asarray(problems[name].value, float).item() for name in ("smcp", "clarabel"))
        agree &= math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-5)
    timings = {name: statistics.median(each) for name, each in times.items()}
    print(json.dumps({"status": "optimal" if agree else "values differ", "timings": timings}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
