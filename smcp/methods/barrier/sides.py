"""The two scalings of the barrier method. A side's own variable carries the barrier phi; the other is its dual."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, combination, dot, norm
from smcp.cones.product import Joint
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.program import Program
from smcp.kkt.protocol import Solution, Targets
from smcp.methods.barrier import parameters as p
from smcp.methods.interior.variables import Variables


class State(NamedTuple):
    own: Floats
    other: Floats
    x: Floats  # s = h - G x, whichever side s is


class Direction(NamedTuple):
    own: Floats
    other: Floats
    x: Floats
    decrement: float  # the local norm of the change in the own variable


class Barrier(NamedTuple):
    value: float
    gradient: Callable[[], Floats]
    scaling: Joint  # the point of K whose Hessian the Newton equations need


class Side(ABC):
    owns_slack: bool

    def __init__(self, program: Program, kkt: Refined) -> None:
        self.program, self.kkt = program, kkt

    @abstractmethod
    def barrier(self, own: Floats) -> Barrier:
        """Raises ExteriorError."""

    @abstractmethod
    def newton(self, state: State, residual: Floats, mu: float) -> Direction:
        """Solve mu phi''(own) d_own + d_other = -residual, with G' dz = -(G' z + c) and G dx + ds = drift."""

    def contains(self, vector: Floats, own: bool) -> bool:
        return (self.program.cone.contains if own == self.owns_slack else self.program.cone.contains_dual)(vector)

    def moved(self, state: State, direction: Direction, own: float = 0.0, other: float = 0.0) -> State:
        """The state after steps of these lengths on the two sides."""
        x = state.x + (own if self.owns_slack else other) * direction.x
        moved_own = combination((1, state.own), (own, direction.own)) if own else state.own
        return State(moved_own, combination((1, state.other), (other, direction.other)), x)

    def variables(self, state: State) -> Variables:
        s, z = (state.own, state.other) if self.owns_slack else (state.other, state.own)
        return Variables(state.x, np.zeros(0), s, z, 1.0, 0.0)

    def drift(self, x: Floats, s: Floats) -> Floats | None:
        """h - G x - s, unless that is rounding error. Steps through a large s leave more than that behind."""
        residual = self.program.h - self.program.G.apply(x) - s
        return residual if norm(residual) > p.ROUNDING * (norm(s) + norm(self.program.h)) else None

    def solve(self, bx: Floats, bz: Floats | None, size: float) -> Solution:
        """Refine until the first equation holds to rounding error, for data of this size, in the paper's steps."""
        by_qr = self.kkt.solver.traits.orthogonal
        targets = Targets((p.ROUNDING if by_qr else p.SQUARED_ROUNDING) * size, 1e-9 * (1 + norm(self.program.h)))
        return self.kkt.solve(bx, np.zeros(0), bz, targets, 1 if by_qr else 3)


class PrimalSide(Side):
    """phi is the conjugate barrier, at z. Its Hessian is the inverse of H at z's conjugate."""

    owns_slack = False
    _latest: tuple[Floats, Floats] | None = None

    def _dual_residual(self, z: Floats) -> Floats:
        """G'z + c. An iteration's directions all start from one z."""
        if self._latest is None or self._latest[0] is not z:
            self._latest = z, self.program.G.transpose(z) + self.program.c
        return self._latest[1]

    def barrier(self, own: Floats) -> Barrier:
        conjugate = self.program.cone.conjugate(own)
        return Barrier(-conjugate.barrier, lambda: -conjugate.point, conjugate)

    def newton(self, state: State, residual: Floats, mu: float) -> Direction:
        program, drift = self.program, self.drift(state.x, state.other)
        bx, restoring = -mu * self._dual_residual(state.own), 0.0 if drift is None else drift
        d = self.solve(bx, residual + restoring, mu * (1 + norm(program.c)))
        return Direction(d.z / mu, restoring - program.G.apply(d.x), d.x, math.sqrt(max(0.0, -dot(d.z, d.s))) / mu)


class DualSide(Side):
    """phi is the barrier of K, at s."""

    owns_slack = True

    def barrier(self, own: Floats) -> Barrier:
        slack = self.program.cone.interior(own)
        return Barrier(slack.barrier, lambda: -slack.inverse, slack)

    def newton(self, state: State, residual: Floats, mu: float) -> Direction:
        program = self.program
        bx = (program.G.transpose(residual - state.other) - program.c) / mu
        d = self.solve(bx, self.drift(state.x, state.own), (1 + norm(program.c)) / mu)
        return Direction(d.s, mu * d.z - residual, d.x, math.sqrt(max(0.0, -dot(d.z, d.s))))
