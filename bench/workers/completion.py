"""Complete a planted square matrix, and print JSON as `smcp solve` does.

    completion.py ORDER FORM FACTORS SEED TOL

FORM is `model` or `sdp`. FACTORS is `gaussian`, or `incoherent` for rows of one length. A long Gaussian row with few
observations often makes another matrix the one of least nuclear norm. The time includes building the problem. The
status is `not planted` if the answer is optimal and yet far from the planted matrix.
"""

import json
import sys
import time

import numpy as np
from scipy import sparse

import smcp
from smcp import models
from smcp.models.completion import completion_problem

RANK = 3
OVERSAMPLING = 6  # observations for each degree of freedom
RECOVERED = 1000  # times the tolerance: the distance from the planted matrix, relative in the Frobenius norm


def distance(left: np.ndarray, right: np.ndarray, U: np.ndarray, V: np.ndarray) -> float:
    """Of left right' from U V', relative to the latter. Neither is formed."""

    def norm(A: np.ndarray, B: np.ndarray) -> float:
        return float(np.linalg.norm(np.linalg.qr(A).R @ np.linalg.qr(B).R.T))

    return norm(np.hstack([left, -U]), np.hstack([right, V])) / norm(U, V)


def main(order: str, form: str, factors: str, seed: str, tolerance: str) -> None:
    n = int(order)
    tol = float(tolerance)
    rng = np.random.default_rng(int(seed))
    rows = rng.normal(size=(2, n, RANK))
    if factors == "incoherent":
        rows /= np.linalg.norm(rows, axis=2, keepdims=True)
    U, V = rows
    count = min(OVERSAMPLING * RANK * (2 * n - RANK), n * n)
    row, col = np.divmod(rng.choice(n * n, count, replace=False), n)
    values = np.einsum("ij,ij->i", U[row], V[col])
    started = time.perf_counter()
    if form == "model":
        found = models.matrix_completion(sparse.coo_array((values, (row, col)), (n, n)), tol=tol)
        left = found.left
        right = found.right
        report = {"status": found.status, "iterations": found.iterations, "dimacs": [found.error]}
    else:
        result = smcp.solve(completion_problem(2 * n, row, n + col, values), tol=tol)
        left, right = np.split(result.low_rank_factor(), 2)
        report = {name: getattr(result, name) for name in ("status", "iterations", "dimacs", "method")}
    seconds = time.perf_counter() - started
    if report["status"] == "optimal" and distance(left, right, U, V) > RECOVERED * tol:
        report["status"] = "not planted"
    print(json.dumps(report | {"solve_seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
