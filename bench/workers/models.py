"""Solve a random problem by its model in `smcp.models`, and print the JSON of `smcp solve`.

    models.py RECIPE TOLERANCE

RECIPE is JSON: the name of a function below under "family", and its sizes. Each function returns a model and its
arguments. The time of a solve includes the model's checks and set-up.
"""

import gzip
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas

import smcp
from smcp import models

SHORT_SOLVE = 0.5  # seconds; a shorter one is made again, since the first pays for imports and cold caches
PRODUCTS = 200
MNIST_FILES = {"train": "train-{}-ubyte", "test": "t10k-{}-ubyte"}


class Task(NamedTuple):
    model: Callable[..., Any]
    arguments: tuple[Any, ...]
    figures: Callable[[Any], dict[str, float]] = lambda solution: {}  # what else is measured


def l1(rng: np.random.Generator, m: int, n: int) -> Task:
    return Task(models.l1_approximation, (rng.normal(size=(m, n)), rng.normal(size=m)))


def lasso(rng: np.random.Generator, m: int, n: int) -> Task:
    return Task(models.lasso, (rng.normal(size=(m, n)), rng.normal(size=m)))


def _clouds(rng: np.random.Generator, N: int, n: int, classes: int, distance: float) -> tuple[Any, Any]:
    """Standard normal clouds, whose centres are about this far apart."""
    centres, labels = rng.normal(size=(classes, n)) * distance / np.sqrt(2 * n), np.arange(N) % classes
    return centres[labels] + rng.normal(size=(N, n)), labels


def svm(rng: np.random.Generator, N: int, n: int) -> Task:
    return Task(models.svm, _clouds(rng, N, n, 2, 3))


def kernel(rng: np.random.Generator, N: int) -> Task:
    X, labels = _clouds(rng, N, 10, 2, 3)
    squares = (X * X).sum(axis=1)
    return Task(models.svm, (np.exp((2 * X @ X.T - squares - squares[:, None]) / 20), labels, 1.0, "precomputed"))


def _multiclass(X: Any, labels: Any, X_test: Any, test_labels: Any) -> Task:
    """As in the paper, a constant feature is added and C is 100,000 / N."""
    X, X_test = (np.column_stack([each, np.ones(len(each))]) for each in (X, X_test))

    def figures(machine: models.Classifier) -> dict[str, float]:
        return {"test error": float(np.mean(machine.predict(X_test) != test_labels))}

    return Task(models.multiclass_svm, (X, labels, 1e5 / len(X)), figures)


def clouds(rng: np.random.Generator, N: int, n: int) -> Task:
    X, labels = _clouds(np.random.default_rng(n), N + 10_000, n - 1, 10, 6)
    X /= np.sqrt(n)
    return _multiclass(X[10_000:], labels[10_000:], X[:10_000], labels[:10_000])


def digits(rng: np.random.Generator, N: int) -> Task:
    from sklearn.datasets import load_digits

    X, labels = load_digits(return_X_y=True)
    order = rng.permutation(len(X))
    return _multiclass(X[order[:N]] / 16, labels[order[:N]], X[order[N:]] / 16, labels[order[N:]])


def mnist(rng: np.random.Generator, N: int, folder: str) -> Task:
    def read(part: str, kind: str, header: int) -> Any:
        file = Path(folder, MNIST_FILES[part].format(kind))
        content = file.read_bytes() if file.exists() else gzip.decompress(file.with_suffix(".gz").read_bytes())
        return np.frombuffer(content, np.uint8, offset=header)

    labels, test_labels = (read(part, "labels-idx1", 8) for part in MNIST_FILES)
    X, X_test = (read(part, "images-idx3", 16) for part in MNIST_FILES)
    X, X_test = X.reshape(len(labels), -1)[:N], X_test.reshape(len(test_labels), -1)
    return _multiclass(X / 255, labels[:N], X_test / 255, test_labels)


def robust(rng: np.random.Generator, N: int, n: int, t: int) -> Task:
    X, labels = _clouds(rng, N, n, 2, 3)
    return Task(models.robust_svm, (X, labels, rng.normal(size=(t, n, n)) * 0.2 / np.sqrt(n), rng.permutation(N) % t))


