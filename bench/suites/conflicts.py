"""Conflicts: whether each is infeasible by itself and feasible without any one member, as another solver sees it."""

import time
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import optimize, sparse

import smcp
from bench.formatting import figure
from bench.instances import named
from bench.programs import reading
from bench.report import Check, Report, Table
from bench.session import Session

SEEDS = 10  # for each cone
LEAST_SHARE = 0.9
HIGHS_FEASIBLE = 0
HIGHS_INFEASIBLE = 2
# Methods, and whether to presolve. The first that decides counts.
HIGHS_ATTEMPTS: tuple[Any, ...] = ("highs-ds", True), ("highs-ds", False), ("highs-ipm", True), ("highs-ipm", False)
COLUMNS = ["Problem", "Members", "Solves", "Seconds", "Claimed irreducible", "Confirmed"]


def conflicts(session: Session) -> Report:
    """Conflicts of Netlib's infeasible LPs and of CVXPY models: nine in ten are infeasible and irreducible."""
    note = "SciPy's HiGHS judges the linear programs, and Clarabel the CVXPY models, which need both installed."
    report = Report("Conflicting constraints", [note])
    for title, rows in (("Netlib", _netlib(session)), ("Planted in CVXPY models", _planted(session))):
        share = sum(row[-1] == "yes" for row in rows) / len(rows) if rows else None
        report.tables.append(Table(title, COLUMNS, rows))
        report.checks.append(Check(f"{title}: share confirmed, of {len(rows)}", share, least=LEAST_SHARE))
    return report


def _netlib(session: Session) -> list[list[object]]:
    rows = []
    for instance in session.selected(named(session.options, "programs/infeasible", ["*"])):
        assert instance.source is not None
        problem = reading.problem(instance.source)
        rows.append(_row(instance.label, problem, is_irreducible))
        session.say(f"{instance.label}: {rows[-1][-1]}")
    return rows


def _planted(session: Session) -> list[list[object]]:
    if not (find_spec("cvxpy") and find_spec("clarabel")):
        return []
    from bench import planted_conflicts

    def judge(problem: Any, conflict: Any) -> bool:
        return planted_conflicts.is_irreducible(conflict, "CLARABEL")

    return [
        _row(f"{cone} {seed}", planted_conflicts.planted(cone, seed), judge)
        for cone in planted_conflicts.CONES
        for seed in range(1 if session.options.quick else SEEDS)
        if session.options.selects(f"planted/{cone}")
    ]


def _row(label: str, problem: Any, judge: Any) -> list[object]:
    started = time.perf_counter()
    try:
        conflict = smcp.conflicts(problem)
    except smcp.InputError as error:
        return [label, 0, 0, figure(time.perf_counter() - started), "no", str(error)]
    seconds = time.perf_counter() - started
    size = sum(len(item.entries) or 1 for item in conflict)
    answers = ["yes" if answer else "no" for answer in (conflict.irreducible, judge(problem, conflict))]
    return [label, size, conflict.solves, figure(seconds), *answers]


def is_irreducible(problem: smcp.Problem, conflict: Any) -> bool:
    """Of a linear program."""
    entries = {item.constraint: item.entries for item in conflict}
    chosen = np.array([*entries.get("equality", ()), *(len(problem.b) + k for k in entries.get("linear", ()))])
    matrix = sparse.csr_array(sparse.vstack([problem.A, problem.G]))
    side = np.append(problem.b, problem.h)

    def status(rows: np.ndarray) -> int:
        part = matrix[rows]
        part = part[:, np.union1d(part.indices, [0])]
        is_equality = rows < len(problem.b)
        arrays: Any = {"A_ub": part[~is_equality], "b_ub": side[rows[~is_equality]], "bounds": (None, None)}
        arrays |= {"A_eq": part[is_equality], "b_eq": side[rows[is_equality]]}
        for method, presolve in HIGHS_ATTEMPTS:
            options: Any = {"presolve": presolve}
            found = optimize.linprog(np.zeros(part.shape[1]), **arrays, method=method, options=options)
            if found.status in (HIGHS_FEASIBLE, HIGHS_INFEASIBLE):
                break
        return found.status

    rests = (np.delete(chosen, k) for k in range(len(chosen)))
    return status(chosen) == HIGHS_INFEASIBLE and all(not len(rest) or status(rest) == HIGHS_FEASIBLE for rest in rests)
