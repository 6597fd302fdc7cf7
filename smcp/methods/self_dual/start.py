"""The self-dual method's first point."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from chompack.arrays import Floats, dot, norm
from smcp.cones import registry
from smcp.cones.product import Product
from smcp.cones.protocol import ExteriorError
from smcp.kkt.program import Program
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Variables, combined
from smcp.methods.self_dual import parameters as p
from smcp.scaling.equilibration import MULTIPLIER_MARGIN


def _cold(program: Program, shape: Floats | None) -> Variables:
    """The identity, which equilibration has made the right size; or the constraints' own shape, and its inverse."""
    cone = program.cone
    s = z = cone.identity()
    if shape is not None:
        s, z = shape, cone.interior(shape).inverse
        z = z * (MULTIPLIER_MARGIN * norm(program.c) / norm(program.G.transpose(z)))
    s = s if cone.symmetric else p.CHORDAL_SLACK * s
    return Variables(
        np.zeros(len(program.c)), np.zeros(len(program.b)), s, z, 1.0, dot(s, z) / max(cone.degree, 1) or 1
    )


def _shape(program: Program) -> Floats | None:
    """The sum of A_i / b_i, at the size of h, in the semidefinite cones where it is definite and not diagonal.

    If the A_i are semidefinite, it is near the inverse of the centre of the feasible X, in whatever basis they come.
    """
    if not program.cone.has_matrices:
        return None
    c, s, found = program.c, program.cone.identity(), False
    total = program.G.apply(np.divide(-1, c, out=np.zeros(len(c)), where=abs(c) > 1e-100))
    for cone, rows in zip(program.cone.cones, program.cone.slices, strict=True):
        if type(cone) in (registry.DENSE, registry.CHORDAL) and total[rows][s[rows] == 0].any():
            with suppress(ExteriorError):
                factored = cone.interior(total[rows])
                if dot(s[rows], total[rows]) * dot(s[rows], factored.inverse) < p.WORST_SHAPE * cone.degree**2:
                    size = norm(factored.factor(program.h[rows])) / math.sqrt(cone.degree)
                    s[rows], found = total[rows] * (size or cone.degree / dot(s[rows], total[rows])), True
    return s if found else None


def starting_point(
    program: Program, guess: Variables | None, floor: float = p.FLOOR, is_cold: bool = False
) -> Variables | None:
    """The cold start; or a guess, moved towards it just far enough to be central.

    A guess that `is_cold` itself is taken whatever its residuals are.
    """
    cone = program.cone
    shape = _shape(program)
    cold = _cold(program, shape)
    for point in () if guess is None else _blends(program, guess, cold, is_cold):
        point = point._replace(kappa=dot(point.s, point.z) / max(cone.degree, 1) or 1e-9)
        if _is_central(cone, point, floor):
            return point
    return cold if shape is None or _is_central(cone, cold, floor) else None


def _is_central(cone: Product, point: Variables, floor: float) -> bool:
    """Whether no eigenvalue of the product of s and z is below this fraction of their mean mu."""
    floor *= point.mu(cone.degree)
    if not (point.tau > 0 and point.tau * point.kappa > floor / 2 > 0):
        return False
    try:
        cone.centred(point.s, point.z, floor)
    except ExteriorError:
        return False
    return True


def _blends(program: Program, guess: Variables, cold: Variables, is_cold: bool) -> Iterator[Variables]:
    """The guess, if its residuals do not lag behind mu; then more and more of the cold start, at the guess's size."""
    degree, distance = max(program.cone.degree, 1), _distance(program, guess)
    if is_cold or distance / _distance(program, cold) <= p.LAG * dot(guess.s, guess.z) / degree:
        yield guess
    product = dot(cold.s, cold.z) or 1.0
    s, z = (
        max(dot(u, dual) / product, p.LEAST_ANCHOR) * own
        for u, own, dual in ((guess.s, cold.s, cold.z), (guess.z, cold.z, cold.s))
    )
    anchor = cold._replace(s=s, z=z)
    weight = max(distance / _distance(program, anchor), 1e-9)
    while weight < 1:
        yield combined((1 - weight, guess), (weight, anchor))
        weight = min(p.BLEND_GROWTH * weight, 0.5) if weight < 0.5 else 1


def _distance(program: Program, point: Variables) -> float:
    iterate = Iterate(program, point)
    gap = iterate.gap / (program.cone.degree + 1)
    return math.hypot(iterate.rx_norm, iterate.ry_norm, iterate.rz_norm, gap) + 1e-300
