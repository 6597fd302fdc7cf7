"""A free variable written as the difference of two bounded ones."""

from dataclasses import replace

import numpy as np

from smcp.point import Point
from smcp.presolve._kernels.patterns import single_bounds
from smcp.presolve.proportional import proportional_columns
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import Restriction
from smcp.problem import Problem


def join_split_variables(problem: Problem) -> Outcome:
    """Replace u and v by a free w = u + f v, where v's column and cost are f times u's but for one bound on each.

    The bounds must leave w free, as u, v >= 0 do when f < 0. On the way back one of the two sits at its bound,
    and both bounds have the multiplier zero.
    """
    if problem.cones.linear < 2:
        return None
    bounded, own_row, own_slope = single_bounds(problem.G, problem.cones.linear)
    if len(bounded) < 2:
        return None
    columns, leader, factor = proportional_columns([problem.G, problem.A, problem.P], bounded, own_row, problem.c)
    if len(columns) == 0:
        return None
    row, slope = np.zeros(len(problem.c), np.intp), np.zeros(len(problem.c))
    row[bounded], slope[bounded] = own_row, own_slope
    partners = (np.sign(slope[leader]) * np.sign(slope[columns]) * factor < 0).nonzero()[0]
    if len(partners) == 0:
        return None
    u, first = np.unique(leader[partners], return_index=True)
    v, f = columns[partners[first]], factor[partners[first]]
    restriction = Restriction(problem, variables=v, rows=np.concatenate([row[u], row[v]]))

    def undo(point: Point, ray: bool) -> Point:
        point = restriction.undo(point)
        x, s = point.x.copy(), point.s.copy()
        u_bound, v_bound = (np.zeros(len(j)) if ray else problem.h[row[j]] / slope[j] for j in (u, v))
        excess = x[u] - u_bound - f * v_bound
        u_move = np.where(slope[u] * excess < 0, excess, 0.0)
        v_move = (excess - u_move) / f
        x[u], x[v] = u_bound + u_move, v_bound + v_move
        s[row[u]], s[row[v]] = -slope[u] * u_move, -slope[v] * v_move
        return replace(point, x=x, s=s)

    def carry(point: Point) -> Point:
        x = point.x.copy()
        x[u] += f * x[v]
        return restriction.carry(replace(point, x=x))

    note = f"joined {counted(len(u), *nouns(problem)[0])} split in two"
    return Step(restriction.problem, undo, note, carry=carry)
