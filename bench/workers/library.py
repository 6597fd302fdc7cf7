"""Solve what `smcp solve` cannot read, and print the same JSON.

    library.py SOURCE SETTINGS

SOURCE is a Maros-Meszaros QP, or a generator's keywords in JSON. SETTINGS are those of `smcp.solve`, in JSON.
"""

import json
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import smcp
from smcp.builders import cone_program

INFINITE_BOUND = 1e19
REPORTED = ("status", "primal_objective", "iterations", "dimacs", "solve_seconds", "certificate_error", "message")


def is_quadratic(path: Path) -> bool:
    from scipy.io import whosmat

    return path.suffix == ".mat" and {"P", "q", "l", "u"} <= {name for name, *_ in whosmat(path)}


def read_quadratic(path: Path) -> smcp.Problem:
    """Minimise x'Px/2 + q'x + r subject to l <= Ax <= u."""
    from scipy.io import loadmat

    data = loadmat(path)
    q, r, lower, upper = (np.asarray(data[name], float).ravel() for name in "qrlu")
    A, equal = sparse.csr_array(data["A"], dtype=float), lower == upper
    above, below = ~equal & (upper < INFINITE_BOUND), ~equal & (lower > -INFINITE_BOUND)
    G, h = sparse.vstack([A[above], -A[below]]), np.concatenate([upper[above], -lower[below]])
    return replace(cone_program(q, G, h, None, A[equal], upper[equal], data["P"]), offset=float(r[0]))


def load(path: Path) -> smcp.Problem:
    return read_quadratic(path) if is_quadratic(path) else smcp.read(path)


def generate(recipe: dict[str, Any]) -> smcp.Problem:
    keywords = dict(recipe)
    return getattr(smcp.generators, keywords.pop("family"))(**keywords)


def main(source: str, settings: str) -> None:
    started = time.perf_counter()
    problem = generate(json.loads(source)) if source.startswith("{") else load(Path(source))
    read_seconds = time.perf_counter() - started
    result = smcp.solve(problem, **json.loads(settings))
    print(json.dumps({name: getattr(result, name) for name in REPORTED} | {"read_seconds": read_seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
