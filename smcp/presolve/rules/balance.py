"""Balance each cone that has two scales, by its own automorphism: exponential, power and rotated second-order cones.

A modelling tool pairs a variable with the constant 1, as in 1 t >= |w|^2 or 1 exp(x / 1) <= t. Where t is far from 1,
the start is far from the solution, and a second-order cone's rows 1 + t and 1 - t have no digits for the smaller one.
"""

from dataclasses import replace

import numpy as np

from chompack.arrays import Floats, Mask
from smcp.point import Point
from smcp.presolve.reduction import Step, counted
from smcp.scaling.unfolded import Unfolded, mixed

BALANCED = 4  # in powers of two: a smaller factor is not worth the step
LOPSIDED = 20  # a ray has been followed much further than this


def by_data(constraints: Unfolded) -> Floats:
    """For each split cone, the exponent of the factor that the data suggests."""
    return _rounded(constraints.imbalance(constraints.fit.whole.groups)) if len(constraints.split) else np.zeros(0)


def at_point(constraints: Unfolded, point: Point) -> Floats:
    """The same from a point, whose slack and multiplier it makes alike."""
    return _rounded((_evening(constraints, point, of_slack=True) + _evening(constraints, point, of_slack=False)) / 2)


def lopsided(constraints: Unfolded, exponents: Floats, point: Point, of_slack: bool) -> Mask:
    """The cones in which one group of the slack, or of the multiplier, vanishes beside the other after this balance."""
    chosen = np.zeros(constraints.problem.cones.vector_cones, bool)
    chosen[constraints.split] = abs(_evening(constraints, point, of_slack) - 2 * exponents) > LOPSIDED
    return chosen


def balance(constraints: Unfolded, exponents: Floats) -> Step | None:
    """Multiply each split cone's first group by 2^e, and divide its second by that."""
    if not np.count_nonzero(exponents):
        return None
    problem = constraints.problem
    height, vector = len(problem.h), problem.cones.vector_rows
    scales = constraints.balancing(exponents)

    def slack(s: Floats, scales: Floats) -> Floats:
        return constraints.paired(constraints.scaled(constraints.paired(s, 1.0), scales), 0.5)

    def moved(point: Point, scales: Floats) -> Point:
        z = constraints.scaled(constraints.paired(point.z, 0.5), 1 / scales, dual=True)
        return replace(point, s=slack(point.s, scales), z=constraints.paired(z, 1.0))

    diagonal, gains = np.ones(height), np.zeros(height)
    diagonal[:vector] = scales
    gains[1:vector] = (scales * constraints.shear(scales))[:-1]  # what each row adds to the one above it
    G = mixed(problem.G, *constraints.rotated.pairing(height, 1.0))
    G = mixed(G, diagonal, np.arange(height) - 1, gains)
    G = mixed(G, *constraints.rotated.pairing(height, 0.5))
    balanced = replace(problem, G=G, h=np.append(slack(problem.h[:vector], scales), problem.h[vector:]))
    note = f"balanced {counted(np.count_nonzero(exponents), 'cone')}"
    return Step(balanced, lambda point, ray: moved(point, 1 / scales), note, carry=lambda point: moved(point, scales))


def _evening(constraints: Unfolded, point: Point, of_slack: bool) -> Floats:
    """The imbalance of the scales that would make each split cone's two groups alike, on one side of the point."""
    u = constraints.paired(point.s if of_slack else point.z, 1.0)
    sizes = np.zeros(len(constraints.side))
    sizes[: len(u)] = abs(u) + constraints.rotated.lost_digits(u)
    logarithms = np.log2(constraints.largest_leader(sizes, dual=not of_slack) + 1e-300)
    return constraints.imbalance(-logarithms if of_slack else logarithms)


def _rounded(imbalance: Floats) -> Floats:
    exponents = np.rint(imbalance / 2)
    return np.where(abs(exponents) >= BALANCED, np.minimum(np.maximum(exponents, -200), 200), 0.0)
