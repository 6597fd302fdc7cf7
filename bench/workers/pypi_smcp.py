"""Solve an SDPA file by the feasible-start method of PyPI's smcp, and print the outcome as JSON.

pypi_smcp.py FILE chol|qr TOLERANCE
"""

import importlib
import json
import sys
import time

smcp = importlib.import_module("smcp")  # not ours, though it has our name


def main(path: str, kkt: str, tolerance: float) -> None:
    smcp.solvers.options.update(abstol=tolerance, reltol=tolerance, maxiters=200)
    started = time.perf_counter()
    problem = smcp.SDP(path)
    read = time.perf_counter()
    try:
        solution = problem.solve_feas(kktsolver=kkt)
    except ValueError:  # it found no feasible start
        feasible, _ = problem.solve_phase1(kktsolver=kkt)
        solution = problem.solve_feas(kktsolver=kkt, primalstart={"x": feasible})
    outcome = {
        "status": solution["status"],
        "primal_objective": -solution["primal objective"],
        "iterations": solution["iterations"],
        "dimacs": [solution[name] for name in ("primal infeasibility", "dual infeasibility", "relative gap")],
        "read_seconds": read - started,
        "solve_seconds": time.perf_counter() - read,
    }
    print(json.dumps(outcome))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
