"""Whether a ray proves infeasibility, by a test that no change of units changes.

A huge solution makes a ray whose residual is tiny beside its largest entries. It is told from a certificate by its
small entries, which it cannot do without. So each entry of the residual is measured against its own terms. Where it
fails, those terms are set to zero, as they would be in the limit of a true certificate, and the rest is tried again.
What survives is an exact certificate for a matrix whose entries differ from the problem's only by such fractions.

It must also hold for every right side that rounding could have made of the one given. So its objective must outweigh
that fraction of each row's size, floor included, against its own entries.
"""

import numpy as np

from smcp.checking import dimacs
from smcp.checking._kernels import rays
from smcp.checking._kernels.normwise import largest_entry
from smcp.checking._kernels.system import System
from smcp.checking.terms import rival_units
from smcp.point import Point
from smcp.problem import Cones
from smcp.status import Status

ROUNDING = 4e-14  # of a ray's distance from its cone, over its size


class Certificates:
    def __init__(self, system: System) -> None:
        self.system = system
        self.units = rival_units(system)[0]

    @np.errstate(all="ignore")
    def hold(self, status: Status, ray: Point, limits: list[float]) -> bool:
        """Whether the ray proves the status within any of the limits."""
        error = rays.primal_error if status == Status.PRIMAL_INFEASIBLE else rays.dual_error
        return any(error(self.system, self.units, ray, limit) <= limit for limit in limits)


def is_in_cone(cones: Cones, status: Status, ray: Point, limit: float = ROUNDING) -> bool:
    """Within this fraction of its own size. Of the matrices, `Certificates` takes that for granted."""
    if status == Status.PRIMAL_INFEASIBLE:
        return dimacs.multiplier_violation(cones, ray) <= limit * largest_entry(ray.z, ray.Z.data, ray.y)
    return dimacs.slack_violation(cones, ray) <= limit * largest_entry(ray.s, ray.S.data)
