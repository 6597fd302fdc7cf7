"""The barrier method from start to end: a least-norm point, Phase I if that is not interior, then the central path."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from chompack.arrays import Floats, dot, norm
from smcp.kkt.choice import Choice
from smcp.kkt.program import MatrixProgram
from smcp.methods.barrier import parameters as p
from smcp.methods.barrier import phase_one
from smcp.methods.barrier.path import follow
from smcp.methods.barrier.sides import DualSide, PrimalSide, Side, State
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.method import InteriorPoint
from smcp.methods.interior.variables import Variables
from smcp.methods.protocol import Advice, Candidate, Cost, Stalled
from smcp.presolve import Reduction, presolve


class Barrier(InteriorPoint):
    """Its parameters are absolute, so it sees the problem in the user's units."""

    name, rescalable = "barrier", False

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        """It takes no equalities, nor any that presolve would make."""
        reduced = presolve(reduction, faces=False)
        return reduction if len(reduced.problem.b) and reduced.certificate is None else reduced

    def estimate(self) -> Cost:
        problem = self.blocks.reduction.problem
        if problem.P is not None or len(problem.b) or not len(problem.h):
            obstacle = "the barrier method takes cone constraints only, with no equalities or quadratic objective"
            return Cost(math.inf, 0.0, obstacle)
        cost = super().estimate()
        if cost.obstacle:
            return cost
        memory = p.COPIES * cost.memory
        return Cost(cost.work * p.ITERATIONS / cost.iterations, memory, "", p.ITERATIONS)

    def follow(self, guess: Variables | None) -> Iterator[Candidate]:
        program = self.vectorisation.program
        side = (PrimalSide if (self.settings.scaling == "primal") != self.task.dualised else DualSide)(
            program, self.solver
        )
        if resumed := _resumable(side, guess):
            state, mu = resumed, dot(resumed.own, resumed.other) / program.cone.degree
        else:
            state, mu = least_norm(side), p.FIRST_MU
        if not side.contains(state.own, own=True):
            state = yield from self._find_interior(side, program, state)
        for current, step, feasible in follow(side, state, mu):
            yield self.candidate_at(side.variables(current), step, "" if feasible or resumed else "centring")

    def _find_interior(self, side: Side, program: MatrixProgram, state: State) -> Generator[Candidate, None, State]:
        """Phase I, until the first strictly feasible point."""
        shift = 2 * _shift_to_interior(side, state.own)
        for room in p.TRACE_ROOMS:
            if side.owns_slack:
                auxiliary = phase_one.for_slack(program, state.x, shift, room)
            else:
                auxiliary = phase_one.for_multiplier(program, state.own, shift, room)
            inner = type(side)(auxiliary.program, Choice(auxiliary.program, self.settings.kkt).solver())
            for current, step, feasible in follow(inner, auxiliary.start, shift):
                candidate, t = auxiliary.original(current), current.own[0] - shift
                if t < 0 and side.contains(candidate.own, own=True):
                    return candidate
                yield self.candidate_at(side.variables(candidate), step, "phase I")
                if feasible and dot(current.own, current.other) < max(t / 2, 1e-10 * shift):
                    break
        raise Stalled("Phase I found no strictly feasible point")

    def advice(self, variables: Variables) -> Advice:
        default = "the default method, which needs none and can prove infeasibility"
        return Advice("there may be no interior point", if_named=(default,))


def _resumable(side: Side, guess: Variables | None) -> State | None:
    """The guess, if it is strictly feasible on both sides. From any other, centring takes longer than a cold start."""
    if guess is None:
        return None
    iterate, program = Iterate(side.program, guess), side.program
    state = State(guess.s, guess.z, guess.x) if side.owns_slack else State(guess.z, guess.s, guess.x)
    feasible = iterate.rx_norm <= p.FEASIBLE * (1 + norm(program.c))
    feasible &= iterate.rz_norm <= p.FEASIBLE * (1 + norm(guess.s))
    return state if feasible and side.contains(state.own, own=True) and side.contains(state.other, own=False) else None


def least_norm(side: Side) -> State:
    """The least own variable that satisfies its equations; or h, if that is an interior slack."""
    program, zero, origin = side.program, np.zeros(side.program.cone.size), np.zeros(len(side.program.c))
    if side.owns_slack and side.contains(program.h, own=True):
        return State(program.h, zero, origin)
    side.kkt.factor(program.cone.interior(program.cone.identity()))
    if side.owns_slack:
        x = side.solve(origin, program.h, 1 + norm(program.G.transpose(program.h))).x
        return State(program.h - program.G.apply(x), zero, x)
    return State(side.solve(-program.c, None, 1 + norm(program.c)).z, program.h, origin)


def _shift_to_interior(side: Side, own: Floats) -> float:
    """A t for which own + t e is interior, within a factor of two of the least."""
    e, size = side.program.cone.identity(), float(abs(own).max()) or 1.0
    for shift in 1e-3 * size * 2.0 ** np.arange(50):
        if side.contains(own + shift * e, own=True):
            return float(shift)
    raise Stalled("the least-norm point is not finite")
