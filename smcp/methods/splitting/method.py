"""Splitting while it makes good progress; where it crawls, it takes turns with Newton's method, by their rates.

A matrix with bounds on its entries has an iteration of its own, in `bounded/`, and this one stands by.
"""

import itertools
import math
from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any

from chompack.arrays import Floats, combination, dot, norm
from chompack.caching import cached
from smcp.cones.protocol import Cone
from smcp.cones.registry import vector_cones
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution
from smcp.methods.blocks.vectorisation import Vectorisation
from smcp.methods.interior._kernels.estimates import Estimator
from smcp.methods.protocol import Candidate, Cost, Estimate, Method, Ray, Stalled
from smcp.methods.splitting import douglas_rachford, newton
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.automorphism import Automorphism, automorphism
from smcp.methods.splitting.blocks import ProjectedBlocks
from smcp.methods.splitting.bounded import costs as bounded_costs
from smcp.methods.splitting.bounded.box import Box
from smcp.methods.splitting.bounded.iteration import Iteration
from smcp.methods.splitting.bounded.statement import Statement, statement
from smcp.methods.splitting.bounded.units import stated_scales
from smcp.methods.splitting.costs import Shape, foreseen
from smcp.methods.splitting.lift import Lift, lift
from smcp.methods.splitting.metric import index_scales, metric
from smcp.methods.splitting.normal import Normal
from smcp.methods.splitting.relay import relay
from smcp.methods.splitting.state import State
from smcp.methods.splitting.turns import Turns
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.problem import Problem
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP
from smcp.runtime.memory import available_bytes, in_units
from smcp.status import Status


