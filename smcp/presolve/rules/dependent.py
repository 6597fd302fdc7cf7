"""Variables whose columns of G, A and P are linearly dependent, and dependent equalities."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels.compressed import Compressed
from smcp.point import Point
from smcp.presolve._kernels.stacks import transposed
from smcp.presolve.rank import Dependencies, dependencies
from smcp.presolve.reduction import Outcome, Step, counted, dual_proof, nouns, primal_proof
from smcp.presolve.restriction import Restriction
from smcp.problem import Problem

# The costs along a dependency cancel when their sum is below this fraction of the terms: eight printed digits.
CONSISTENT = 1e-8
# The relative error of a dependency's coefficients, as a whole.
COEFFICIENT_ERROR = 1e-13
# The largest error that a certificate may have.
CONVINCING = 1e-8

# Beside a dense Schur complement, a Gram matrix of the first order costs little, and one of the second is affordable.
# It must also stay below 8,192, as rank.py calls dsyrk and dpstrf directly: see LARGEST_SYRK in chompack.
SMALL_GRAM = 1_000
LARGE_GRAM = 8_000


def drop_dependent_variables(problem: Problem) -> Outcome:
    """Fix x_j = 0 for each direction d, with d_j = 1, that changes no constraint and not the objective."""
    parts = [part for part in (problem.G, problem.A, problem.P) if part is not None and len(part.data)]
    found = dependencies(parts, _gram_limit(problem, parts)) if parts else None
    if found is None:
        return None
    noun = nouns(problem)[0]
    redundant, ray = _judged(found, problem.c)
    if ray is not None:
        cause = "contradict one another" if problem.standard else "lower the cost without bound"
        return dual_proof(problem, f"dependent {noun[1]} {cause}", ray)
    if len(redundant) == 0:
        return None
    restriction = Restriction(problem, variables=redundant)
    return _step(restriction, found, redundant, "x", noun)


def drop_dependent_equalities(problem: Problem) -> Outcome:
    """Drop each equality that is a combination of the others, repeated ones among them."""
    if len(problem.b) < 2:
        return None
    parts = [transposed(problem.A)]
    found = dependencies(parts, _gram_limit(problem, parts))
    if found is None:
        return None
    noun = nouns(problem)[1]
    redundant, ray = _judged(found, problem.b)
    if ray is not None:
        cause = "lower the cost without bound" if problem.standard else "contradict one another"
        return primal_proof(problem, f"dependent {noun[1]} {cause}", y=ray)
    if len(redundant) == 0:
        return None
    restriction = Restriction(problem, equalities=redundant)
    return _step(restriction, found, redundant, "y", noun)


def _step(
    restriction: Restriction, found: Dependencies, redundant: Indices, name: str, noun: tuple[str, str]
) -> Outcome:
    """A point is carried along the dependencies until the redundant entries of its x or y are zero."""

    def carry(point: Point) -> Point:
        vector = getattr(point, name)
        shift = found.directions @ (vector[found.columns] * np.isin(found.columns, redundant))
        return restriction.carry(replace(point, **{name: vector - shift}))

    note = f"dropped as dependent: {counted(len(redundant), *noun)}"
    return Step(restriction.problem, restriction.undo, note, carry=carry)


def _judged(found: Dependencies, cost: Floats) -> tuple[Indices, Floats | None]:
    """The columns whose dependency d has cost'd = 0, and a ray with cost'd = -1 if a dependency gives a good one.

    A column whose cost is neither clearly consistent nor clearly not stays in the problem.
    """
    directions = Compressed(found.directions)
    slope = directions.transpose(cost)
    terms = directions.column_terms(cost)
    consistent = np.abs(slope) <= CONSISTENT * terms + COEFFICIENT_ERROR * found.magnitude(cost)
    if consistent.all():
        return found.columns, None
    error = np.divide(found.residual, np.abs(slope), out=np.full(len(slope), np.inf), where=~consistent)
    best = int(np.argmin(error))
    ray = -directions.apply(np.eye(1, len(slope), best)[0]) / slope[best] if error[best] <= CONVINCING else None
    return found.columns[consistent], ray


def _gram_limit(problem: Problem, parts: list[sparse.csc_array]) -> int:
    """The largest order of a dense Gram matrix that costs little beside the solve.

    A semidefinite block of order n makes a dense Schur complement of up to n(n + 1)/2 constraints anyway, and so
    does data with that many entries. A sparse program without blocks has a sparse KKT solver, whose regularisation
    copes with the dependencies that are left.
    """
    limit = math.isqrt(4 * sum([len(part.data) for part in parts]))
    if problem.cones.order:
        order = max(problem.cones.semidefinite.tolist())
        limit = max(limit, order * (order + 1) // 2, SMALL_GRAM)
    return min(limit, LARGE_GRAM)
