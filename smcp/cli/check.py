"""Measure any solver's solution, or certificate of infeasibility, on the problem's own data."""

import argparse
import math
import warnings
from typing import Any

import numpy as np

from smcp import formats
from smcp.algebra.triangles import with_slack
from smcp.checking import dimacs
from smcp.checking.verdict import CERTIFICATE_ERRORS, Check
from smcp.cli import flags, proofs
from smcp.cli.printing import Row, print_json, print_rows, solution_rows
from smcp.point import Point
from smcp.problem import Problem
from smcp.scaling.noise import denoised
from smcp.settings import Settings
from smcp.status import INFEASIBLE, Status, exchanged

TOLERANCE = 1e-6
OUTSIDE_TOLERANCE = 3
SDPA_DIGITS = 4  # what it prints unless told otherwise
OUTSIDE_DOMAIN = (
    "the errors are within the tolerance, but the solution makes the argument of a logarithm, a root or a power "
    "negative, which no tolerance excuses"
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit codes: 0 optimal or a certificate, within the tolerance; 3 neither; 2 bad usage or input."
    flags.add_problem(parser)
    parser.add_argument("solution", metavar="SOLUTION", help="a solution in CSDP's format, or SDPA's result file")
    parser.add_argument("--tol", type=float, default=TOLERANCE, help=f"the bound on the errors; default {TOLERANCE:g}")
    flags.add_verify(parser)


def run(arguments: argparse.Namespace) -> int:
    tol = Settings(tol=arguments.tol).tol
    problem = formats.read(arguments.file)
    point = formats.read_solution(problem, arguments.solution)
    report = _report(problem, point, tol)
    if not report["verdict"] and _has_few_digits(point):
        warnings.warn(
            f"the solution's numbers have at most {SDPA_DIGITS} digits, and rounding alone may cause these errors; "
            "if SDPA wrote it, set xPrint, XPrint and YPrint to %+.16e in its parameter file",
            stacklevel=1,
        )
    bounds = proofs.verified(problem, arguments.solution) if arguments.verify else None
    if arguments.json:
        print_json(report | proofs.keys(bounds))
    else:
        print_rows(_summary(report) + proofs.rows(bounds))
    return 0 if report["verdict"] else OUTSIDE_TOLERANCE


def _report(problem: Problem, point: Point, tol: float) -> dict[str, Any]:
    """The verdict is the first status that the point proves, as a solve would judge it."""
    check = Check(problem, denoised(problem).constraints, tol)
    accuracy = check.accuracy(point)
    if check.is_optimal(point, accuracy):
        proven = [Status.OPTIMAL]
    else:
        ray = _with_a_slack(problem, point)
        proven = [status for status in INFEASIBLE if check.proves(status, ray)]
    if not proven and accuracy.worst <= tol:
        warnings.warn(OUTSIDE_DOMAIN, stacklevel=1)
    certificates = {status: CERTIFICATE_ERRORS[status](problem, point) for status in INFEASIBLE}
    primal, dual = problem.objectives_as_stated(*dimacs.objectives(problem, point))
    if problem.standard:
        proven = [exchanged(status) for status in proven]
        certificates = {status: certificates[exchanged(status)] for status in INFEASIBLE}
    return {
        "verdict": proven[0] if proven else None,
        "tol": tol,
        "primal_objective": primal,
        "dual_objective": dual,
        "dimacs": accuracy.dimacs,
        "componentwise": accuracy.componentwise,
        "certificate_errors": certificates,
    }


def _with_a_slack(problem: Problem, ray: Point) -> Point:
    """A file may give a ray's x alone."""
    if ray.s.any() or ray.S.data.any():
        return ray
    return with_slack(problem, ray, -(problem.G @ ray.x))


def _has_few_digits(point: Point) -> bool:
    """Whether the numbers seem to have been rounded as SDPA does: none is longer, and not all are shorter."""
    values = np.concatenate([point.x, point.s, point.z, point.S.data, point.Z.data])

    def fit(digits: int) -> bool:
        return all(float(f"{value:.{digits}g}") == value for value in values)

    return fit(SDPA_DIGITS) and not fit(SDPA_DIGITS - 1)


def _summary(report: dict[str, Any]) -> list[Row]:
    verdict = report["verdict"] or "neither optimal nor a certificate"
    certificates = (
        f"{status} {f'{error:.1e}' if math.isfinite(error) else 'none'}"
        for status, error in report["certificate_errors"].items()
    )
    return [
        ("verdict", f"{verdict}, at tolerance {report['tol']:g}"),
        *solution_rows(report["primal_objective"], report["dual_objective"], report["dimacs"]),
        ("componentwise error", f"{report['componentwise']:.1e}"),
        ("certificate errors", ", ".join(certificates)),
    ]
