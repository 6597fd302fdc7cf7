"""Estimate one inverse covariance, time that and its baseline, and print the figures as JSON.

covariance.py graphical-lasso|covariance-selection|scikit-learn RECIPE
"""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import io, sparse
from scipy.linalg import blas

import chompack
from bench.workers import gaussians
from chompack.arrays import Floats
from smcp import models

SHORT = 2.0  # seconds; a longer call is not repeated
TILE = 2000
PEER_ITERATIONS = 10_000  # so that only the clock stops it
TIGHTENINGS = 1, 1e-2, 1e-4  # of the peer's inner tolerance, until it keeps W definite. Only the last try is timed

Recipe = dict[str, Any]


def timed(call: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    least = math.inf
    for _ in range(repeats):
        started = time.perf_counter()
        value = call()
        least = min(least, time.perf_counter() - started)
        if least > SHORT:
            break
    return value, least


def covariance_of(recipe: Recipe) -> Floats:
    if "file" in recipe:
        return np.ascontiguousarray(io.loadmat(recipe["file"])["S"])
    X = gaussians.samples(recipe["graph"], recipe["order"], recipe["count"])
    return blas.dgemm(1 / len(X), X.T, X.T, trans_b=1).T


def dense_error(S: Floats, K: Floats, weight: float) -> float:
    excess = np.linalg.inv(K) - S
    weights = weight * (1 - np.eye(len(S)))
    errors = np.where(K != 0, abs(excess - weights * np.sign(K)), abs(excess) - weights)
    return float((errors / np.sqrt(np.outer(S.diagonal(), S.diagonal()))).max())


def figures(solution: Any, seconds: float) -> dict[str, Any]:
    K = solution.inverse_covariance
    return {
        "status": solution.status,
        "primal_objective": solution.objective,
        "iterations": solution.iterations,
        "dimacs": [solution.error],
        "solve_seconds": seconds,
        "message": f"{K.nnz / K.shape[0] - 1:.1f}",
    }


def forming(X: Floats, baseline: str) -> Callable[[], object]:
    """One triangle of X'X, into memory that has been touched."""
    if baseline == "dsyrk":
        S = np.ones((X.shape[1],) * 2, order="F")
        return lambda: blas.dsyrk(1.0, X.T, c=S, overwrite_c=1)
    X = np.asfortranarray(X)
    side = min(TILE, X.shape[1])
    tile = np.ones((side, side), order="F")
    panels = [X[:, first : first + side] for first in range(0, X.shape[1] - side + 1, side)]

    def in_tiles() -> None:
        for k, left in enumerate(panels):
            for right in panels[k:]:
                blas.dgemm(1.0, left, right, c=tile, trans_a=1, overwrite_c=1)

    return in_tiles


def lasso(recipe: Recipe) -> dict[str, Any]:
    weight = recipe["weight"]
    tol = recipe["tol"]
    repeats = recipe["repeats"]
    if "baseline" in recipe:
        X = gaussians.samples(recipe["graph"], recipe["order"], recipe["count"])
        solution, seconds = timed(lambda: models.graphical_lasso(samples=X, weight=weight, tol=tol), repeats)
        return figures(solution, seconds) | {"timings": {"baseline": timed(forming(X, recipe["baseline"]), repeats)[1]}}
    S = covariance_of(recipe)
    solution, seconds = timed(lambda: models.graphical_lasso(S, weight, tol=tol), repeats)
    if solution.status == "optimal" and dense_error(S, solution.inverse_covariance.toarray(), weight) > tol:
        return figures(solution, seconds) | {"status": "false optimal"}
    return figures(solution, seconds)


def selection(recipe: Recipe) -> dict[str, Any]:
    """From the exact covariances of a model, whose inverse is then the answer."""
    K = gaussians.precision(recipe["graph"], recipe["order"])
    S = sparse.csc_array(gaussians.factor(K).projected_inverse().to_scipy().multiply(K != 0))
    solution, seconds = timed(lambda: models.covariance_selection(S, K, tol=recipe["tol"]), recipe["repeats"])
    embedded = chompack.ChordalMatrix(chompack.CliqueTree(K), K)
    baseline = timed(lambda: embedded.cholesky().projected_inverse(), recipe["repeats"])[1]
    found = figures(solution, seconds) | {"timings": {"baseline": baseline}}
    if solution.status == "optimal" and abs(solution.inverse_covariance - K).max() > 100 * recipe["tol"]:
        return found | {"status": "false optimal"}
    return found


def scikit_learn(recipe: Recipe) -> dict[str, Any]:
    from sklearn.covariance import graphical_lasso

    S = covariance_of(recipe)
    weight = recipe["weight"]
    fit = partial(graphical_lasso, S, weight, tol=recipe["tol"] * len(S), max_iter=PEER_ITERATIONS, return_n_iter=True)
    for tightening in TIGHTENINGS:
        started = time.perf_counter()
        with suppress(FloatingPointError), warnings.catch_warnings(action="ignore"):
            answer, seconds = timed(partial(fit, enet_tol=tightening * recipe["tol"]), recipe["repeats"])
            break
    else:
        return {"status": "numerical_error", "solve_seconds": time.perf_counter() - started}
    _, K, iterations = answer
    objective = np.sum(S * K) - np.linalg.slogdet(K)[1] + weight * (abs(K).sum() - K.trace())
    status = "optimal" if iterations < PEER_ITERATIONS else "iteration_limit"
    return {"status": status, "primal_objective": objective, "iterations": iterations, "solve_seconds": seconds}


CONTESTANTS = {"graphical-lasso": lasso, "covariance-selection": selection, "scikit-learn": scikit_learn}

if __name__ == "__main__":
    print(json.dumps(CONTESTANTS[sys.argv[1]](json.loads(sys.argv[2]))))
