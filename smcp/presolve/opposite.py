"""An equality written as two inequalities. In standard form this is a free variable split in two."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels.compressed import Compressed
from smcp.point import Point
from smcp.presolve.proportional import close, proportional_columns
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import Mask, Restriction
from smcp.problem import Problem


def join_opposite_rows(problem: Problem) -> Outcome:
    """Replace g'x <= t and -a g'x <= -a t, where a > 0, by g'x = t, and drop further copies of either.

    On the way back the equality's multiplier y goes to the row of its sign: z = (max(y, 0), max(-y, 0) / a).
    """
    if problem.cones.linear < 2 or not _may_be_opposite(problem):
        return None
    rows, leader, factor = proportional_columns([problem.G.T], np.arange(problem.cones.linear))
    if not (factor < 0).any():
        return None
    # Row k bounds the leader's g'x by level[k], from above when its factor is positive.
    level = problem.h[rows] / factor
    _, group = np.unique(leader, return_inverse=True)
    above, below = _tightest(group, level, factor > 0), _tightest(group, -level, factor < 0)
    pinned = (factor[below] < 0) & close(level[above], level[below])
    if not pinned.any():
        return None
    copies = rows[pinned[group] & close(level[above][group], level)]
    upper, lower = rows[above[pinned]], rows[below[pinned]]
    ratio = -factor[below[pinned]] / factor[above[pinned]]

    restriction = Restriction(problem, rows=copies)
    A = sparse.vstack([problem.A, problem.G[upper]], format="csc")
    A.sort_indices()
    reduced = replace(restriction.problem, A=A, b=np.concatenate([problem.b, problem.h[upper]]))

    def undo(point: Point, ray: bool) -> Point:
        y, joined = np.split(point.y, [len(problem.b)])
        point = restriction.undo(replace(point, y=y))
        z = point.z.copy()
        z[upper], z[lower] = np.maximum(joined, 0.0), np.maximum(-joined, 0.0) / ratio
        return replace(point, z=z)

    def carry(point: Point) -> Point:
        return replace(restriction.carry(point), y=np.concatenate([point.y, point.z[upper] - ratio * point.z[lower]]))

    note = f"made {counted(len(upper), *nouns(problem)[1])} of opposite linear rows"
    return Step(reduced, undo, note, carry=carry)


def _may_be_opposite(problem: Problem) -> bool:
    """Whether two linear rows of [G h] have opposite images under a map to the plane. Most problems stop here."""
    linear, angles = problem.cones.linear, np.arange(1.0, len(problem.c) + 1) ** 2
    G = Compressed(problem.G)
    u, v = G.apply(np.cos(angles))[:linear], G.apply(np.sin(angles))[:linear]
    direction = np.arctan2(u, v + problem.h[:linear] / 3)[(u != 0) | (v != 0)]
    order = np.argsort(direction % np.pi)
    near = np.diff(direction[order] % np.pi) < 1e-9
    return bool((near & (abs(np.diff(direction[order])) > 1)).any())


def _tightest(group: Indices, level: Floats, eligible: Mask) -> Indices:
    """For each group, the position of its least eligible level, or of any if none is eligible."""
    order = np.lexsort((level, ~eligible, group))
    return order[np.unique(group[order], return_index=True)[1]]
