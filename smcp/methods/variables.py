"""Points and directions of the homogeneous embedding, and their residuals."""

from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, dot
from smcp.program import Program


class Variables(NamedTuple):
    """(x, y, s, z) / tau solves the program; with tau = 0 < kappa they prove that nothing does."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats
    tau: float
    kappa: float

    def plus(self, step: float, direction: "Variables") -> "Variables":
        return Variables(*(u + step * v for u, v in zip(self, direction, strict=True)))  # type: ignore[arg-type,operator]


class Iterate:
    """A point with the residuals of Px + A'y + G'z + c tau = 0, Ax = b tau and Gx + s = h tau."""

    def __init__(self, program: Program, point: Variables, step: float = 0.0, phase: str = "") -> None:
        x, y, s, z, tau, _ = self.point = point
        self.step, self.phase = step, phase
        self.Px = np.zeros(len(x)) if program.P is None else program.P.apply(x)
        self.Gz = program.G.transpose(z)
        self.dual_ray = self.Gz + program.A.transpose(y)
        self.rx = self.Px + self.dual_ray + tau * program.c
        self.ry = program.A.apply(x) - tau * program.b
        self.rz = program.G.apply(x) + s - tau * program.h
        self.cost, self.bound = dot(program.c, x), dot(program.h, z) + dot(program.b, y)
        self.quadratic, self.gap = dot(x, self.Px), dot(s, z)
