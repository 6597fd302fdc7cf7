"""Solve what `smcp solve` cannot read, and print the same JSON.

    library.py SOURCE SETTINGS

SOURCE is a Maros-Meszaros QP, or a generator's keywords in JSON. SETTINGS are those of `smcp.solve`, in JSON.
"""

import json
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import smcp
from smcp.builders import cone_program

INFINITE_BOUND = 1e19
REPORTED = ("status", "iterations", "dimacs", "certificate_error", "message", "method")


def is_quadratic(path: Path) -> bool:
    from scipy.io import whosmat

    return path.suffix == ".mat" and {"P", "q", "l", "u"} <= {name for name, *_ in whosmat(path)}


def read_quadratic(path: Path) -> tuple[dict[str, Any], float]:
    """The arguments of `smcp.coneqp`, and r, for the problem min x'Px/2 + q'x + r subject to l <= Ax <= u."""
    from scipy.io import loadmat

    data = loadmat(path, spmatrix=False)
    q, r, lower, upper = (np.asarray(data[name], float).ravel() for name in "qrlu")
    return {"P": data["P"], "q": q, **two_sided(data["A"], lower, upper)}, float(r[0])


def two_sided(matrix: Any, lower: np.ndarray, upper: np.ndarray) -> dict[str, Any]:
    """The G, h, A and b that state lower <= matrix x <= upper."""
    rows = sparse.csr_array(matrix, dtype=float)
    equal = lower == upper
    above = ~equal & (upper < INFINITE_BOUND)
    below = ~equal & (lower > -INFINITE_BOUND)
    G = sparse.vstack([rows[above], -rows[below]])
    h = np.concatenate([upper[above], -lower[below]])
    return {"G": G, "h": h, "A": rows[equal], "b": upper[equal]}


def load(path: Path) -> smcp.Problem:
    if not is_quadratic(path):
        return smcp.read(path)
    arguments, constant = read_quadratic(path)
    return replace(cone_program(arguments.pop("q"), **arguments), offset=constant)


def gset(file: str) -> smcp.Problem:
    with open(file) as lines:
        n, (first, second, weights) = int(next(lines).split()[0]), np.loadtxt(lines, ndmin=2).T
    edges = sparse.coo_array((weights, (first.astype(int) - 1, second.astype(int) - 1)), (n, n))
    return smcp.generators.max_cut(graph=edges + edges.T)


def hermitian(n: int, m: int, real: bool = False) -> smcp.Problem:
    """A dense Hermitian cost, a unit diagonal and m dense constraints; or the `real` embedding of that."""
    rng = np.random.default_rng(0)
    C, *A = (M + M.conj().T for M in (rng.normal(size=(n, 2 * n)).view(complex) for _ in range(m + 1)))
    units = [sparse.coo_array(([1.0], ([k], [k])), (n, n)) for k in range(n)]
    problem = smcp.standard_form(C, [*A, *units], [*(np.trace(M).real for M in A), *np.ones(n)])
    return replace(problem, hermitian=None, embedded=False) if real else problem


def ring_theta(n: int, reach: int) -> smcp.Problem:
    """Minus Lovasz's number of the ring in which each vertex is joined to so many on either side."""
    edges = [(i, (i + step) % n) for i in range(n) for step in range(1, reach + 1)]
    pairs = [sparse.coo_array(([1.0, 1.0], ([i, j], [j, i])), (n, n)) for i, j in edges]
    return smcp.standard_form(-np.ones((n, n)), [sparse.eye_array(n), *pairs], np.eye(1, len(pairs) + 1)[0])


def generate(recipe: dict[str, Any]) -> smcp.Problem:
    keywords = dict(recipe)
    family = keywords.pop("family")
    own: dict[str, Any] = {"gset": gset, "hermitian": hermitian, "ring_theta": ring_theta}
    return (own.get(family) or getattr(smcp.generators, family))(**keywords)


def main(source: str, settings: str) -> None:
    started = time.perf_counter()
    if source.startswith("{"):
        solve, constant = partial(smcp.solve, generate(json.loads(source))), 0.0
    else:
        arguments, constant = read_quadratic(Path(source))
        solve = partial(smcp.coneqp, **arguments)
    ready = time.perf_counter()
    result = solve(**json.loads(settings))
    times = {"read_seconds": ready - started, "solve_seconds": time.perf_counter() - ready}
    reported = {name: getattr(result, name) for name in REPORTED}
    print(json.dumps({**reported, "primal_objective": result.primal_objective + constant, **times}))


if __name__ == "__main__":
    main(*sys.argv[1:])
