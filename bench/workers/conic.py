"""Solve a cone program from its arrays, and print the outcome as JSON.

    conic.py clarabel|piqp|scs|cvxopt|smcp ARRAYS TOLERANCE THREADS [MERGE] [--repeats N] [--settings JSON]

ARRAYS holds the fields of an `smcp.Problem`. The errors are the solver's own primal and dual residuals, and the
DIMACS gap of its objectives. MERGE is how Clarabel's chordal decomposition merges cliques; with it, Clarabel is
spared the dense completion of its multiplier, which we do not make either.

The solve is repeated N times, or as often as begins within a second, and the least time is kept. The settings are those
of `smcp.solve`, whose answer is saved as answer.npz.
"""

import argparse
import json
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

Arrays = dict[str, Any]

ANSWER = "answer.npz"
REPEATING_SECONDS = 1.0


class Outcome(NamedTuple):
    status: str
    iterations: int
    objectives: tuple[float | None, float | None]
    residuals: tuple[float | None, float | None]
    seconds: float
    message: str = ""


def matrix(data: Arrays, name: str) -> sparse.csc_array:
    parts = tuple(data[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
    return sparse.csc_array(parts, shape=tuple(data[f"{name}_shape"]))


def cone_rows(data: Arrays, triangular: bool, lower: bool = False) -> tuple[sparse.csc_array, Any]:
    """G and h with each semidefinite block in full: a scaled upper or lower triangle, or a square, column by column."""
    orders, vector_rows = data["semidefinite"].astype(np.int64), len(data["h"]) - len(data["row"])
    start = np.cumsum(orders) - orders
    block = np.searchsorted(start, data["col"], side="right") - 1
    i, j = data["row"] - start[block], data["col"] - start[block]
    sizes = orders * (orders + 1) // 2 if triangular else orders**2
    within = i * (i + 1) // 2 + j if triangular else j * orders[block] + i
    within = j * orders[block] - j * (j + 1) // 2 + i if lower else within
    rows = np.concatenate([np.arange(vector_rows), vector_rows + (np.cumsum(sizes) - sizes)[block] + within])
    scale = np.concatenate([np.ones(vector_rows), np.where(triangular & (i != j), np.sqrt(2), 1.0)])
    spread = sparse.csc_array((scale, rows, np.arange(len(rows) + 1)), shape=(vector_rows + sizes.sum(), len(rows)))
    return spread @ matrix(data, "G"), spread @ data["h"]


def by_clarabel(data: Arrays, tolerance: float, threads: int, merge: str | None = None) -> Outcome:
    import clarabel

    (G, h), n = cone_rows(data, triangular=True), len(data["c"])
    P = sparse.csc_matrix(sparse.triu(matrix(data, "P")) if "P_data" in data else (n, n))
    A, b = sparse.csc_matrix(sparse.vstack([matrix(data, "A"), G])).sorted_indices(), np.concatenate([data["b"], h])
    cones = [clarabel.ZeroConeT(len(data["b"])), clarabel.NonnegativeConeT(int(data["linear"]))]
    cones += [clarabel.SecondOrderConeT(size) for size in data["second_order"].tolist()]
    cones += [clarabel.ExponentialConeT()] * int(data["exponential"])
    cones += [clarabel.PowerConeT(a) for a in data["power"].tolist()]
    cones += [clarabel.PSDTriangleConeT(order) for order in data["semidefinite"].tolist()]
    if len(data["semidefinite"]):
        clarabel.force_load_blas_lapack()  # or it imports them while the clock runs
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, threads
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    if merge is not None:
        settings.chordal_decomposition_merge_method, settings.chordal_decomposition_complete_dual = merge, False
    started = time.perf_counter()
    found = clarabel.DefaultSolver(P, data["c"], A, b, cones, settings).solve()
    seconds = time.perf_counter() - started
    objectives, residuals = (found.obj_val, found.obj_val_dual), (found.r_prim, found.r_dual)
    return Outcome(str(found.status), found.iterations, objectives, residuals, seconds)


def by_piqp(data: Arrays, tolerance: float, threads: int) -> Outcome:
    """Rows with one entry are given as bounds, which it handles apart. It stops on absolute or relative residuals."""
    import piqp

    G = sparse.csr_array(matrix(data, "G"))
    G.eliminate_zeros()
    h = data["h"]
    n = len(data["c"])
    single = np.diff(G.indptr) == 1
    bounds = G[single]
    limits = h[single] / bounds.data
    lower = np.full(n, -np.inf)
    upper = np.full(n, np.inf)
    np.maximum.at(lower, bounds.indices[bounds.data < 0], limits[bounds.data < 0])
    np.minimum.at(upper, bounds.indices[bounds.data > 0], limits[bounds.data > 0])
    P = sparse.csc_matrix(matrix(data, "P") if "P_data" in data else (n, n))
    equalities = sparse.csc_matrix(matrix(data, "A")), data["b"]
    inequalities = sparse.csc_matrix(G[~single]), None, h[~single]
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = tolerance
    started = time.perf_counter()
    solver.setup(P, data["c"], *equalities, *inequalities, lower, upper)
    status = solver.solve()
    seconds = time.perf_counter() - started
    info = solver.result.info
    residuals = min(info.primal_res, info.primal_res_rel), min(info.dual_res, info.dual_res_rel)
    return Outcome(status.name, info.iter, (info.primal_obj, info.dual_obj), residuals, seconds)


def by_smcp(data: Arrays, tolerance: float, threads: int, /, **settings: Any) -> Outcome:
    """Without semidefinite blocks. The threads are among the settings, unless they are left to the solver."""
    from smcp import coneqp

    dims = {"l": int(data["linear"]), "q": data["second_order"].tolist()}
    if data["exponential"]:
        dims["ep"] = int(data["exponential"])
    if len(data["power"]):
        dims["p"] = data["power"]
    P = matrix(data, "P") if "P_data" in data else None
    arguments = P, data["c"], matrix(data, "G"), data["h"], dims, matrix(data, "A"), data["b"]
    started = time.perf_counter()
    found = coneqp(*arguments, tol=tolerance, **settings)
    answer: Arrays = {name: getattr(found, name) for name in "xsyz"}
    seconds = time.perf_counter() - started
    np.savez(ANSWER, **answer)
    objectives = found.primal_objective, found.dual_objective
    residuals = max(found.dimacs[2:4]), max(found.dimacs[:2])
    return Outcome(found.status, found.iterations, objectives, residuals, seconds, found.message)


def by_scs(data: Arrays, tolerance: float, threads: int) -> Outcome:
    """Its residuals are made relative as its own stopping rule makes them."""
    import scs

    G, h = cone_rows(data, triangular=True, lower=True)
    A, b, c = sparse.csc_matrix(sparse.vstack([matrix(data, "A"), G])), np.concatenate([data["b"], h]), data["c"]
    cone = {"z": len(data["b"]), "l": int(data["linear"]), "q": data["second_order"], "s": data["semidefinite"]}
    started = time.perf_counter()
    found = scs.solve({"A": A, "b": b, "c": c}, cone, eps_abs=tolerance, eps_rel=tolerance, verbose=False)
    seconds, info = time.perf_counter() - started, found["info"]
    sizes = (1 + max(abs(u).max() for u in parts) for parts in ((b, found["s"]), (c, A.T @ found["y"])))
    residuals = info["res_pri"] / next(sizes), info["res_dual"] / next(sizes)
    return Outcome(info["status"], info["iter"], (info["pobj"], info["dobj"]), residuals, seconds)


def by_cvxopt(data: Arrays, tolerance: float, threads: int) -> Outcome:
    import cvxopt

    def converted(array: Any) -> Any:
        if isinstance(array, np.ndarray):
            return cvxopt.matrix(array, (len(array), 1), "d")
        entries = array.tocoo()
        return cvxopt.spmatrix(entries.data, entries.row.tolist(), entries.col.tolist(), array.shape, "d")

    c, G, h, A, b = map(converted, (data["c"], *cone_rows(data, triangular=False), matrix(data, "A"), data["b"]))
    P = converted(matrix(data, "P")) if "P_data" in data else None
    dims = {"l": int(data["linear"]), "q": data["second_order"].tolist(), "s": data["semidefinite"].tolist()}
    cvxopt.solvers.options.update(show_progress=False, abstol=tolerance, reltol=tolerance, feastol=tolerance)
    started = time.perf_counter()
    found = cvxopt.solvers.conelp(c, G, h, dims, A, b) if P is None else cvxopt.solvers.coneqp(P, c, G, h, dims, A, b)
    seconds = time.perf_counter() - started
    objectives = found["primal objective"], found["dual objective"]
    residuals = found["primal infeasibility"], found["dual infeasibility"]
    return Outcome(found["status"], found["iterations"], objectives, residuals, seconds)


def fastest(solve: Callable[[], Outcome], repeats: int) -> Outcome:
    """The last outcome, with the least time."""
    deadline = time.perf_counter() + REPEATING_SECONDS
    outcomes = [solve()]
    while len(outcomes) <= repeats and time.perf_counter() < deadline:
        outcomes.append(solve())
    return outcomes[-1]._replace(seconds=min(outcome.seconds for outcome in outcomes))


def _flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    parser.add_argument("solver")
    parser.add_argument("arrays")
    parser.add_argument("tolerance", type=float)
    parser.add_argument("threads", type=int)
    parser.add_argument("merge", nargs="*")
    parser.add_argument("--repeats", type=int, default=0)
    parser.add_argument("--settings", type=json.loads, default={})
    return parser.parse_args()


def main() -> None:
    flags = _flags()
    data = dict(np.load(flags.arrays))
    by: Any = {"cvxopt": by_cvxopt, "clarabel": by_clarabel, "piqp": by_piqp, "scs": by_scs, "smcp": by_smcp}
    solve = partial(by[flags.solver], data, flags.tolerance, flags.threads, *flags.merge, **flags.settings)
    outcome = fastest(solve, flags.repeats)
    primal, dual = (np.nan if value is None else value + float(data["offset"]) for value in outcome.objectives)
    printed = {
        "status": outcome.status,
        "primal_objective": -dual if data["standard"] else primal,
        "iterations": outcome.iterations,
        "dimacs": [*outcome.residuals, (primal - dual) / (1 + abs(primal) + abs(dual))],
        "solve_seconds": outcome.seconds,
        "message": outcome.message,
    }
    print(json.dumps(printed))


if __name__ == "__main__":
    main()
