"""Carry the method's points back to the user's problem, and judge them there."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chompack.arrays import norm
from smcp import accuracy
from smcp.embedding import Embedding
from smcp.methods.stopping import SLACK_ROUNDING, Outcome
from smcp.methods.variables import Variables
from smcp.point import Point
from smcp.presolve import Reduction
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import INFEASIBLE, Status, exchanged
from smcp.triangles import on_pattern

CERTIFICATE_ERRORS = {
    Status.PRIMAL_INFEASIBLE: accuracy.primal_infeasibility,
    Status.DUAL_INFEASIBLE: accuracy.dual_infeasibility,
}


class OriginalData:
    """The judge of a solve: it undoes the embedding and the presolve, and recomputes every error."""

    def __init__(self, problem: Problem, reduction: Reduction, embedding: Embedding) -> None:
        self.problem, self.reduction, self.embedding = problem, reduction, embedding
        self._latest: tuple[Variables, Point, accuracy.Errors] | None = None

    def solution(self, variables: Variables) -> tuple[Point, accuracy.Errors]:
        if self._latest is None or self._latest[0] is not variables:
            point = self.reduction.undo(self.embedding.point(variables, variables.tau))
            self._latest = variables, *self._with_best_slack(point, accuracy.dimacs(self.problem, point))
        return self._latest[1:]

    def _with_best_slack(self, point: Point, errors: accuracy.Errors) -> tuple[Point, accuracy.Errors]:
        """When x is huge, the slack's residual is the rounding error of G x, and h - G x is the better slack."""
        problem, cones = self.problem, self.problem.cones
        rounding = SLACK_ROUNDING * math.hypot(norm(point.s), norm(point.S.data)) / self.embedding.gauge.bound_size
        if not max(map(abs, errors)) == errors[2] <= 10 * rounding:
            return point, errors
        slack = problem.h - problem.G @ point.x
        tight = replace(point, s=slack[: cones.vector_rows], S=on_pattern(cones, slack))
        tight_errors = accuracy.dimacs(problem, tight)
        return (tight, tight_errors) if max(map(abs, tight_errors)) < errors[2] else (point, errors)

    def error(self, point: Variables) -> float:
        return max(map(abs, self.solution(point)[1]))

    def certificate(self, status: Status, ray: Variables) -> Point:
        """The side of the ray that proves the status, scaled so that its objective is -1."""
        program, (x, y, s, z, _, _) = self.embedding.program, ray
        if status == Status.PRIMAL_INFEASIBLE:
            gain, ray = -np.sum(program.h * z) - np.sum(program.b * y), ray._replace(x=0 * x, s=0 * s)
        else:
            gain, ray = -np.sum(program.c * x), ray._replace(y=0 * y, z=0 * z)
        return self.reduction.undo(self.embedding.point(ray, float(gain) * self.embedding.gauge.unit), ray=True)

    def certificate_error(self, status: Status, ray: Variables) -> float:
        return CERTIFICATE_ERRORS[status](self.problem, self.certificate(status, ray))

    def conclude(self, outcome: Outcome) -> tuple[Point, accuracy.Errors]:
        if outcome.status not in INFEASIBLE:
            return self.solution(outcome.point)
        point = self.certificate(outcome.status, outcome.point)
        return point, accuracy.dimacs(self.problem, point)


def result(
    problem: Problem,
    status: Status,
    point: Point,
    errors: Sequence[float],
    *,
    iterations: int,
    method: str,
    kkt: str,
    seconds: float,
    message: str,
) -> Result:
    """The result in the user's terms, from a status and a point of the cone program."""
    certificate_error = None
    if status in INFEASIBLE:
        certificate_error = CERTIFICATE_ERRORS[status](problem, point)
        primal = dual = math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
    else:
        primal, dual = accuracy.objectives(problem, point)
    if problem.standard:
        status, primal, dual = exchanged(status), -dual, -primal
    return Result(
        status,
        primal,
        dual,
        iterations,
        tuple(errors),
        method,
        kkt,
        seconds,
        message,
        certificate_error,
        problem,
        point,
    )


def advice(outcome: Outcome, kkt: str, method: str) -> str:
    """Why a solve stalled, what is suspected, and what to try."""
    if not outcome.message:
        return ""
    if method == "barrier":
        return f"{outcome.message}; the default method needs no interior point and can prove infeasibility"
    point = outcome.point
    if kkt == "user":
        return f"{outcome.message}; check that kktsolver solves its system accurately, or try a looser tolerance"
    if max(abs(point.s).max(initial=0), abs(point.z).max(initial=0)) > 1e4 * point.tau:
        suspect = "the iterates are large, so one side may have no interior point or no attained optimum"
        return f"{outcome.message}; {suspect}: try bounding the variables, or a looser tolerance"
    remedy = "a looser tolerance" if kkt == "qr" else "the KKT solver 'qr', or a looser tolerance"
    return f"{outcome.message}; the problem may be degenerate, or the tolerance near rounding error: try {remedy}"
