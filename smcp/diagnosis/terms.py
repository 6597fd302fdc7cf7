"""The largest terms of a certificate, named as a file numbers them: from 1."""

import numpy as np

from smcp.diagnosis.systems import Columns, Rows
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import Status

MOST_TERMS = 5
LEAST_SHARE = 0.005  # less would be printed as 0%


def largest_terms(problem: Problem, result: Result) -> dict[str, float]:
    """A term is a multiplier times the largest coefficient that it multiplies. Each is given as a share of them all."""
    is_of_rows = (result.status == Status.PRIMAL_INFEASIBLE) != problem.standard
    system = Rows(problem) if is_of_rows else Columns(problem)
    terms = system.terms(result._point)
    shares = terms / (terms.sum() or 1.0)
    largest = [k for k in np.argsort(-shares, kind="stable")[:MOST_TERMS].tolist() if shares[k] >= LEAST_SHARE]
    if isinstance(system, Columns):
        noun = "constraint" if problem.standard else "variable"
        return {f"{noun} {k + 1}": float(shares[k]) for k in largest}
    return {_row_name(problem, system, k): float(shares[k]) for k in largest}


def _row_name(problem: Problem, rows: Rows, member: int) -> str:
    (item,) = rows.items(np.array([member]))
    (number,) = item.entries
    if item.constraint == "equality":
        return f"{'free variable' if problem.standard else 'equality'} {number + 1}"
    if problem.blocks is None or item.constraint not in ("linear", "semidefinite"):
        return f"{item.constraint} cone {number + 1}"
    sizes = np.array(problem.blocks)
    if item.constraint == "semidefinite":
        return f"block {np.flatnonzero(sizes > 0)[number] + 1}"
    ends = np.cumsum((-sizes).clip(0))
    block = int(np.searchsorted(ends, number, side="right"))
    return f"block {block + 1}, entry {number - ends[block] - sizes[block] + 1}"