def bounded(rng: np.random.Generator, p: int) -> Task:
    """X = I / 2 is feasible."""
    C, *A = (M + M.T for M in (rng.normal(size=(p, p)) for _ in range(p + 1)))
    return Task(models.bounded_sdp, (C, A, [np.trace(M) / 2 for M in A]))


def nuclear(rng: np.random.Generator, n: int) -> Task:
    return Task(models.nuclear_norm_approximation, (rng.normal(size=(n, n, n // 2)), rng.normal(size=(n, n // 2))))


def _cone_data(rng: np.random.Generator, m: int, n: int, size: int, per_column: int) -> tuple[Any, Any, Any, Any]:
    """c, A, b and the heads, with both sides strictly feasible with or without x >= 0. A sparse A is banded."""
    heads = np.arange(0, n, size)
    if per_column:
        rows = (np.arange(n)[:, None] * m // n + rng.integers(20, size=(n, per_column))) % m
        A: Any = sparse.csc_array((rng.normal(size=rows.size), (rows.ravel(), np.repeat(np.arange(n), per_column))))
    else:
        A = rng.normal(size=(m, n))
    x, z = rng.random(n), rng.normal(size=n)
    x[heads], z[heads] = np.sqrt(size), 2 * np.sqrt(size)
    return z + A.T @ rng.normal(size=m), A, A @ x, heads


def cones(rng: np.random.Generator, m: int, n: int, size: int) -> Task:
    c, A, b, heads = _cone_data(rng, m, n, size, 0)
    return Task(models.bounded_socp, (c, A, b, [size] * len(heads), 0.0))


def general(rng: np.random.Generator, m: int, n: int, size: int, per_column: int, bounds: bool) -> Task:
    """The same variables in `smcp.conelp`, with x >= 0 or without. An iteration is timed without the set-up."""
    c, A, b, heads = _cone_data(rng, m, n, size, per_column)
    G = sparse.vstack([-sparse.eye_array(n)] * (1 + bounds))
    dims, ends = {"l": n * bounds, "q": [size] * len(heads)}, dict[int, float]()
    solve = partial(smcp.conelp, callback=lambda progress: ends.update({progress.iteration: progress.seconds}))

    def figures(result: smcp.Result) -> dict[str, float]:
        return {"iteration": float(np.median(np.diff(list(ends.values()))))}

    return Task(solve, (c, G, np.zeros(G.shape[0]), dims, A, b), figures)


def ellipsoid(rng: np.random.Generator, m: int, n: int, central: bool) -> Task:
    X = rng.normal(size=(m, n))

    def product() -> float:
        started = time.perf_counter()
        blas.dgemv(1.0, X.T, X[0], trans=1)
        return time.perf_counter() - started

    return Task(
        models.enclosing_ellipsoid, (X, central), lambda _: {"product": min(product() for _ in range(PRODUCTS))}
    )


FAMILIES: dict[str, Callable[..., Task]] = {
    family.__name__: family
    for family in (l1, lasso, svm, kernel, clouds, digits, mnist, robust, bounded, nuclear, cones, general, ellipsoid)
}


def generate(recipe: dict[str, Any]) -> Task:
    sizes = dict(recipe)
    return FAMILIES[sizes.pop("family")](np.random.default_rng(0), **sizes)


def main(recipe: str, tolerance: str) -> None:
    task, times = generate(json.loads(recipe)), list[float]()
    while len(times) < 2 and sum(times) < SHORT_SOLVE:
        started = time.perf_counter()
        found = task.model(*task.arguments, tol=float(tolerance))
        times.append(time.perf_counter() - started)
    is_model = isinstance(found, models.Solution)
    objective, errors = (found.objective, [found.error]) if is_model else (found.primal_objective, found.dimacs)
    outcome = {"status": found.status, "iterations": found.iterations, "primal_objective": objective, "dimacs": errors}
    print(json.dumps({**outcome, "solve_seconds": min(times), "timings": task.figures(found)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
