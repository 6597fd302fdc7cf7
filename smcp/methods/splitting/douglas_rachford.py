"""Douglas-Rachford splitting, which is ADMM, on w = s - z / sigma. One projection gives both s and z:

s = projection of w on K,    z = sigma (s - w),
x minimises x'Px/2 + c'x + z'Gx + sigma |Gx + s - h|^2 / 2 subject to Ax = b,
w becomes w + (h - Gx - s).
"""

import itertools
from collections.abc import Iterator

import numpy as np

from chompack.arrays import combination, norm
from smcp.algebra.anderson import Anderson
from smcp.kkt.program import MatrixProgram
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.normal import Normal
from smcp.methods.splitting.state import State


def iterates(program: MatrixProgram, normal: Normal, state: State, seconds: float) -> Iterator[State]:
    """`seconds` is the work of a projection."""
    G, A, P, h = program.G, program.A, program.P, program.h
    x, y, sigma, Gx = state.x, state.y, state.sigma, G.apply(state.x)
    anderson = Anderson(len(h), p.MEMORY, p.LONGEST_LEAP)
    w, anchor, due = state.s - state.z / sigma, state, p.FIRST_WINDOW
    for count in itertools.count(1):
        # 1. The projection.
        s = program.cone.project(w)
        z = combination((sigma, s), (-sigma, w))

        # 2. The linear system, for the changes in x and y.
        normal.factor(sigma)
        gradient = program.c + A.transpose(y) + (0 if P is None else P.apply(x))
        bx = combination((1, G.transpose(combination((1, h), (-2, s), (1, w), (-1, Gx)))), (-1 / sigma, gradient))
        dx, dy, products = normal.solve(bx, program.b - A.apply(x))
        x, y = x + dx, y + sigma * dy
        f = combination((1, h), (-1, Gx := G.apply(x)), (-1, s))
        rx = (
            G.transpose(f) * sigma
            if normal.exact
            else program.c + A.transpose(y) + G.transpose(z) + (0 if P is None else P.apply(x))
        )
        yield (
            state := State(
                x, y, s, z, sigma, rx, f, seconds + (1 + products) * (normal.seconds + 3 * program.product_seconds)
            )
        )

        # 3. The next w.
        if (plain := anderson.rejects(f)) is not None:
            w = plain
            continue
        if count >= due:
            sigma, anchor, due = (
                balanced(program, state, anchor),
                state,
                count + max(p.FIRST_WINDOW, int(p.WINDOW * count)),
            )
        if sigma == state.sigma:
            w = anderson.next(w, f)
        else:
            w = s - z / sigma
            anderson.forget()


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
