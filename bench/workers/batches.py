"""Solve a batch of small problems by `smcp.solve_many` and by a loop of Clarabel, and print the times as JSON.

    batches.py KIND COUNT TOL THREADS ROUNDS

Both sides start from problems that are built in their own form. They take turns, and the least times count.
"""

import json
import math
import sys
import time
from dataclasses import replace
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

import smcp
from smcp.builders import cone_program

AGREEMENT = 1e-5


class Pair(NamedTuple):
    ours: smcp.Problem
    theirs: tuple[Any, ...]  # P, q, A, b and the cones
    sign: int  # of our objective in theirs


def qp(rng: np.random.Generator, n: int = 20, inequalities: int = 30, equalities: int = 3) -> Pair:
    root = rng.normal(size=(n, n))
    P = root @ root.T / n + 0.1 * np.eye(n)
    q = rng.normal(size=n)
    G = rng.normal(size=(inequalities, n))
    A = rng.normal(size=(equalities, n))
    inside = rng.normal(size=n)
    h = G @ inside + rng.uniform(0.1, 1, inequalities)
    b = A @ inside
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(inequalities)]
    theirs = sparse.csc_matrix(np.triu(P)), q, sparse.csc_matrix(np.vstack([A, G])), np.append(b, h), cones
    return Pair(cone_program(q, G, h, A=A, b=b, P=P), theirs, 1)


def sdp(rng: np.random.Generator, n: int = 10, m: int = 10) -> Pair:
    """Minimise C.X subject to A[i].X = b[i]. Clarabel gets the dual, which is its own form and has only m variables."""
    A = rng.normal(size=(m, n, n))
    A += A.transpose(0, 2, 1).copy()
    X, S = (root @ root.T / n + 0.1 * np.eye(n) for root in rng.normal(size=(2, n, n)))
    b = np.tensordot(A, X)
    C = S + np.tensordot(rng.normal(size=m), A, 1)
    row, col = np.tril_indices(n)
    scale = np.where(row == col, 1, math.sqrt(2))
    packed = sparse.csc_matrix((A[:, row, col] * scale).T)
    theirs = sparse.csc_matrix((m, m)), -b, packed, C[row, col] * scale, [clarabel.PSDTriangleConeT(n)]
    return Pair(smcp.standard_form(C, list(A), b), theirs, -1)


def main(kind: str, count: int, tol: float, threads: int, rounds: int) -> None:
    rng = np.random.default_rng(0)
    pairs = [qp(rng) if kind == "qp" else sdp(rng) for _ in range(count)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    timings = {"smcp": math.inf, "clarabel": math.inf}
    for _ in range(rounds):
        problems = [replace(pair.ours, cones=replace(pair.ours.cones)) for pair in pairs]  # with nothing cached
        started = time.perf_counter()
        ours = smcp.solve_many(problems, tol=tol, threads=threads)
        between = time.perf_counter()
        theirs = [clarabel.DefaultSolver(*pair.theirs, settings).solve() for pair in pairs]
        timings["clarabel"] = min(timings["clarabel"], time.perf_counter() - between)
        timings["smcp"] = min(timings["smcp"], between - started)
    faults = {
        "not optimal": sum(result.status != "optimal" for result in ours),
        "not solved by Clarabel": sum(str(solution.status) != "Solved" for solution in theirs),
        "values differ": sum(
            not math.isclose(pair.sign * result.primal_objective, other.obj_val, rel_tol=AGREEMENT, abs_tol=AGREEMENT)
            for pair, result, other in zip(pairs, ours, theirs, strict=True)
        ),
    }
    status = ", ".join(f"{number} {fault}" for fault, number in faults.items() if number) or "optimal"
    print(json.dumps({"status": status, "timings": timings}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]), int(sys.argv[5]))
