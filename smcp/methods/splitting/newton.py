"""The method of multipliers, with semismooth Newton steps and conjugate gradients (Zhao, Sun and Toh 2010).

With w(x) = h - Gx - z / sigma and s its projection on K, each subproblem is

    minimise (x'Px/2 + c'x) / sigma + |s - w|^2 / 2   subject to   Ax = b,

whose generalised Hessian is P / sigma + G'(I - ds/dw) G. Then z becomes sigma (s - w).
"""

from collections.abc import Iterator

import numpy as np

from chompack.arrays import Floats, combination, dot, norm
from smcp.kkt.program import MatrixProgram
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.costs import Shape
from smcp.methods.splitting.normal import Normal
from smcp.methods.splitting.state import State


class Trial:
    """The subproblem at x, for the multiplier z."""

    def __init__(self, program: MatrixProgram, normal: Normal, x: Floats, z: Floats) -> None:
        sigma, slack = normal.sigma, program.h - program.G.apply(x)
        w, Px = slack - z / sigma, 0 * x if program.P is None else program.P.apply(x)
        s, self.derivative = program.cone.linearised(w)
        z = combination((sigma, s), (-sigma, w))
        gradient = Px + program.c + program.G.transpose(z)
        y = sigma * normal.substitute(-gradient / sigma, 0 * program.b)[1] if len(program.b) else program.b
        self.value = dot(x, program.c + Px / 2) + dot(z, z) / (2 * sigma) + dot(y, program.A.apply(x) - program.b)
        self.state = State(x, y, s, z, sigma, gradient + program.A.transpose(y), slack - s, 0.0)


def iterates(program: MatrixProgram, normal: Normal, state: State, shape: Shape) -> Iterator[State]:
    """Every Newton step gives a state."""
    sigma = unit = state.sigma
    product = shape.step / 4 + shape.solve
    while True:
        work = normal.factor(sigma) + 1.5 * shape.step
        z, infeasibility = state.z, norm(state.rz)
        at, steps = Trial(program, normal, state.x, z), 0
        while steps < p.NEWTON_STEPS:
            if steps and norm(at.state.rx) < p.INNER * unit * norm(at.state.rz):
                break
            at, products, projections = _step(program, normal, at, z)
            steps += 1
            yield at.state._replace(work=work + products * product + 1.5 * shape.step * projections)
            work = 0.0
        state = at.state
        if steps == p.NEWTON_STEPS:
            sigma /= p.PENALTY_FACTOR
        elif norm(state.rz) > infeasibility / 3:
            sigma = min(sigma * p.PENALTY_FACTOR, p.SIGMA_RANGE)


def _step(program: MatrixProgram, normal: Normal, at: Trial, z: Floats) -> tuple[Trial, int, int]:
    """A damped Newton step with Armijo's backtracking, and the numbers of products and of projections."""
    (x, *_, rx, _, _), sigma = at.state, normal.sigma
    damping = min(p.DAMPING, norm(rx) / sigma) + 1e-12

    def middle(u: Floats) -> Floats:
        return combination((1 + damping, u), (-1, at.derivative(u)))

    dx, _, products = normal.conjugate_gradients(
        middle, -rx / sigma, program.b - program.A.apply(x), p.FORCING, p.CONJUGATE_GRADIENTS
    )
    slope, length = dot(rx, dx), 1.0
    for projections in range(1, 12):  # noqa: B007
        trial = Trial(program, normal, x + length * dx, z)
        final_slope = dot(trial.state.rx, dx)  # which tells when the values differ by less than their rounding errors
        if final_slope <= 0 or trial.value <= at.value + 1e-4 * length * slope + 1e-14 * abs(at.value):
            break
        length *= float(np.clip(slope / (slope - final_slope), 0.1, 0.5))
    return trial, products, projections
