"""The units of the cones' rows, which make the norm that splitting projects in.

An interior-point step does not depend on units, so the equilibration can afford to follow single entries of h and c:
it divides the row t >= |x - h| by its h, and scales an index of a matrix by its diagonal cost. Splitting's rate hangs
on the angles between the range of G and the faces of the cone, and an entry that is small by chance ruins those.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, dot, maxima
from smcp.algebra.triangles import entry_columns, index_blocks
from smcp.methods.splitting import parameters as p
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import Scales, with_unit_objectives


def metric(scales: Scales) -> Scales:
    """The equilibration, corrected for splitting."""
    constraints = scales.constraints
    groups = _anchored(scales, _borne_out(constraints, scales.groups))
    if np.array_equal(groups, scales.groups):
        return scales
    return with_unit_objectives(constraints, *constraints.with_unit_columns(groups))


def index_scales(scales: Scales) -> Floats:
    """The diagonal of D in the scaled slack D S D."""
    constraints = scales.constraints
    return np.sqrt(_borne_out(constraints, scales.groups)[constraints.indices])


def _borne_out(constraints: Constraints, groups: Floats) -> Floats:
    """Keep as much of the differences between a block's indices as all its entries bear out, not its diagonal alone.

    A true unit of an index shows in its whole row. With log d = (the block's mean) + t u, the t in [0, 1] is that which
    fits Curtis and Reid's equations best, when each entry of the blocks has the same weight.
    """
    problem, indices = constraints.problem, constraints.indices
    cones = problem.cones
    if (groups[indices] == 1).all():
        return groups
    logs = np.log(groups[indices])
    u = _centred(logs, index_blocks(cones))
    mean = logs - u
    level = (mean[cones.row] + mean[cones.col]) / 2  # the logarithm of an entry's scale is level + t slope
    slope = (u[cones.row] + u[cones.col]) / 2

    # Each column of [G h] should have entries of one size.
    data = sparse.hstack([problem.G, sparse.csc_array(problem.h[:, None])], format="csc")[cones.vector_rows :]
    data.eliminate_zeros()
    column = entry_columns(data)
    sizes = np.log(abs(data.data)) + level[data.indices]
    slopes = slope[data.indices]

    # And the costs should be of one size, each over that of its column.
    costly = np.flatnonzero(problem.c * np.diff(data.indptr)[:-1])
    cost_sizes = _means(sizes, column)[costly] - np.log(abs(problem.c[costly]))
    cost_slopes = _means(slopes, column)[costly]

    family = np.append(column, np.full(len(costly), data.shape[1]))
    sizes = _centred(np.append(sizes, cost_sizes), family)
    slopes = _centred(np.append(slopes, cost_slopes), family)
    t = np.clip(-dot(sizes, slopes) / (dot(slopes, slopes) + p.DOUBT), 0, 1)
    groups = groups.copy()
    groups[indices] = np.exp(mean + t * u)
    return groups


def _anchored(scales: Scales, groups: Floats) -> Floats:
    """Measure each variable by its effect on the matrix blocks, and give the other cones' rows one length.

    A variable that is in no block is measured by the rows that have been scaled so, and so on for a few rounds.
    """
    constraints = scales.constraints
    problem = constraints.problem
    settled = _of_matrices(problem)
    if settled.all() or not settled.any():
        return groups
    rows = slice(len(problem.h))
    group, weight = constraints.first[rows], constraints.multiplicity[rows]
    squares = problem.G.power(2)
    ceiling = _ceiling(scales)
    groups = groups.copy()
    for _ in range(p.REACH):
        # effect_j = sum of (d_i G_ij)^2 over the settled rows;  length_i^2 = sum of G_ij^2 / effect_j
        effect = squares.T @ (settled * weight * constraints.rows(groups)[rows] ** 2)
        lengths = np.sqrt(squares @ np.divide(1, effect, out=np.zeros(len(effect)), where=effect > 0))
        longest = maxima(group, np.where(settled, 0, lengths), len(groups))
        reached = longest > 0
        groups[reached] = np.minimum(p.ROW_LENGTH / longest[reached], ceiling[reached])
        settled |= reached[group]
        if settled.all() or not reached.any():
            break
    return groups


def _ceiling(scales: Scales) -> Floats:
    """The most that a group's scale may be. A far bound that has been scaled down must not come to swamp the rest."""
    h = scales.constraints.problem.h
    sides = maxima(scales.constraints.first[: len(h)], abs(h), len(scales.groups))
    allowed = np.divide(p.FAR * scales.bound, sides, out=np.full(len(sides), np.inf), where=sides > 0)
    return np.maximum(allowed, scales.groups)


def _of_matrices(problem: Problem) -> Mask:
    """The rows of Hermitian and semidefinite blocks, which are the last."""
    hermitian = sum(family.sizes.sum() for family in problem.cones.others if family.kind == "hermitian")
    return np.arange(len(problem.h)) >= problem.cones.vector_rows - hermitian


def _means(values: Floats, labels: Indices) -> Floats:
    return np.bincount(labels, values) / np.bincount(labels).clip(1)


def _centred(values: Floats, labels: Indices) -> Floats:
    return values - _means(values, labels)[labels]
