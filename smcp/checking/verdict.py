"""What a point proves about a problem."""

import math
from typing import NamedTuple

import numpy as np

from chompack.caching import cached
from smcp.checking import dimacs
from smcp.checking._kernels.domain import Domain
from smcp.checking._kernels.system import System
from smcp.checking.certificates import Certificates, is_in_cone
from smcp.checking.componentwise import Componentwise
from smcp.checking.repairs import with_tight_multiplier, with_tight_slack
from smcp.checking.terms import Maps, system
from smcp.cones.registry import MatrixDistances
from smcp.point import Point, origin
from smcp.problem import Problem
from smcp.scaling.families import other_cones
from smcp.scaling.noise import without_stray_entries
from smcp.scaling.unfolded import Unfolded
from smcp.status import Status

CERTIFICATE_ERRORS = {
    Status.PRIMAL_INFEASIBLE: dimacs.primal_infeasibility,
    Status.DUAL_INFEASIBLE: dimacs.dual_infeasibility,
}
NEAR = 1e-3  # a stalled solve with errors within this is inaccurate, not failed
HUGE = 1e5  # times the data, in natural units


class Accuracy(NamedTuple):
    dimacs: tuple[float, ...]
    componentwise: float
    probabilistic: bool = False  # whether the slack's distance from its cone is only a bound that very likely holds
    fine_gap: float = 0.0  # the componentwise error of the gap, with the floor far lower
    is_huge: bool = False  # whether the point's terms dwarf the data, so that the errors say little about the value

    @property
    def normwise(self) -> float:
        return max(map(abs, self.dimacs))

    @property
    def worst(self) -> float:
        return max(self.normwise, self.componentwise)


class Verdict(NamedTuple):
    """Its status is that of the cone program, whose primal is the side of x."""

    status: Status
    point: Point
    accuracy: Accuracy


class Check:
    """The DIMACS errors are those of the problem as stated. The others are those of `meant`, which lacks its noise."""

    def __init__(self, problem: Problem, meant: Unfolded, tol: float) -> None:
        self.problem, self.meant, self.tol = problem, meant, tol

    @cached
    def _maps(self) -> Maps:
        stated = self.meant.stated
        if stated.problem is self.problem and stated.parts is not None:
            return Maps(*stated.parts, stated.quadratic)
        return Maps.of(self.problem)

    @cached
    def _system(self) -> System:
        return system(self.meant)

    @cached
    def _componentwise(self) -> Componentwise:
        return Componentwise(self._system)

    @cached
    def _certificates(self) -> Certificates:
        return Certificates(self._system)

    @cached
    def _cleaned(self) -> Certificates | None:
        M = without_stray_entries(self.meant)
        return None if M is None else Certificates(System(self.meant, M, self._system.P))

    @cached
    def _domain(self) -> Domain | None:
        return Domain(self._system) if len(self.meant.split) else None

    def accuracy(self, point: Point) -> Accuracy:
        matrices = MatrixDistances(self.problem.cones, point)
        errors = dimacs.dimacs(self.problem, point, matrices, self._maps)
        if not all(map(math.isfinite, errors)):
            return Accuracy(errors, math.inf)
        componentwise = self._componentwise.errors(point, exterior=errors[1] > 0 or errors[3] > 0)
        is_huge = componentwise.growth > HUGE
        return Accuracy(errors, componentwise.worst, matrices.probabilistic, componentwise.fine_gap, is_huge)

    def is_optimal(self, point: Point, accuracy: Accuracy) -> bool:
        """As it stands: within the tolerance, and with x in the domain of each logarithm, root and power."""
        return accuracy.worst <= self.tol and (self._domain is None or self._domain.contains(point))

    def verdict(self, point: Point) -> Verdict:
        """Optimal, or what the status is if no method will improve the point.

        It is repaired where that helps, and one that is not finite becomes zero. If only the units keep it from being
        optimal, it has not failed.
        """
        problem, domain = self.problem, self._domain
        if domain is not None:
            point = domain.moved_into(point)
        accuracy = self.accuracy(point)
        if not all(map(math.isfinite, accuracy.dimacs)):
            accuracy = self.accuracy(point := origin(problem))
        if accuracy.dimacs[0] > self.tol >= accuracy.componentwise and self.meant.compressed is not None:
            tight = with_tight_multiplier(self.meant, point)
            tight_accuracy = self.accuracy(tight)
            if max(*tight_accuracy.dimacs[:2], tight_accuracy.componentwise) <= self.tol:
                point, accuracy = tight, tight_accuracy
        if accuracy.worst > self.tol >= max(accuracy.dimacs[0], abs(accuracy.dimacs[4]), accuracy.dimacs[5]):
            tight = with_tight_slack(problem, point)
            tight_accuracy = self.accuracy(tight)
            if self.rank(tight_accuracy) < self.rank(accuracy):
                point, accuracy = tight, tight_accuracy
        if self.is_optimal(point, accuracy):
            return Verdict(Status.OPTIMAL, point, accuracy)
        near = accuracy.worst <= NEAR or accuracy.componentwise <= self.tol
        return Verdict(Status.INACCURATE if near else Status.NUMERICAL_ERROR, point, accuracy)

    def may_be_smaller(self, accuracy: Accuracy) -> bool:
        """Whether the value passes only by the floor, where the data does not show how small it can be."""
        if accuracy.fine_gap <= self.tol or not np.count_nonzero(self.problem.c):
            return False
        drifts = len(self._componentwise.rivals) > 1
        return drifts or any(cone.hides_its_size for cone, _ in other_cones(self.problem.cones))

    def proof(self, status: Status, ray: Point) -> Verdict | None:
        return self.of_certificate(status, ray) if self.proves(status, ray) else None

    def of_certificate(self, status: Status, ray: Point) -> Verdict:
        """For a ray that `proves` has accepted."""
        return Verdict(status, ray, Accuracy(dimacs.dimacs(self.problem, ray, maps=self._maps), math.inf))

    def rank(self, accuracy: Accuracy) -> tuple[bool, float]:
        """The less, the better the point. One that passes either test comes before one that passes neither."""
        return min(accuracy.normwise, accuracy.componentwise) > self.tol, accuracy.worst

    def proves(self, status: Status, ray: Point) -> bool:
        """Whether the ray is a certificate: within the tolerance in both senses, or componentwise at least.

        On a curved cone, or with a quadratic term, the entries that vanish in a certificate do so as the square root of
        its residual. So with the normwise error within the tolerance, the componentwise one need only be within its
        square root. It may also take entries that are only rounding error for zeros.
        """
        problem, tol = self.problem, self.tol
        normwise = CERTIFICATE_ERRORS[status](problem, ray, self._maps)
        if normwise == math.inf:
            return False
        if normwise > tol:
            return self._certificates.hold(status, ray, [tol]) and is_in_cone(problem.cones, status, ray)
        is_linear = problem.P is None and len(problem.h) == problem.cones.linear
        limits = [tol] if is_linear else [tol, math.sqrt(tol)]
        holds = self._certificates.hold(status, ray, limits)
        if not holds and self._cleaned is not None:
            holds = self._cleaned.hold(status, ray, limits)
        return holds and is_in_cone(problem.cones, status, ray, tol)
