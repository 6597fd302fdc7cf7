"""The self-dual method for a problem whose P, G and A are operators, with a KKT solver of the user's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot, norm
from chompack.caching import cached
from smcp.algebra.maps import Operator
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.program import Program
from smcp.kkt.protocol import KKTSolver
from smcp.methods.blocks.partition import Partition
from smcp.methods.blocks.vectorisation import Vectorisation
from smcp.methods.interior.variables import Variables
from smcp.methods.protocol import Advice, Cost, Remedy
from smcp.methods.self_dual.method import SelfDual
from smcp.presolve import Reduction
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import Scales, units

PROBES = 6  # random products that estimate the lengths of all the columns


@dataclass(frozen=True, eq=False, repr=False)
class OperatorProblem(Problem):
    """A problem with an `Operator` in place of each matrix. Products are all that its errors need."""

    G: Any
    A: Any
    P: Any = None
    solver: Callable[[float], KKTSolver] | None = None  # for a given unit of s over the unit of z

    def without_operators(self) -> Problem:
        """The same sizes, for a `Result`, which can then be pickled and keeps none of the user's objects alive."""
        return Problem(
            self.c, sparse.csc_array(self.G.shape), self.h, self.cones, sparse.csc_array(self.A.shape), self.b
        )


class OperatorVectorisation(Vectorisation):
    """Every block is dense and every row keeps its place. Only the units of h and b, and of c, are changed."""

    problem: OperatorProblem

    def __init__(self, problem: OperatorProblem) -> None:
        super().__init__(problem, Partition.of_dense_blocks(problem.cones.semidefinite), _units(problem))

    @property
    def ratio(self) -> float:
        """The unit of s over the unit of z."""
        return self.scales.bound / self.scales.cost

    @cached
    def program(self) -> Program:  # type: ignore[override]
        problem, scales, packing, ratio = self.problem, self.scales, self.packing, self.ratio
        G, P = problem.G, problem.P
        return Program(
            c=problem.c / scales.cost,
            G=Operator(G.shape, lambda x: packing * G.apply(x), lambda z: G.transpose(packing * z)),
            h=packing * problem.h / scales.bound,
            cone=self.cone,
            A=problem.A,
            b=problem.b / scales.bound,
            P=None if P is None else Operator(P.shape, lambda x: ratio * P.apply(x), lambda x: ratio * P.apply(x)),
        )


class Operators(SelfDual):
    name, rescalable = "symmetric", False
    stride = 1
    problem: OperatorProblem

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        return reduction

    def estimate(self) -> Cost:
        """The work and the memory are in the user's own code."""
        return Cost(0.0, 0.0)

    @cached
    def vectorisation(self) -> OperatorVectorisation:
        return OperatorVectorisation(self.problem)

    @cached
    def solver(self) -> Refined:
        assert self.problem.solver is not None
        return Refined(self.vectorisation.program, self.problem.solver(self.vectorisation.ratio))

    def advice(self, variables: Variables) -> Advice:
        return Advice("check that kktsolver solves its system accurately", (Remedy.LOOSER,))


def _units(problem: OperatorProblem) -> Scales:
    """Units in which the least-norm slack and multiplier are about the size of the cone's identity."""
    cones, rng = problem.cones, np.random.default_rng(0)
    root = math.sqrt(max(1, cones.vector_cones + cones.order))
    lengths = _column_lengths(problem, rng)
    bound = math.hypot(norm(problem.h * np.sqrt(cones.multiplicity)), norm(problem.b)) / root
    x = rng.choice([-1.0, 1.0], len(lengths)) / lengths
    curvature = dot(x, problem.P @ x) / len(x) if problem.P is not None and len(x) else 0.0
    bound, cost = units(bound, norm(problem.c / lengths) / root, curvature)
    return replace(Scales.none(Constraints(problem)), bound=bound, cost=cost)


def _column_lengths(problem: OperatorProblem, rng: np.random.Generator) -> Floats:
    """Those of [G; A], roughly, and 1 for an empty column: (G'u)_j has the variance |G_j|^2 for a standard normal u."""
    squares, weights = np.zeros(len(problem.c)), np.sqrt(problem.cones.multiplicity)
    for _ in range(PROBES):
        z, y = weights * rng.normal(size=len(weights)), rng.normal(size=len(problem.b))
        squares += (problem.G.T @ z + problem.A.T @ y) ** 2
    return np.sqrt(np.where(squares > 0, squares / PROBES, 1))
