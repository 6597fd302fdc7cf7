"""Douglas-Rachford splitting, which is ADMM, on w = s - z / sigma. One projection gives both s and z:

s = projection of w on K,    z = sigma (s - w),
x minimises x'Px/2 + c'x + z'Gx + sigma |Gx + s - h|^2 / 2 subject to Ax = b,
w becomes w + (h - Gx - s).
"""

import itertools
from collections.abc import Iterator

import numpy as np

from chompack.arrays import Floats, combination, norm
from smcp.algebra.anderson import Anderson
from smcp.kkt.program import MatrixProgram
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.costs import Shape
from smcp.methods.splitting.normal import Normal
from smcp.methods.splitting.state import State


def iterates(program: MatrixProgram, normal: Normal, state: State, shape: Shape) -> Iterator[State]:
    G, A, h = program.G, program.A, program.h
    x, y, sigma = state.x, state.y, state.sigma
    Gx = G.apply(x)
    w = state.s - state.z / sigma
    anderson = Anderson(len(h), p.MEMORY, p.LONGEST_LEAP)
    anchor, due = state, p.FIRST_WINDOW  # where sigma was last weighed, and when it will be next
    for count in itertools.count(1):
        # 1. The projection.
        s = program.cone.project(w)
        z = combination((sigma, s), (-sigma, w))

        # 2. The linear system, for the changes in x and y.
        work = shape.step + normal.factor(sigma)
        reflected = combination((1, h), (-2, s), (1, w), (-1, Gx))
        bx = combination((1, G.transpose(reflected)), (-1 / sigma, _gradient(program, x, y)))
        dx, dy, products = normal.solve(bx, program.b - A.apply(x))
        del reflected, bx  # or they would be kept while the point is checked
        x, y = x + dx, y + sigma * dy
        Gx = G.apply(x)
        f = combination((1, h), (-1, Gx), (-1, s))
        rx = sigma * G.transpose(f) if normal.exact else _gradient(program, x, y) + G.transpose(z)
        state = State(x, y, s, z, sigma, rx, f, work + (1 + products) * shape.solve)
        yield state

        # 3. The next w.
        if (plain := anderson.rejects(f)) is not None:
            w = plain
            continue
        if count >= due:
            sigma = balanced(program, state, anchor)
            anchor = state
            due = count + max(p.FIRST_WINDOW, int(p.WINDOW * count))
        if sigma == state.sigma:
            w = anderson.next(w, f)
        else:
            w = s - z / sigma
            anderson.forget()


def _gradient(program: MatrixProgram, x: Floats, y: Floats) -> Floats:
    """c + A'y + Px."""
    gradient = program.c + program.A.transpose(y) if len(y) else program.c
    return gradient if program.P is None else gradient + program.P.apply(x)


def balanced(program: MatrixProgram, state: State, anchor: State) -> float:
    """The sigma in whose units s and z have moved equally far, as in PDLP (Applegate and others 2021).

    A side that has no solution moves the more, the more it is favoured. So the residuals may not drift far apart.
    """
    factor = (norm(state.z - anchor.z) + 1e-300) / (state.sigma * norm(state.s - anchor.s) + 1e-300)
    imbalance = (norm(state.rz) + 1e-300) / (norm(state.rx) + 1e-300) * (norm(program.c) or 1) / (norm(program.h) or 1)
    factor = np.clip(np.clip(factor, imbalance / p.APART, imbalance * p.APART), 1 / p.LARGEST_CHANGE, p.LARGEST_CHANGE)
    if 1 / p.BALANCED < factor < p.BALANCED:
        return state.sigma
    return float(np.clip(state.sigma * factor, 1 / p.SIGMA_RANGE, p.SIGMA_RANGE))
