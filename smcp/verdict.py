"""Carry the method's points back to the user's problem, and judge them there."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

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

EXTREME = 1e15  # data of this size, or of its reciprocal, is the first suspect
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
        return CERTIFICATE_ERRORS[self.reduction.status(status)](self.problem, self.certificate(status, ray))

    def result(self, outcome: Outcome, method: str, kkt: str) -> Result:
        problem = self.problem
        if outcome.status in INFEASIBLE:
            status, point = self.reduction.status(outcome.status), self.certificate(outcome.status, outcome.point)
            return result(problem, status, point, accuracy.dimacs(problem, point), method, kkt)
        point, errors = self.solution(outcome.point)
        if not np.isfinite([*errors, *accuracy.objectives(problem, point)]).all():
            point = origin(problem)
            errors = accuracy.dimacs(problem, point)
        return result(problem, outcome.status, point, errors, method, kkt, advice(problem, outcome, kkt, method))


def origin(problem: Problem) -> Point:
    """The point at which every variable is zero, for a solve that has no iterate, or no finite one."""
    cone, nothing = np.zeros(problem.cones.vector_rows), sparse.csc_array((problem.cones.order,) * 2)
    return Point(np.zeros(len(problem.c)), np.zeros(len(problem.b)), cone, cone, nothing, nothing, partial=False)


def recession(problem: Problem) -> Problem:
    """min c'x subject to Ax = 0, Px = 0 and -Gx in K, which is unbounded along the same rays as the QP."""
    assert problem.P is not None
    A = sparse.csc_array(sparse.vstack([problem.A, problem.P], format="csc")).sorted_indices()
    return replace(problem, P=None, A=A, b=np.zeros(A.shape[0]), h=np.zeros(len(problem.h)))


def result(
    problem: Problem,
    status: Status,
    point: Point,
    errors: Sequence[float],
    method: str,
    kkt: str = "none",
    message: str = "",
) -> Result:
    """The result in the user's terms, from a status and a point of the cone program. The run adds its counts."""
    certificate_error = None
    if status in INFEASIBLE:
        certificate_error = CERTIFICATE_ERRORS[status](problem, point)
        primal = dual = math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
    else:
        primal, dual = accuracy.objectives(problem, point)
    if problem.standard:
        status, primal, dual = exchanged(status), -dual, -primal
    return Result(status, primal, dual, 0, tuple(errors), method, kkt, 0.0, message, certificate_error, problem, point)


def advice(problem: Problem, outcome: Outcome, kkt: str, method: str) -> str:
    """Why a solve stalled, what is suspected, and what to try."""
    return outcome.message and f"{outcome.message}; {_suspicion(problem, outcome, kkt, method)}"


def _suspicion(problem: Problem, outcome: Outcome, kkt: str, method: str) -> str:
    point = outcome.point
    if outcome.message.startswith("the cluster failed"):
        return "restore it, and start from this result"
    if kkt == "user":
        return "check that kktsolver solves its system accurately, or try a looser tolerance"
    matrices = (matrix.data for matrix in (problem.G, problem.A, problem.P) if matrix is not None)
    sizes = [size for part in (problem.c, problem.h, problem.b, *matrices) if (size := abs(part).max(initial=0))]
    if (extreme := max(sizes, key=lambda size: abs(math.log(size)), default=1)) > EXTREME or extreme < 1 / EXTREME:
        return f"the data has entries of size {extreme:.0e}: try units that bring them nearer 1"
    if method == "barrier":
        return "there may be no interior point: try the default method, which needs none and can prove infeasibility"
    if max(abs(point.s).max(initial=0), abs(point.z).max(initial=0)) > 1e4 * point.tau:
        suspect = "the iterates are large, so one side may have no interior point or no attained optimum"
        return f"{suspect}: try bounding the variables, or a looser tolerance"
    remedy = "a looser tolerance" if kkt.endswith("qr") else "the KKT solver 'qr', or a looser tolerance"
    return f"the problem may be degenerate, or the tolerance near rounding error: try {remedy}"