class Splitting(Method):
    name, max_iterations, patience, first_order, logged_every = "splitting", 20_000, 2500.0, True, 20
    automorphism: Automorphism | None = None

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        return presolve(reduction, faces=False, dual=False)

    @staticmethod
    def short_cut(problem: Problem) -> float:
        return p.BOUNDED_GAIN if statement(problem) else 1.0

    @cached
    def blocks(self) -> ProjectedBlocks:
        return ProjectedBlocks(self.problem, self.settings)

    @cached
    def vectorisation(self) -> Vectorisation:
        problem = self.blocks.reduction.problem
        parallel.checkpoint()
        scales = self.task.scales(problem)
        parallel.checkpoint()
        return Vectorisation(problem, self.blocks.partition, metric(scales))

    @cached
    def estimator(self) -> Estimator:
        return Estimator(self.vectorisation, self.settings.tol)

    @cached
    def shape(self) -> Shape:
        return foreseen(self.problem, self.blocks)

    @cached
    def bounded(self) -> Statement | None:
        return statement(self.problem)

    def estimate(self) -> Cost:
        if lacking := [cone.name for cone, _ in vector_cones(self.problem.cones) if type(cone).project is Cone.project]:
            return Cost(math.inf, 0.0, f"the splitting method needs a projection, and the {lacking[0]} cone has none")
        cost = bounded_costs.foreseen(self.bounded) if self.bounded else self._general_cost()
        if cost.memory <= (available := available_bytes()):
            return cost
        need = f"the splitting method needs {in_units(cost.memory)} and there is {in_units(available)}"
        return cost._replace(obstacle=need)

    def _general_cost(self) -> Cost:
        iterations = p.ITERATIONS * (p.CLIQUE_GAIN if self.blocks.converts else 1)
        shape = self.shape
        return Cost(shape.set_up + iterations * shape.iteration, shape.memory, "", iterations, shape.set_up)

    def summary(self) -> dict[str, Any]:
        orders = self.blocks.orders
        return {
            "splitting": {"blocks": len(orders), "largest": int(orders.max(initial=0)), "cliques": self.blocks.converts}
        }

    def iterates(self) -> Iterator[Candidate]:
        if self.bounded is None:
            return self._general()
        candidates = self._with_bounds(self.bounded)
        fit = self.estimate().memory + self.shape.memory <= available_bytes()
        return relay(candidates, self._general()) if fit else candidates

    def _with_bounds(self, bounded: Statement) -> Iterator[Candidate]:
        scales = stated_scales(bounded)
        if scales is None:
            of_slack = index_scales(self.task.scales(self.problem))
            scales = of_slack if bounded.is_slack else 1 / of_slack
        parallel.checkpoint()
        iteration = Iteration(Box(bounded, scales), self.settings.tol)
        yield from self._shown(iteration.candidates(self.start), bounded.cones.order, "none")

    def _general(self) -> Iterator[Candidate]:
        normal, lifting = self._set_up()
        shape = self.shape._replace(system=normal.system)
        kkt = "sparse" if normal.exact else "conjugate gradients"
        yield from self._shown(self._candidates(normal, lifting, shape), shape.largest, kkt)

    def _shown(self, candidates: Iterator[Candidate], order: float, kkt: str) -> Iterator[Candidate]:
        """The threads are given back before each candidate, as another attempt may run before the next."""
        while True:
            self.kkt = kkt
            with parallel.wide(4 * FLOP * order**3):
                candidate = next(candidates, None)
            if candidate is None:
                return
            yield candidate

    def _set_up(self) -> tuple[Normal, Lift | None]:
        vectorisation = self.vectorisation
        parallel.checkpoint()
        program = vectorisation.program
        parallel.checkpoint()
        normal = Normal(program, p.FIRST_SIGMA)
        parallel.checkpoint()
        self.automorphism = automorphism(normal)
        parallel.checkpoint()
        return normal, lift(normal)

    def _candidates(self, normal: Normal, lifting: Lift | None, shape: Shape) -> Iterator[Candidate]:
        earlier = self._start()
        states = douglas_rachford.iterates(self._program, normal, earlier, shape)
        turns = Turns(shape.iteration, self.settings.tol)
        work = 0.0  # since the set-up
        for count in itertools.count(1):
            state = restored = next(states)
            work += state.work
            if self.automorphism:
                restored = self.automorphism.restored(state)
                work += p.CONGRUENCES * shape.projection + 2 * shape.solve
            errors = self._errors(restored)
            if not math.isfinite(errors.worst):
                raise Stalled("the iterates left the range of floating-point numbers")

            point = partial(self._point, restored)
            if lifting:
                move = lifting.estimated if (count - 1) % p.LIFT_EVERY else lifting.exact
                lifted = self._errors(move(restored))
                if lifted.worst < errors.worst:
                    errors = lifted
                    point = partial(self._point, restored, copy(lifting))

            rays = []
            if count % p.RAY_EVERY == 0 and norm(state.rz - earlier.rz) <= p.STILL * norm(state.rz):
                rays = self._rays(state, earlier, normal)
                work += 2 * shape.step + 6 * shape.solve
            earlier = state
            yield Candidate(errors, point, rays=rays, work=shape.set_up + work, advice=lambda: p.ADVICE)

            if handed := turns.hands_over(state, work, errors.worst, diverging=bool(rays)):
                phase = newton if turns.newton else douglas_rachford
                states = phase.iterates(self._program, normal, handed, shape)

    @property
    def _program(self) -> MatrixProgram:
        """The one that the iterations see."""
        return self.automorphism.program if self.automorphism else self.vectorisation.program

    def _start(self) -> State:
        program = self.vectorisation.program
        x, y, s, z, sigma = 0 * program.c, 0 * program.b, 0 * program.h, 0 * program.h, p.FIRST_SIGMA
        if self.start is not None:
            start = Solution(*self.vectorisation.variables(self.blocks.reduction.carry(self.start)))
            x, y, s, z = self.automorphism.forward(start) if self.automorphism else start
            sigma = norm(z) / norm(s) if norm(z) * norm(s) > 0 else sigma
        return State(x, y, s, z, sigma, x, s, 0.0)

    def _errors(self, state: State) -> Estimate:
        program, units, (x, y, s, z, _, rx, rz, _) = self.vectorisation.program, self.estimator, state
        Px = None if program.P is None else program.P.apply(x)
        half, ry = 0.0 if Px is None else dot(x, Px) / 2, program.A.apply(x) - program.b
        cost, bound = dot(program.c, x) + half, -dot(program.h, z) - dot(program.b, y) - half
        primal, dual = units.unit * cost + units.offset, units.unit * bound + units.offset
        cost_size = units.cost_size if Px is None else max(units.cost_size, 1 + abs(units.x * Px).max(initial=0))
        errors = Estimate(
            primal,
            dual,
            norm(units.x * rx) / cost_size,
            (norm(units.y * ry) + norm(units.z * rz)) / units.bound_size,
            (primal - dual) / (size := 1 + abs(primal) + abs(dual)),
            units.unit * abs(dot(s, z)) / size,
            scaled=max(
                norm(rz) / (1 + norm(x) + norm(s)),
                norm(rx) / (1 + norm(z)),
                abs(cost - bound) / (1 + abs(cost) + abs(bound)),
            ),
        )
        return errors.exchanged() if self.blocks.converts else errors

    def _point(self, state: State, lifting: Lift | None = None) -> Point:
        state = lifting.exact(state) if lifting else state
        margin = self._margin(state)
        inside = Solution(state.x, state.y, state.s + margin, state.z + state.sigma * margin)
        return self.blocks.reduction.undo(self.vectorisation.point(inside, 1.0))

    def _margin(self, state: State) -> Floats:
        """What moves s into its cone despite rounding, as sigma times it does z, but for its cost in the gap."""
        e, errors, (s, z) = self.vectorisation.cone.identity(), self._errors(state), (state.s, state.z / state.sigma)
        wanted = p.MARGIN * (1 + self.blocks.orders.max(initial=0)) * max(abs(u).max(initial=0) for u in (s, z))
        room = p.MARGIN_IN_GAP * self.settings.tol * (1 + abs(errors.primal) + abs(errors.dual))
        cost = wanted * self.estimator.unit * state.sigma * (dot(e, s) + dot(e, z))
        return wanted * (room / cost if cost > room else 1.0) * e

    def _rays(self, state: State, earlier: State, normal: Normal) -> list[Ray]:
        """Without a solution w runs off along its step, whose projections are certificates (Banjac et al. 2019).

        After a long leap of the acceleration, w itself is nearer to that direction than its step is.
        """
        w = combination((1, state.s), (-1 / state.sigma, state.z), (1, state.rz))
        rays = [ray for direction in (state.rz, w) for ray in self._rays_along(direction, normal)]
        rays += self._rays_of_x(state.x - earlier.x, 0 * w)  # a direction that no cone sees
        return list({ray.status: ray for ray in sorted(rays, key=lambda ray: -ray.error)}.values())

    def _rays_along(self, direction: Floats, normal: Normal) -> Iterator[Ray]:
        program = self._program
        s = program.cone.project(direction)
        z, (x, y) = combination((1, s), (-1, direction)), (0 * program.c, 0 * program.b)
        dual = normal.solve(-program.G.transpose(z), y)[1]
        if (gain := -dot(program.h, z) - dot(program.b, dual)) > 0:
            error = norm(program.G.transpose(z) + program.A.transpose(dual)) / gain
            yield self._ray(Status.PRIMAL_INFEASIBLE, error, Solution(x, dual, 0 * s, z), gain)
        yield from self._rays_of_x(-normal.fit(s), s)

    def _rays_of_x(self, x: Floats, s: Floats) -> Iterator[Ray]:
        program, y = self._program, 0 * self._program.b
        if (gain := -dot(program.c, x)) > 0:
            residuals = program.G.apply(x) + s, program.A.apply(x), y if program.P is None else program.P.apply(x)
            yield self._ray(Status.DUAL_INFEASIBLE, max(map(norm, residuals)) / gain, Solution(x, y, s, 0 * s), gain)

    def _ray(self, status: Status, error: float, ray: Solution, gain: float) -> Ray:
        def certificate() -> Point:
            restored = self.automorphism.backward(ray) if self.automorphism else ray
            return self.blocks.reduction.undo(self.vectorisation.point(restored, gain * self.estimator.unit), ray=True)

        return Ray(self.blocks.reduction.status(status), error, certificate, final=error < p.FINAL_RAY)
