"""`smcp.verify`: which points are tried, and what their proofs say about the problem as it was stated."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from chompack.arrays import dot
from smcp.algebra.triangles import with_values
from smcp.builders.inputs import whole_number
from smcp.checking import dimacs
from smcp.checking.verdict import CERTIFICATE_ERRORS
from smcp.driver.starts import has_both_sides
from smcp.errors import InputError
from smcp.point import Point, origin
from smcp.problem import Problem, same_sizes
from smcp.proof.data import Data
from smcp.proof.intervals import Unproved
from smcp.proof.sides import NOT_CONVEX, dual_rays, primal_rays
from smcp.result import Result
from smcp.runtime import parallel
from smcp.settings import Settings
from smcp.status import INFEASIBLE, Status, exchanged
from smcp.verification.bounds import Bounds, negated
from smcp.verification.search import TIGHTEST, Search, Solves
from smcp.verification.sides import DualSide, PrimalSide

WANTED_GAP = 1e-6  # relative. Within it the solver is not called again
ROUGH_GAP = 1e-3  # a point within it is near a solution, and a lone bound within it is left as it is
ANCHOR_SOLVES = 2  # on each side
LEAST_ITERATIONS = 40  # that a solve of the search is allowed,
ITERATION_FACTOR = 2  # or so many times those of the result
VANISHING = 1e-9  # of a ray's largest multiplier
RAY_RESIDUAL = 1e-4  # a file's point is tried as a certificate if its residual is within this share of its objective


def verify(problem: Problem, result: Result | str | PathLike[str], solves: int = 6, **settings: Any) -> Bounds:
    """Prove a lower and an upper bound on the exact optimal value, with every rounding error accounted for.

    The data is taken as exact doubles. The cones may be linear, second-order and semidefinite. `result` is a `Result`
    of any method, or the path of any solver's solution file. It is only where the search for feasible points begins:
    a wrong one cannot give a wrong bound. That search may call the solver `solves` times, with these settings.

    A bound that is not proved is infinite, and `lower_reason` or `upper_reason` says why. A certificate of
    infeasibility is proved too, and `infeasible` then has its status.
    """
    if not isinstance(problem, Problem):
        kind = f"{type(problem).__module__}.{type(problem).__name__}"
        raise InputError(f"verify takes an smcp.Problem, such as smcp.read or a builder returns, not {kind}")
    threads = Settings.from_keywords(settings).threads
    count = whole_number(solves, "solves", 0)
    with np.errstate(all="ignore"), parallel.team(threads, math.inf):
        point, claims = _hint(problem, result)
        solver = Solves(count, {"max_iterations": _iteration_limit(result), "precision": "double"}, settings)
        try:
            data = Data(problem)
        except Unproved as failure:
            return Bounds(-math.inf, math.inf, str(failure), str(failure))
        proved = next((claim for claim in claims if _is_infeasible(problem, point, claim, solver)), None)
        if proved is not None:
            bounds = _of_infeasible(data, proved, solver)
        elif claims and isinstance(result, Result):
            reason = "the certificate of infeasibility could not be proved"
            bounds = Bounds(-math.inf, math.inf, reason, reason)
        else:
            bounds = _of_feasible(data, point, solver)
    return replace(_as_stated(problem, bounds), solves=solver.made)


def _hint(problem: Problem, result: object) -> tuple[Point, Sequence[Status]]:
    """The point, and the sides that it may show infeasible, with that of x called primal."""
    if isinstance(result, str | PathLike):
        from smcp.formats import read_solution

        point = read_solution(problem, result)
        return point, _resembled_certificates(problem, point)
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result or the path of a solution file, not {type(result).__name__}")
    if not same_sizes(result._problem, problem):
        raise InputError(f"the result is that of a problem of other sizes: {result._problem!r}")
    status = exchanged(result.status) if result._problem.standard else result.status
    return result._point, [status] if status in INFEASIBLE else []


def _iteration_limit(result: object) -> int | None:
    """A shifted problem that takes much longer than a solve that succeeded has too little interior."""
    if isinstance(result, Result) and result.status in (Status.OPTIMAL, Status.INACCURATE):
        return max(LEAST_ITERATIONS, ITERATION_FACTOR * result.iterations)
    return None


def _resembled_certificates(problem: Problem, point: Point) -> list[Status]:
    return [status for status in INFEASIBLE if CERTIFICATE_ERRORS[status](problem, point) <= RAY_RESIDUAL]


def _of_feasible(data: Data, point: Point, solves: Solves) -> Bounds:
    """The solver is called for a point that is far from a solution, for a missing bound, and for loose bounds."""
    is_near = _is_near(data.problem, point)
    primal = Search(PrimalSide, data, is_near)
    dual = Search(DualSide, data, is_near)
    searches = [primal, dual] if data.is_convex else [primal]

    def is_close() -> bool:
        return primal.cost + dual.cost <= WANTED_GAP * min(abs(primal.cost), abs(dual.cost)) < math.inf

    for search in searches:
        search.begin_at(point)
    if not is_near and solves.left and not is_close():
        fresh = solves(data.problem, Settings.tol)
        if fresh.status not in INFEASIBLE:
            point = fresh._point
            is_near = _is_near(data.problem, point)
            for search in searches:
                search.is_warm = is_near
                search.begin_at(point)
    for search in searches:
        _anchor(search, solves)
    has_both = math.isfinite(primal.cost + dual.cost)
    for search in searches:
        is_loose = search.loss > (WANTED_GAP / 2 if has_both else ROUGH_GAP) * abs(search.cost)
        if is_loose and search.anchor is None and solves.left and not is_close():
            search.solve_for_anchor(solves)
    if solves.left and has_both and not is_close():
        closer = solves(data.problem, TIGHTEST, point if is_near else None)
        for search in searches if closer.status not in INFEASIBLE else ():
            search.begin_at(closer._point)
    if not data.is_convex:
        dual.reason = NOT_CONVEX
    lower_reason, upper_reason = ("" if math.isfinite(search.cost) else search.reason for search in (dual, primal))
    return Bounds(0.0 - dual.cost, primal.cost, lower_reason, upper_reason)


def _is_near(problem: Problem, point: Point) -> bool:
    """Whether the point has both sides, and their objectives roughly agree."""
    primal, dual = dimacs.objectives(problem, point)
    return has_both_sides(point) and abs(primal - dual) <= ROUGH_GAP * (1 + abs(primal)) < math.inf


def _anchor(search: Search, solves: Solves) -> None:
    for _ in range(ANCHOR_SOLVES):
        if solves.left and search.cost == math.inf:
            search.solve_for_anchor(solves)


def _is_infeasible(problem: Problem, point: Point, claim: Status, solves: Solves) -> bool:
    if claim == Status.DUAL_INFEASIBLE:
        rays = primal_rays(problem)
        return _is_feasible(
            Search(PrimalSide, Data(rays)), replace(origin(rays), x=point.x / -dot(problem.c, point.x)), solves
        )
    rays = dual_rays(problem)
    ray = replace(point, x=np.zeros(len(rays.c)))
    gain = dimacs.objectives(replace(problem, P=None, offset=0.0), point)[1]
    factor = None if point.factor is None else point.factor / np.sqrt(gain)
    ray = replace(ray, y=ray.y / gain, z=ray.z / gain, Z=with_values(ray.Z, ray.Z.data / gain), factor=factor)
    search = Search(DualSide, Data(rays))
    search.begin_at(ray)
    if search.cost == math.inf and problem.cones.linear:
        search.begin_at(_on_its_support(ray, problem.cones.linear))
    return search.cost < math.inf or _is_feasible(search, ray, solves)


def _on_its_support(ray: Point, linear: int) -> Point:
    """Multipliers that every exact ray has at zero must be exactly so, and the search leaves zeros as they are."""
    least = VANISHING * max(abs(ray.y).max(initial=0), abs(ray.z).max())
    z = ray.z.copy()
    z[:linear] *= z[:linear] > least
    return replace(ray, y=ray.y * (abs(ray.y) > least), z=z)


def _is_feasible(search: Search, point: Point, solves: Solves) -> bool:
    search.begin_at(point)
    _anchor(search, solves)
    return math.isfinite(search.cost)


def _of_infeasible(data: Data, proved: Status, solves: Solves) -> Bounds:
    """With one side infeasible, the other is unbounded if it has a feasible point. That matters if it was stated."""
    problem = data.problem
    value = math.inf if proved == Status.PRIMAL_INFEASIBLE else -math.inf
    if problem.standard == (proved == Status.DUAL_INFEASIBLE):
        return Bounds(value, value, infeasible=proved)
    if problem.standard:
        plain = replace(problem, h=np.zeros(len(problem.h)), b=np.zeros(len(problem.b)))
    else:
        plain = replace(problem, c=np.zeros(len(problem.c)), P=None)
    point = solves(plain, Settings.tol)._point if solves.left else origin(plain)
    if _is_feasible(Search(DualSide if problem.standard else PrimalSide, Data(plain)), point, solves):
        return Bounds(value, value, infeasible=proved)
    reason = "the problem is unbounded if it is feasible, but no feasible point was proved"
    return Bounds(-math.inf, math.inf, reason, reason, proved)


def _as_stated(problem: Problem, bounds: Bounds) -> Bounds:
    if problem.standard and bounds.infeasible is not None:
        bounds = replace(bounds, infeasible=exchanged(bounds.infeasible))
    return negated(bounds) if problem.standard != problem.maximise else bounds
