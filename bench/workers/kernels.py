"""Time one library's kernels, and print the seconds as JSON.

    kernels.py chompack|pypi-chompack|cholmod PATTERN
    kernels.py dsyrk ROWS COLUMNS
    kernels.py dpotrf ORDER

PATTERN holds the lower triangle of a positive definite matrix, and the ordering that every library is to use.
"""

import importlib
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

BUDGET = 0.1  # seconds for each kernel, which runs at least twice


class Kernel(NamedTuple):
    """Only `run` is timed. It is given a new result of `prepare` each time, which it may overwrite."""

    run: Callable[[Any], object]
    prepare: Callable[[], Any] = lambda: None

    def least_seconds(self) -> float:
        times: list[float] = []
        deadline = time.perf_counter() + BUDGET
        while len(times) < 2 or time.perf_counter() < deadline:
            operand = self.prepare()
            started = time.perf_counter()
            self.run(operand)
            times.append(time.perf_counter() - started)
        return min(times)


def read(path: str) -> tuple[Any, Any]:
    data = np.load(path)
    return sparse.coo_array((data["value"], (data["row"], data["col"]))), data["ordering"]


def ours(path: str) -> dict[str, Kernel]:
    import chompack

    lower, ordering = read(path)
    tree = chompack.CliqueTree(lower, ordering)
    S, merged = chompack.ChordalMatrix(tree, lower), chompack.ChordalMatrix(tree.merged(), lower)
    L, rhs = S.cholesky(), np.ones(tree.order)
    X, hessian = L.projected_inverse(), chompack.Hessian(L)
    return {
        "analysis": Kernel(lambda _: chompack.CliqueTree(lower, ordering)),
        "Cholesky": Kernel(lambda _: S.cholesky()),
        "product": Kernel(lambda _: L.product()),
        "solve": Kernel(lambda _: L.solve(rhs)),
        "projected inverse": Kernel(lambda factor: factor.projected_inverse(), S.cholesky),  # a factor caches it
        "completion": Kernel(lambda _: X.completion()),
        "Hessian": Kernel(lambda _: hessian.apply(S)),
        "inverse Hessian": Kernel(lambda _: hessian.solve(S)),
        "merged Cholesky": Kernel(lambda _: merged.cholesky()),
    }


def pypi_chompack(path: str) -> dict[str, Kernel]:
    import cvxopt

    chompack = importlib.import_module("chompack")  # not ours, though it has our name
    lower, ordering = read(path)
    A, p = cvxopt.spmatrix(lower.data, lower.row.tolist(), lower.col.tolist()), cvxopt.matrix(ordering.tolist())
    S = chompack.cspmatrix(chompack.symbolic(A, p=p)) + A
    L = S.copy()
    chompack.cholesky(L)
    X = L.copy()
    chompack.projected_inverse(X)

    def solve(rhs: Any) -> None:
        chompack.trsm(L, rhs)
        chompack.trsm(L, rhs, trans="T")

    return {
        "analysis": Kernel(lambda _: chompack.symbolic(A, p=p)),
        "Cholesky": Kernel(chompack.cholesky, S.copy),
        "product": Kernel(chompack.llt, L.copy),
        "solve": Kernel(solve, lambda: cvxopt.matrix(1.0, (len(ordering), 1))),
        "projected inverse": Kernel(chompack.projected_inverse, L.copy),
        "completion": Kernel(chompack.completion, X.copy),
        "Hessian": Kernel(lambda U: chompack.hessian(L, X, U, adj=None), S.copy),
        "inverse Hessian": Kernel(lambda U: chompack.hessian(L, X, U, adj=None, inv=True), S.copy),
    }


def cholmod(path: str) -> dict[str, Kernel]:
    """The numeric factorisation alone, of a matrix that is already permuted, in each of its two modes."""
    from sksparse import cholmod as library

    lower, ordering = read(path)
    i, j = np.argsort(ordering)[np.array(lower.coords)].astype(np.int32)
    A = sparse.csc_matrix((lower.data, (np.maximum(i, j), np.minimum(i, j))))
    modes = ("auto", "supernodal")
    if hasattr(library, "CholeskyFactor"):  # from scikit-sparse 0.5, which leaves a factor simplicial: so each is new
        analysed = partial(library.CholeskyFactor, sparse.csc_array(A), lower=True, order="natural")
        factorize = partial(library.CholeskyFactor.factorize, A=sparse.csc_array(A))
        return {mode: Kernel(factorize, partial(analysed, supernodal_mode=mode)) for mode in modes}
    factors = {mode: library.analyze(A, mode=mode, ordering_method="natural") for mode in modes}
    return {mode: Kernel(factor.cholesky_inplace, lambda: A) for mode, factor in factors.items()}


def dsyrk(rows: str, columns: str) -> dict[str, Kernel]:
    from scipy.linalg import blas

    A = np.asfortranarray(np.random.default_rng(0).standard_normal((int(rows), int(columns))))
    transposed = np.asfortranarray(A.T)
    return {
        "A A'": Kernel(lambda _: blas.dsyrk(1.0, A)),
        "A' A": Kernel(lambda _: blas.dsyrk(1.0, transposed, trans=1)),
    }


def dpotrf(order: str) -> dict[str, Kernel]:
    from scipy.linalg import lapack

    A = np.empty((int(order), int(order)), order="F")

    def refilled() -> Any:
        A.fill(0.5)
        np.fill_diagonal(A, 1.0)
        return A

    return {"dpotrf": Kernel(lambda M: lapack.dpotrf(M, lower=1, clean=0, overwrite_a=1), refilled)}


LIBRARIES: dict[str, Callable[..., dict[str, Kernel]]] = {
    "chompack": ours,
    "pypi-chompack": pypi_chompack,
    "cholmod": cholmod,
    "dsyrk": dsyrk,
    "dpotrf": dpotrf,
}

if __name__ == "__main__":
    kernels = LIBRARIES[sys.argv[1]](*sys.argv[2:])
    print(json.dumps({"status": "timed", "timings": {name: each.least_seconds() for name, each in kernels.items()}}))
