"""Solve a max-cut problem as a CVXPY model with a matrix variable, and print JSON as `smcp solve` does.

    modelling.py FILE STYLE SOLVER TOL THREADS

FILE is the problem in SDPA's format, and STYLE a key of STYLES. The errors are computed here, alike for every solver.
"""

import json
import sys
import time
from typing import Any

import numpy as np
from scipy import linalg, sparse

import smcp
from smcp.algebra.triangles import on_pattern

STYLES: dict[str, dict[str, Any]] = {"psd": {"PSD": True}, "symmetric": {"symmetric": True}, "square": {}}


def errors(C: np.ndarray, X: np.ndarray, y: np.ndarray) -> list[float]:
    """The DIMACS errors of max C.X subject to diag(X) = 1, but for the two that vanish with S = diag(y) - C."""
    primal, dual = np.sum(C * X), y.sum()
    X_least, S_least = (linalg.eigvalsh(M, subset_by_index=(0, 0))[0] for M in ((X + X.T) / 2, np.diag(y) - C))
    return [
        float(linalg.norm(X.diagonal() - 1)) / 2,
        max(0.0, -X_least) / 2,
        max(0.0, -S_least) / (1 + np.abs(C).max()),
        (dual - primal) / (1 + abs(primal) + abs(dual)),
    ]


def main(file: str, style: str, name: str, tol: str, threads: str) -> None:
    import cvxpy as cp

    solver, options = {
        "smcp": (smcp.CvxpySolver(), {"tol": float(tol), "threads": int(threads)}),
        "clarabel": (cp.CLARABEL, dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), float(tol))),
        "scs": (cp.SCS, dict.fromkeys(("eps_abs", "eps_rel"), float(tol))),
    }[name]
    source = smcp.read(file)
    lower = on_pattern(source.cones, -source.h)
    C = lower + sparse.tril(lower, -1).T

    started = time.perf_counter()
    X = cp.Variable(C.shape, **STYLES[style])
    unit = cp.diag(X) == 1
    problem = cp.Problem(cp.Maximize(cp.trace(C @ X)), [unit] if X.is_psd() else [unit, X >> 0])
    data, chain, inverse = problem.get_problem_data(solver, solver_opts={})
    compiled = time.perf_counter()
    solution = chain.solve_via_data(problem, data, solver_opts=options)
    solved = time.perf_counter()
    problem.unpack_results(solution, chain, inverse)
    report = {
        "status": problem.status,
        "iterations": problem.solver_stats.num_iters,
        "primal_objective": problem.value,
        "solve_seconds": solved - compiled,
        "timings": {"cvxpy": compiled - started + time.perf_counter() - solved},
        "dimacs": None if X.value is None else errors(C.toarray(), np.asarray(X.value), np.asarray(unit.dual_value)),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(*sys.argv[1:])
