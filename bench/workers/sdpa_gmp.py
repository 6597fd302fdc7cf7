"""Solve an SDPA file by SDPA-GMP, with its default 200 bits, and print the outcome as JSON.

sdpa_gmp.py FILE TOLERANCE THREADS
"""

import json
import sys

import sdpap


def main(file: str, tolerance: float, threads: int) -> None:
    options = {"print": "no", "epsilonStar": tolerance, "epsilonDash": tolerance, "numThreads": threads}
    *_, times, found = sdpap.solve(*sdpap.importsdpa(file), options)
    primal, dual = found["primalObj"], found["dualObj"]
    printed = {
        "status": "optimal" if found["phasevalue"] == "pdOPT" else found["phasevalue"],
        "iterations": found["iteration"],
        "dimacs": [found["primalError"], found["dualError"], (primal - dual) / (1 + abs(primal) + abs(dual))],
        "solve_seconds": times["sdpa"],
    }
    print(json.dumps(printed))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
