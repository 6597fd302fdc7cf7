"""The feasible-start path-following method of Andersen, Dahl and Vandenberghe (2010), section 5.1.

The paper's X, y and S are z, x and s. With primal scaling the barrier is on z, with dual scaling on s.
"""

from collections.abc import Iterator

from chompack.arrays import dot
from smcp.cones.protocol import ExteriorError
from smcp.methods.barrier import parameters as p
from smcp.methods.barrier.sides import Barrier, Direction, Side, State
from smcp.methods.protocol import Stalled


def follow(side: Side, state: State, mu: float) -> Iterator[tuple[State, float, bool]]:
    """Yield each state, the step that led to it, and whether the other variable is feasible yet.

    The own variable starts strictly feasible, and the other becomes so at the first centred point.
    """
    barrier, degree = side.barrier(state.own), side.program.cone.degree
    step, feasible = 0.0, False
    while True:
        yield state, step, feasible
        side.kkt.factor(barrier.scaling)
        gradient = barrier.gradient()
        centring = side.newton(state, state.other + mu * gradient, mu)
        lifted = side.moved(state, centring, own=-1, other=1)
        if centring.decrement > p.DELTA or not side.contains(lifted.other, own=False):
            step, barrier = _armijo(side, state, barrier, centring, mu)
            state = side.moved(state, centring, own=step)
            continue

        state, feasible = side.moved(state, centring, other=1), True
        length = p.TO_BOUNDARY * longest_step(side, lifted, side.newton(state, state.other, mu))
        mu = (1 - length) * dot(lifted.own, lifted.other) / degree
        direction = side.newton(state, state.other + mu * gradient, mu)
        step, barrier = _armijo(side, state, barrier, direction, mu)
        other = next((a for a in p.BACKTRACKING if side.contains(state.other + a * direction.other, own=False)), 0.0)
        state = side.moved(state, direction, own=step, other=other)
        mu = dot(state.own, state.other) / degree


def _armijo(side: Side, state: State, barrier: Barrier, direction: Direction, mu: float) -> tuple[float, Barrier]:
    """Backtrack until objective / mu + phi has fallen enough.

    Along the direction the objective changes as the inner product with any feasible other variable does.
    """
    slope = dot(state.other + direction.other, direction.own) / mu
    for step in p.BACKTRACKING:
        try:
            trial = side.barrier(state.own + step * direction.own)
        except ExteriorError:
            continue
        if step * slope + trial.value <= barrier.value - step * p.GAMMA * direction.decrement**2:
            return step, trial
    raise Stalled("no step along the Newton direction lowers the barrier function")


def longest_step(side: Side, state: State, direction: Direction) -> float:
    """The supremum of the steps in [0, 1) that keep both variables interior, by bisection."""
    low, high = 0.0, 1.0
    for _ in range(p.BISECTIONS):
        middle = (low + high) / 2
        trial = side.moved(state, direction, middle, middle)
        if side.contains(trial.other, own=False) and side.contains(trial.own, own=True):
            low = middle
        else:
            high = middle
    return low
