"""Whether a ray proves infeasibility, by a test that no change of units changes.

A huge solution makes a ray whose residual is tiny beside its largest entries. It is told from a certificate by its
small entries, which it cannot do without. So each entry of the residual is measured against its own terms. Where it
fails, those terms are set to zero, as they would be in the limit of a true certificate, and the rest is tried again.
What survives is an exact certificate for a matrix whose entries differ from the problem's only by such fractions.

It must also hold for every right side that rounding could have made of the one given. So its objective must outweigh
that fraction of each row's size, floor included, against its own entries.
"""

import math

import numpy as np

from chompack.arrays import Floats, Mask, dot
from chompack.caching import cached
from smcp.checking import dimacs
from smcp.checking.floors import NaturalUnits, floor, rival_units
from smcp.checking.terms import multiplier_rows, ratios, slack_rows, terms
from smcp.point import Point
from smcp.scaling.unfolded import Unfolded
from smcp.scaling.zeros import NOISE
from smcp.status import Status

ROUNDS = 100  # of setting terms to zero
ROUNDING = 4e-14  # of a ray's distance from its cone, over its size


class Certificates:
    """Each error is the largest ratio left once those over `limit` are gone, and infinite if no proof is left."""

    def __init__(self, constraints: Unfolded) -> None:
        self.constraints = constraints
        self.problem = constraints.problem
        self.M, self.P = terms(constraints)

    @cached
    def _units(self) -> NaturalUnits:
        return rival_units(self.constraints, self.M)[0]

    def hold(self, status: Status, ray: Point, limits: list[float]) -> bool:
        """Whether the ray proves the status within any of the limits."""
        error = self.primal if status == Status.PRIMAL_INFEASIBLE else self.dual
        return any(error(ray, limit) <= limit for limit in limits)

    @np.errstate(all="ignore")
    def primal(self, point: Point, limit: float) -> float:
        """Of (y, z), with G'z + A'y = 0 and h.z + b'y < 0."""
        constraints, M = self.constraints, self.M
        weight = constraints.multiplicity
        leaders = constraints.leaders(dual=True)
        z = multiplier_rows(constraints, point)
        for _ in range(ROUNDS):
            z = constraints.pulled_in(z, dual=True)
            errors = ratios(M.transpose(weight * z), M.column_terms(weight * constraints.shared(abs(z), dual=True)))
            failing = ~(errors <= limit)
            if not failing.any():
                return _proving(errors, constraints.side, weight * z, self._units.rows, self._units.sided)
            culprits = M.row_terms(failing.astype(float)) * (z != 0)
            if culprits[leaders].any():  # their followers go with them, or may prove innocent
                z = self._without(z, constraints.largest(culprits, leaders) > 0, leaders)
            else:
                z = np.where(constraints.rows(1.0 * (constraints.largest(culprits) == 0)) > 0, z, 0.0)
        return math.inf

    @np.errstate(all="ignore")
    def dual(self, point: Point, limit: float) -> float:
        """Of x, with Px = 0, Ax = 0, Gx + s = 0 and c'x < 0."""
        constraints, M, P = self.constraints, self.M, self.P
        linear = self.problem.cones.linear
        leaders = constraints.leaders()
        x = point.x
        s = slack_rows(constraints, point, -M.apply(x))
        for _ in range(ROUNDS):
            image = M.apply(x)
            sizes = M.row_terms(x)
            s = self._without(s, constraints.largest(sizes * constraints.identity, leaders) == 0, leaders)
            s[:linear] = -image[:linear]
            vector = slice(self.problem.cones.vector_rows)
            s[vector] = np.where(leaders, s, -image)[vector]
            s = constraints.pulled_in(s, dual=False)
            errors = ratios(image + s, constraints.shared(sizes))
            culprits = M.column_terms((~(errors <= limit)).astype(float))
            if P is not None:
                curved = ratios(P.apply(x), P.row_terms(x))
                errors = np.append(errors, curved)
                culprits += P.row_terms((~(curved <= limit)).astype(float))
            if (errors <= limit).all():
                return _proving(errors, self.problem.c, x, self._units.columns, self._units.costly)
            if not (culprits * x).any():
                break
            x = np.where(culprits > 0, 0.0, x)
        return math.inf

    def is_in_cone(self, status: Status, ray: Point, limit: float = ROUNDING) -> bool:
        """Within this fraction of its own size. Of the matrices, the errors above take that for granted."""
        if status == Status.PRIMAL_INFEASIBLE:
            violation = dimacs.multiplier_violation(self.problem.cones, ray)
            parts = [ray.z, ray.Z.data, ray.y]
        else:
            violation = dimacs.slack_violation(self.problem.cones, ray)
            parts = [ray.s, ray.S.data]
        return bool(violation <= limit * max(abs(part).max(initial=0) for part in parts))

    def _without(self, u: Floats, groups: Mask, leaders: Mask) -> Floats:
        """Zeros in these groups. A follower that lies within one is left for its cone to pull in."""
        constraints = self.constraints
        dropped = groups[constraints.first] | groups[constraints.second]
        return np.where(dropped & (leaders | ~constraints.inner), 0.0, u)


def _proving(errors: Floats, data: Floats, ray: Floats, scales: Floats, is_data: Mask) -> float:
    """The largest error, if data'ray stays negative when the data changes by that fraction, or by rounding."""
    error = float(errors.max(initial=0))
    sizes = abs(data) + floor((scales * abs(data))[is_data]) / scales
    doubt = np.where(is_data, 0, abs(data)) + max(error, NOISE) * sizes
    return error if -dot(data, ray) > dot(doubt, abs(ray)) else math.inf
