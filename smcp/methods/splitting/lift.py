"""Pay for the slack's residual in the gap, where some x moves the slack into the interior of its cone.

That is so if the constraints bound the trace of X. The slack h - Gx is then lifted until it lies in the cone, which
makes its objective a true bound. The gap grows by an eigenvalue of the residual, which is far less than its norm.
"""

import math

from chompack.arrays import Floats, combination, norm
from smcp.kkt.program import MatrixProgram
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.normal import Normal
from smcp.methods.splitting.state import State


class Lift:
    """Along x, whose slack -Gx is the nearest to the identity."""

    def __init__(self, program: MatrixProgram, x: Floats, s: Floats) -> None:
        self.program, self.x, self.s = program, x, s
        self.ratio = 1.0  # of the last length that was searched for, to the norm of its residual

    def estimated(self, state: State) -> State:
        """Its slack may be a little outside the cone."""
        return self._moved(state, self.ratio * norm(state.rz))

    def exact(self, state: State) -> State:
        """The least length, within a fifth, by doubling or halving and then bisection."""
        slack, size = state.s + state.rz, norm(state.rz)
        low, high, ratio = 0.0, math.inf, self.ratio
        while high > 1.2 * low and p.LIFTS[0] < ratio < p.LIFTS[1]:
            inside = self.program.cone.contains(combination((1, slack), (ratio * size, self.s)))
            low, high = (low, ratio) if inside else (ratio, high)
            ratio = 2 * low if high == math.inf else (low + high) / 2
        if high == math.inf:
            return state
        self.ratio = high
        return self._moved(state, high * size)

    def _moved(self, state: State, length: float) -> State:
        s: Floats = combination((1, state.s), (1, state.rz), (length, self.s))
        return state._replace(x=combination((1, state.x), (length, self.x)), s=s, rz=0 * state.rz)


def lift(normal: Normal) -> Lift | None:
    """If there is one."""
    program = normal.program
    if program.P is not None:
        return None
    e = program.cone.identity()
    x = -normal.fit(e)
    s = -program.G.apply(x)
    return Lift(program, x, s) if program.cone.contains(s - p.INSIDE * e) else None
