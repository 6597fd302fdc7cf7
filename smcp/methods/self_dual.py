"""A predictor-corrector method on the homogeneous self-dual embedding, for any product of cones."""

import math
from collections.abc import Iterator

import numpy as np

from chompack.arrays import dot, norm
from smcp.kkt.refinement import Refined
from smcp.methods.gauge import Gauge
from smcp.methods.newton import Newton
from smcp.methods.search import WIDEST, Neighbourhood, Position, along_curve, along_line
from smcp.methods.variables import Iterate, Variables, combined
from smcp.program import Program

SHORT_STEP = 0.3  # after a shorter one, the scaling point is computed with more care


def iterates(program: Program, kkt: Refined, gauge: Gauge, tol: float, guess: Variables | None) -> Iterator[Iterate]:
    cone, position = program.cone, starting_position(program, guess)
    newton = None
    while position is not None:
        iterate = Iterate(program, position.point, position.step)
        yield iterate if newton is None else polished(iterate, newton, gauge, tol)

        del newton  # its vectors are large
        careful = position.step < SHORT_STEP or position.near.width > 0
        kkt.factor(cone.scaling(position.slack, position.point.z, careful))
        newton = Newton(program, kkt, iterate, position.slack, gauge.negligible(iterate, tol))
        position = (cone.symmetric and along_line(newton, position)) or along_curve(newton, position)


def polished(iterate: Iterate, newton: Newton, gauge: Gauge, tol: float) -> Iterate:
    """If only the residuals are left above the tolerance, cancel them with the last factorisation.

    They fall no faster than mu, and may start far above it. Near a regular solution the correction lies among
    the large eigenvalues, so the point stays interior.
    """
    estimate, program = gauge.estimate(iterate), newton.program
    if not estimate.complementarity < tol < estimate.worst:
        return iterate
    point = combined((1, iterate.point), (1 - iterate.step, newton.restoring()))
    candidate = Iterate(program, point, iterate.step)
    better = gauge.estimate(candidate).worst < estimate.worst
    return candidate if better and program.cone.contains(point.s) and program.cone.contains_dual(point.z) else iterate


def starting_position(program: Program, guess: Variables | None) -> Position | None:
    """The identity, which equilibration has made the right size; or a guess, moved just far enough towards it."""
    e = program.cone.identity()
    cold = Variables(np.zeros(len(program.c)), np.zeros(len(program.b)), e, e, 1.0, 1.0)
    if guess is not None:
        weight = max(_distance(program, guess) / _distance(program, cold), 1e-9)
        while weight < 1:
            point = combined((1 - weight, guess), (weight, cold))
            point = point._replace(kappa=dot(point.s, point.z) / max(program.cone.degree, 1) or weight)
            for width in range(WIDEST - 2):
                if position := Neighbourhood(program.cone, width).admit(point, 0.0):
                    return position
            weight *= 10
    return Neighbourhood(program.cone, 0).admit(cold, 0.0)


def _distance(program: Program, point: Variables) -> float:
    iterate = Iterate(program, point)
    return (
        math.hypot(norm(iterate.rx), norm(iterate.ry), norm(iterate.rz), iterate.gap / (program.cone.degree + 1))
        + 1e-300
    )
