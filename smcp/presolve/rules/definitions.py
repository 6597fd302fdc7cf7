"""Variables that a modelling tool has added only to name an expression.

It states a square of a matrix's entries as t't with t = X - M, and a sparse LMI as Q = M(x) with Q semidefinite.
Each such variable has an equality of its own, which is solved for it.
"""

from dataclasses import replace

import numpy as np

from chompack.arrays import Mask
from smcp._kernels.screening import row_counts
from smcp.algebra.filling import completed_multiplier, thinned, triangle_sizes, whole
from smcp.algebra.triangles import entry_columns, index_blocks, on_pattern
from smcp.point import Point
from smcp.presolve._kernels.stacks import transposed
from smcp.presolve.proportional import close, proportional_columns
from smcp.presolve.reduction import Outcome, Reduction, Step
from smcp.presolve.restriction import Restriction
from smcp.problem import Problem

FEWEST = 100  # definitions; fewer cost less than this step
DEFINED = 0.9  # the fraction of a block's entries that must have one


def substitute_defined(problem: Problem) -> Outcome:
    if len(problem.b) < FEWEST or not problem.cones.order:
        return None
    from smcp.presolve.rules.substitution import substitute

    reduction = Reduction(problem)
    if len(problem.b) > triangle_sizes(problem.cones).min() and _entries(problem, 2).sum() >= FEWEST:
        reduction = reduction.then(_drop_repeated)
    problem = reduction.problem
    A, col = problem.A, entry_columns(problem.A)
    alone = np.diff(A.indptr) == 1
    squares = (alone & (np.diff(problem.G.indptr) == 0))[col] & (row_counts(A.indices, A.shape[0])[A.indices] == 2)
    if problem.P is not None:
        squares &= (np.diff(problem.P.indptr) == 1)[col]
    eligible = (squares & (problem.P is not None)) | _entries(problem, 1)[col]
    if eligible.sum() < FEWEST or not isinstance(step := substitute(problem, eligible), Step):
        return None
    reduction = reduction.then(lambda _: step)
    thin, cones = thinned(step.problem), problem.cones

    def undo(point: Point, ray: bool) -> Point:
        if thin is not step.problem:
            Z = on_pattern(full := whole(cones), completed_multiplier(full, point))
            point = replace(point, Z=Z, factor=None)
        return reduction.undo(point, ray)

    return Step(thin, undo, step.note, carry=reduction.carry)


def _entries(problem: Problem, equalities: int) -> Mask:
    """The variables that are entries of a block, nearly all of which occur in equalities, at most so many."""
    G, cones, uses = problem.G, problem.cones, np.diff(problem.A.indptr)
    single = np.flatnonzero((np.diff(G.indptr) == 1) & (uses > 0) & (uses <= equalities))
    if problem.P is not None:
        single = single[np.diff(problem.P.indptr)[single] == 0]
    entry = G.indices[G.indptr[single]] - cones.vector_rows
    single, block = single[entry >= 0], index_blocks(cones)[cones.col[entry[entry >= 0]]]
    chosen = np.zeros(len(uses), bool)
    chosen[single] = (np.bincount(block, minlength=len(cones.semidefinite)) >= DEFINED * triangle_sizes(cones))[block]
    own = np.bincount(problem.A.indices, chosen[entry_columns(problem.A)], len(problem.b)) == 1
    chosen[entry_columns(problem.A)[~own[problem.A.indices]]] = False  # a sum of entries defines none of them
    return chosen if chosen.sum() >= DEFINED * len(single) else np.zeros(len(uses), bool)


def _drop_repeated(problem: Problem) -> Outcome:
    """An equality between symmetric matrices states each entry twice."""
    rows, leader, factor = proportional_columns([transposed(problem.A)], np.arange(len(problem.b)))
    repeats = (rows != leader) & close(problem.b[rows], factor * problem.b[leader])
    if not repeats.any():
        return None
    restriction = Restriction(problem, equalities=rows[repeats])

    def carry(point: Point) -> Point:
        y = point.y + np.bincount(leader[repeats], (factor * point.y[rows])[repeats], len(point.y))
        return restriction.carry(replace(point, y=y))

    return Step(restriction.problem, restriction.undo, "dropped repeated equalities", carry=carry)
