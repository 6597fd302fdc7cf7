"""An equality written as two inequalities, exactly or as a thin slab. In standard form: a split free variable."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from smcp.point import Point
from smcp.presolve._kernels.multiples import facing_rows
from smcp.presolve._kernels.stacks import stacked, transposed
from smcp.presolve.proportional import close, proportional_columns
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import Restriction
from smcp.problem import Problem

THIN = 1e-6  # a slab whose width is below this fraction of its row and its level has no digits for its two slacks


class Slabs(NamedTuple):
    """Each is t - w <= g'x <= t + w, where the row `upper` is g and the row `lower` is -ratio g."""

    upper: Indices
    lower: Indices
    ratio: Floats
    w: Floats
    normals: sparse.csc_array  # the rows g
    copies: Indices  # all the rows that state one of these bounds


def join_opposite_rows(problem: Problem) -> Outcome:
    """Replace t - w <= g'x <= t + w by g'x - w d = t and |d| <= 1 if w is tiny, and by g'x = t if it is zero.

    The two rows may be any multiples of g, and further copies of either are dropped. On the way back the equality's
    multiplier y goes to the row of its sign, and d gives the slacks.
    """
    slabs = _thin_slabs(problem)
    if slabs is None:
        return None
    upper, lower, ratio, w, normals, copies = slabs
    thin = np.flatnonzero(w)
    variables = len(problem.c)
    equalities = len(problem.b)
    bounds = 2 * len(thin)  # the new rows, on d

    restriction = Restriction(problem, rows=copies)
    t = problem.h[upper] - w
    reduced = replace(restriction.problem, A=stacked([problem.A, normals]), b=np.concatenate([problem.b, t]))
    if len(thin):
        reduced = _with_offsets(reduced, equalities + thin, w[thin])

    def undo(point: Point, ray: bool) -> Point:
        rest = replace(point, x=point.x[:variables], y=point.y[:equalities], s=point.s[bounds:], z=point.z[bounds:])
        full = restriction.undo(rest)
        to_top, to_bottom = point.s[:bounds].reshape(2, -1)  # 1 - d and 1 + d
        s = full.s.copy()
        s[upper[thin]] = w[thin] * to_top
        s[lower[thin]] = (w * ratio)[thin] * to_bottom
        y = point.y[equalities:]
        z = full.z.copy()
        z[upper] = np.maximum(y, 0.0)
        z[lower] = np.maximum(-y, 0.0) / ratio
        return replace(full, s=s, z=z)

    def carry(point: Point) -> Point:
        rest = restriction.carry(point)
        y = point.z[upper] - ratio * point.z[lower]
        d = np.clip(1 - point.s[upper[thin]] / w[thin], -1, 1)
        pull = (w * y)[thin]  # of the equality on d, which one of its bounds balances
        s = np.concatenate([1 - d, 1 + d, rest.s])
        z = np.concatenate([np.maximum(pull, 0), np.maximum(-pull, 0), rest.z])
        return replace(rest, x=np.append(point.x, d), y=np.append(point.y, y), s=s, z=z)

    note = f"made {counted(len(upper), *nouns(problem)[1])} of opposite linear rows"
    return Step(reduced, undo, note, carry=carry)


def _thin_slabs(problem: Problem) -> Slabs | None:
    if problem.cones.linear < 2:
        return None
    suspects = facing_rows(problem.G, problem.h, problem.cones.linear, THIN)
    if len(suspects) == 0:
        return None
    normals = transposed(problem.G, suspects)
    members, leader, factor = proportional_columns([normals], np.arange(len(suspects)))
    rows = suspects[members]
    if not (factor < 0).any():
        return None

    # Row k bounds the leader's g'x by level[k], from above when its factor is positive.
    level = problem.h[rows] / factor
    leaders = (np.bincount(leader) > 0).nonzero()[0]
    group = leaders.searchsorted(leader)
    above = _tightest(group, level, factor > 0)
    below = _tightest(group, -level, factor < 0)
    top, bottom = level[above], level[below]
    size = np.maximum.reduceat(abs(normals.data), normals.indptr[:-1])[leaders]
    width = np.where(close(top, bottom), 0.0, top - bottom)
    joined = (factor[below] < 0) & (width >= 0) & (width <= THIN * np.maximum(abs(top), size))
    if not joined.any():
        return None

    is_tightest = close(np.where(factor > 0, top[group], bottom[group]), level)
    above, below = above[joined], below[joined]
    return Slabs(
        upper=rows[above],
        lower=rows[below],
        ratio=-factor[below] / factor[above],
        w=width[joined] * factor[above] / 2,
        normals=transposed(stacked([normals], members[above])),
        copies=rows[joined[group] & is_tightest],
    )


def _with_offsets(problem: Problem, equalities: Indices, w: Floats) -> Problem:
    """The problem with -w d added to these equalities, for new last variables d, and first rows d <= 1, -d <= 1."""
    count = len(w)
    cones, P = problem.cones, problem.P
    bounds = sparse.vstack([sparse.eye_array(count), -sparse.eye_array(count)], format="csc")
    offsets = sparse.csc_array((-w, (equalities, np.arange(count))), (len(problem.b), count))
    blocks: Any = [[None, bounds], [problem.G, None]]
    return replace(
        problem,
        c=np.append(problem.c, np.zeros(count)),
        G=sparse.csc_array(sparse.block_array(blocks)),
        h=np.append(np.ones(2 * count), problem.h),
        cones=replace(cones, linear=cones.linear + 2 * count),
        A=sparse.csc_array(sparse.hstack([problem.A, offsets])),
        P=None if P is None else sparse.csc_array(sparse.block_diag([P, sparse.csc_array((count, count))])),
        blocks=None,
    )


def _tightest(group: Indices, level: Floats, eligible: Mask) -> Indices:
    """For each group, the position of its least eligible level, or of any if none is eligible."""
    order = np.lexsort((level, ~eligible, group))
    return order[group[order].searchsorted(np.arange(group[order[-1]] + 1))]
