"""What an interior-point method needs before its first iteration, and how its iterates become candidates."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from chompack.arrays import dot, norm
from chompack.caching import cached
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.choice import Choice
from smcp.kkt.protocol import Solution, Traits
from smcp.methods.blocks.vectorisation import Vectorisation
from smcp.methods.interior import parameters as p
from smcp.methods.interior._kernels.estimates import Estimator
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Reading, Variables
from smcp.methods.protocol import Advice, Candidate, Cost, Method, Ray, Remedy
from smcp.point import Point
from smcp.runtime import limits
from smcp.runtime.memory import available_bytes, in_units
from smcp.status import Status


class InteriorPoint(Method):
    @abstractmethod
    def follow(self, guess: Variables | None) -> Iterator[Candidate]:
        """The algorithm itself, on `vectorisation.program` with `solver`."""

    @cached
    def vectorisation(self) -> Vectorisation:
        problem = self.blocks.reduction.problem
        return Vectorisation(problem, self.blocks.partition, self.task.scales(problem))

    @cached
    def estimator(self) -> Estimator:
        return Estimator(self.vectorisation, self.settings.tol)

    @cached
    def choice(self) -> Choice:
        """A conversion has so many variables that, should it lose accuracy, another attempt is cheaper than QR."""
        dearest = p.CONVERTED_QR_SECONDS if self.blocks.converts else math.inf
        return Choice(self.vectorisation.program, self.settings.kkt, dearest, self.settings.precision != "double")

    @cached
    def solver(self) -> Refined:
        return self.choice.solver()

    @property
    def kkt(self) -> str:  # type: ignore[override]
        return self.solver.solver.name

    @property
    def traits(self) -> Traits:
        """Of the KKT solver."""
        return self.solver.solver.traits

    @property
    def patience(self) -> float:  # type: ignore[override]
        return Method.patience * max(1.0, self.vectorisation.cone.degree / p.PATIENT_DEGREE) ** 0.25

    @property
    def call_seconds(self) -> float:  # type: ignore[override]
        vectorisation = self.vectorisation
        return max([vectorisation.partition.call_seconds, *(cone.call_seconds for cone in vectorisation.cone.cones)])

    @property
    def remedies_used(self) -> frozenset[Remedy]:  # type: ignore[override]
        return frozenset({Remedy.QR} if self.traits.orthogonal else ())

    def least_work(self) -> float:
        """That on the blocks, which is known before their entries are laid out."""
        return p.ITERATIONS * _at_speed(p.PRODUCTS * sum(cone.seconds for cone in self.blocks.partition.cones))

    def estimate(self) -> Cost:
        """The cones come first, since the choice of a KKT solver lays them out."""
        parts, settings, limit = self.blocks.partition, self.settings, available_bytes()
        rows = self.blocks.reduction.problem.cones.vector_rows + len(parts.scalar)
        entries, factor, rest = parts.doubles
        memory = 8.0 * (p.VECTORS * (rows + entries) + p.FACTORS * factor + rest)
        if memory > limit:
            remedy = "the method 'auto'" if settings.method == "symmetric" else "the ordering 'metis', or more memory"
            return Cost(
                math.inf, memory, f"the cones need {in_units(memory)} and there is {in_units(limit)}; try {remedy}"
            )
        cone, kkt, conversion = self.vectorisation.cone, self.choice.first, self.blocks.conversion
        limits.check_limit("the number of entries that the cones store", cone.size, limits.MAX_BLAS_ROWS)
        memory = max(memory + kkt.memory, conversion.memory if conversion and conversion.chosen else 0)
        memory, obstacle = memory + 32.0 * self.problem.G.nnz, kkt.shortage
        if memory > limit and not obstacle:
            need = f"the solve needs {in_units(memory)}, {in_units(kkt.memory)} of it for the {kkt.name} KKT solver"
            remedy = "a cluster, or more memory" if settings.kkt == "auto" else "the KKT solver 'auto'"
            obstacle = f"{need}, and there is {in_units(limit)}; try {remedy}"
        factorisation = max(kkt.seconds - kkt.peak_saving, kkt.seconds / 4)
        solve = kkt.solve_seconds - kkt.latency + self.vectorisation.program.product_seconds
        work = p.ITERATIONS * _at_speed(factorisation + p.SOLVES * solve + p.PRODUCTS * cone.seconds)
        if work > p.TRIAL:
            work += p.ITERATIONS * p.SOLVES * kkt.latency
        return Cost(work, memory, obstacle, p.ITERATIONS)

    def summary(self) -> dict[str, Any]:
        choice, program = self.choice, self.vectorisation.program
        options = {
            o.name: {"seconds": o.seconds, "memory_bytes": int(o.memory)} for o in (choice.first, *choice.rejected)
        }
        return self.blocks.summary() | {
            "kkt": choice.first.name,
            "kkt_fallback": choice.successors[-1].name if choice.successors else None,
            "kkt_options": options,
            "schur": {c.name: own.describe() for c, own in zip(program.cone.cones, program.contributions, strict=True)},
        }

    def iterates(self) -> Iterator[Candidate]:
        vectorisation, guess = self.vectorisation, None
        if self.start is not None:
            guess = Variables(*vectorisation.variables(self.blocks.reduction.carry(self.start)), 1.0, 0.0)
        yield from self.follow(guess)

    def candidate_at(self, variables: Variables, step: float, phase: str = "") -> Candidate:
        reading = self.estimator.read(Iterate(self.vectorisation.program, variables, step))
        return self.candidate(reading, variables, phase)

    def candidate(self, reading: Reading, variables: Variables, phase: str = "") -> Candidate:
        reduction = self.blocks.reduction
        errors = (Status.PRIMAL_INFEASIBLE, reading.primal_ray), (Status.DUAL_INFEASIBLE, reading.dual_ray)
        rays = [self._ray(status, error, variables, reading) for status, error in errors if error < math.inf]
        return Candidate(
            reading.estimate.exchanged() if reduction.dualised else reading.estimate,
            partial(self._point, variables, variables.tau),
            reading.step,
            phase,
            rays,
            approach=reading.approach,
            solution_in_view=reading.solution_in_view,
            at_rounding_error=reading.at_rounding_error,
            is_provisional=reading.is_provisional,
            size=reading.size,
            advice=partial(self.advice, variables),
        )

    def advice(self, variables: Variables) -> Advice:
        if max(abs(variables.s).max(initial=0), abs(variables.z).max(initial=0)) > p.LARGE * variables.tau:
            suspect = "the iterates are large, so one side may have no interior point or no attained optimum"
            return Advice(suspect, ("bounding the variables", Remedy.LOOSER))
        surer = (Remedy.QR, Remedy.EXTENDED) if self.choice.has_room_for_qr else (Remedy.EXTENDED,)
        return Advice("the problem may be degenerate, or the tolerance near rounding error", (*surer, Remedy.LOOSER))

    def _point(self, variables: Variables, divisor: float, ray: bool = False) -> Point:
        return self.blocks.reduction.undo(self.vectorisation.point(Solution(*variables[:4]), divisor), ray)

    def _ray(self, status: Status, error: float, variables: Variables, reading: Reading) -> Ray:
        program = self.vectorisation.program
        x, y, s, z, tau, kappa = variables
        if status == Status.PRIMAL_INFEASIBLE:
            gain = -dot(program.h, z) - dot(program.b, y)
            length = math.hypot(norm(y), norm(z))
            ray = Variables(np.zeros(len(x)), y, np.zeros(len(s)), z, tau, kappa)
        else:
            gain = -dot(program.c, x)
            length = math.hypot(norm(x), norm(s))
            ray = Variables(x, np.zeros(len(y)), s, np.zeros(len(z)), tau, kappa)
        return Ray(
            self.blocks.reduction.status(status),
            error,
            partial(self._point, ray, gain * self.estimator.unit, ray=True),
            final=reading.has_vanished,
            reach=kappa / tau if tau else math.inf,
            is_exact=error * gain <= p.EXACT_RAY * length,
        )


def _at_speed(seconds: float) -> float:
    """The longer an iteration is by the nominal costs, the nearer its BLAS calls run to the machine's peak."""
    gain = min(max(seconds / p.NOMINAL_UP_TO, 1.0) ** p.GAIN_POWER, p.MOST_GAIN)
    return seconds / gain
