"""Linear rows in place of the split cones on whose flat faces a certificate lies. Only certificates mean anything.

The iterates approach such a face slowly. In the cone y exp(x / y) <= z, y falls only as 1 / log(1 / z).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Mask
from smcp.cones import registry
from smcp.point import Point, origin
from smcp.presolve.reduction import Outcome, Step, counted
from smcp.presolve.restriction import Restriction
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded


def flatten(problem: Problem, chosen: Mask, of_slack: bool) -> Outcome:
    """Confine the slack, or else the multiplier, to the flat face of each chosen cone.

    On that face the rows that lead on the other side keep their sign, and the rest are zero.
    """
    constraints = Unfolded(Constraints.of(problem))
    cones = problem.cones
    rows = constraints.split_rows[chosen[cones.owners[constraints.split_rows]]]
    if not len(rows):
        return None
    is_signed = constraints.leaders(dual=of_slack)[rows]
    signed = rows[is_signed]
    signs = np.where(registry.identity(cones)[signed] < 0, -1.0, 1.0)
    zero = rows[~is_signed & of_slack]  # where the multiplier is zero instead, the row just goes

    restriction = Restriction(problem, rows=rows)
    rest, M = restriction.problem, sparse.csr_array(constraints.matrix)
    flat = replace(
        rest,
        G=sparse.csc_array(sparse.vstack([sparse.diags_array(signs) @ M[signed], rest.G])).sorted_indices(),
        h=np.append(signs * constraints.side[signed], rest.h),
        cones=replace(rest.cones, linear=rest.cones.linear + len(signed)),
        A=sparse.csc_array(sparse.vstack([rest.A, M[zero]])).sorted_indices(),
        b=np.append(rest.b, constraints.side[zero]),
    )

    def undo(point: Point, ray: bool) -> Point:
        count = len(signed)
        whole = restriction.undo(replace(point, y=point.y[: len(rest.b)], s=point.s[count:], z=point.z[count:]))
        s = np.zeros(cones.vector_rows)
        z = np.zeros(cones.vector_rows)
        s[signed] = signs * point.s[:count]
        z[signed] = signs * point.z[:count]
        return replace(whole, s=whole.s + constraints.paired(s, 0.5), z=whole.z + constraints.paired(z, 1.0))

    note = f"kept to the flat faces of {counted(len(np.unique(cones.owners[rows])), 'cone')}"
    return Step(flat, undo, note, carry=lambda _: origin(flat))
