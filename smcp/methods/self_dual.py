"""A predictor-corrector method on the homogeneous self-dual embedding, for any product of cones."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chompack.arrays import dot
from smcp.cones.product import Joint, Product
from smcp.cones.protocol import ExteriorError
from smcp.cones.semidefinite import STATS
from smcp.kkt.refinement import Refined
from smcp.methods.gauge import Gauge
from smcp.methods.newton import Newton
from smcp.methods.variables import Iterate, Variables
from smcp.program import Program

T = lambda name, default: float(os.environ.get(name, default))
BETA = T("BETA", 0.3)
STEPS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.57, 0.64, 0.7, 0.75, 0.8, 0.85, 0.89, 0.92, 0.95, 0.97, 0.985, 0.995, 0.999)


class Trial(NamedTuple):
    point: Variables
    slack: Joint  # point.s, factored
    step: float


def iterates(program: Program, kkt: Refined, gauge: Gauge, tol: float, guess: Variables | None) -> Iterator[Iterate]:
    cone = program.cone
    point, slack, step = starting_point(program, guess)
    while True:
        iterate = Iterate(program, point, step)
        yield iterate

        scaling = cone.scaling(slack, point.z)
        kkt.factor(scaling)
        newton = Newton(program, kkt, iterate, gauge.negligible(iterate, tol))
        mu = complementarity(cone, point)
        affine = newton.affine()
        centring = newton.corrector(mu * slack.inverse - point.z, mu - point.tau * point.kappa)
        second = newton.corrector(cone.curvature(slack, scaling, affine.s, affine.z), -affine.tau * affine.kappa)

        found = search(cone, point, affine, centring, second, step or 0.7)
        if found is None:
            return
        point, slack, step = found


def complementarity(cone: Product, point: Variables) -> float:
    return (dot(point.s, point.z) + point.tau * point.kappa) / (cone.degree + 1)


def near_path(cone: Product, point: Variables, beta: float) -> Joint | None:
    """s factored, if z + beta mu f'(s) is in K*: if no eigenvalue of the product of s and z is below beta mu."""
    STATS["trial"] += 1
    floor = beta * complementarity(cone, point)
    if not (point.tau > 0 and point.tau * point.kappa > floor / 2 > 0):
        return None
    try:
        slack = cone.interior(point.s)
    except ExteriorError:
        return None
    return slack if cone.contains_dual(point.z - floor * slack.inverse) else None


def search(cone: Product, point: Variables, affine: Variables, centring: Variables, second: Variables, last: float) -> Trial | None:
    """The largest a for which point + a affine + a^2 second + (1 - a) centring is near the central path."""
    best, low, high = None, -1, len(STEPS)
    k, stride = int(np.searchsorted(STEPS, last)), 1
    while high - low > 1:
        a = STEPS[k]
        trial = point.plus(a, affine).plus(a * a, second).plus(1 - a, centring)
        slack = near_path(cone, trial, BETA)
        if slack is None:
            high = k
        else:
            best, low = Trial(trial, slack, a), k
        if low < 0:
            k = max(high - stride, 0)
        elif high == len(STEPS):
            k = min(low + stride, high - 1)
        else:
            k = (low + high) // 2
        stride *= 2
    if best is not None:
        return best
    for damping in (0.7, 0.4, 0.2):
        trial = point.plus(damping, centring)
        if slack := near_path(cone, trial, BETA * 0.5):
            return Trial(trial, slack, 0.0)
    return None


def starting_point(program: Program, guess: Variables | None) -> Trial:
    cone, e = program.cone, program.cone.identity()
    a, b = T("S0", 1), T("Z0", 1)
    cold = Variables(np.zeros(len(program.c)), np.zeros(len(program.b)), a * e, b * e, 1.0, a * b * T("K0", 1))
    return Trial(cold, cone.interior(cold.s), 0.0)
