"""The work and the memory of a typical solve, from the structure alone.

What an operation costs is known well. How many are needed is not: the sweeps follow the graph's diameter, but the trust
regions take from a hundred products to more than any limit.
"""

import math

import numpy as np

from chompack import CliqueTree
from smcp.algebra.graphs import eccentricity
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import work
from smcp.methods.low_rank.dense.cost import DenseCost
from smcp.methods.low_rank.factored import columns, meter_of
from smcp.methods.low_rank.rank import first_rank
from smcp.methods.low_rank.spheres import Spheres
from smcp.methods.protocol import Cost
from smcp.problem import Problem


def first_width(problem: Problem, spheres: Spheres) -> int:
    """The least trace asks for a rank that has nothing to do with the order."""
    width = first_rank(problem.cones.order)
    return min(width, p.TRACE_RANK) if _minimises_a_trace(problem) and spheres.general.any() else width


def of_sweeps(problem: Problem, spheres: Spheres, original: Problem) -> Cost:
    """`original` is the problem with its balance constraint, if it has one."""
    meter = meter_of(problem, spheres)
    width = first_rank(problem.cones.order)
    distance = eccentricity(problem.cones, p.LONG_PATH) if problem.cones.order else 0
    sweeps = p.SWEEPS + p.SWEEPS_PER_EDGE * distance
    iterations = math.ceil(math.log(sweeps / p.FIRST_SWEEPS, 1 + p.MORE_SWEEPS))
    meter.count(work.SET_UP, width)
    meter.count(work.SWEEP if original is problem else work.BALANCED_SWEEP, width, sweeps)
    meter.count(work.LAGRANGIAN, width, iterations)
    meter.count(work.REVIEW, width, iterations)
    meter.count(work.LANCZOS, times=sweeps)
    memory = _memory(original, p.SWEEP_ARRAYS * meter.rows * width)
    return Cost(meter.work, memory, iterations=p.SWEEP_ITERATIONS)


def of_trust_regions(problem: Problem, spheres: Spheres) -> Cost:
    meter = meter_of(problem, spheres)
    width = first_width(problem, spheres)
    products = _products(problem, spheres)
    meter.count(work.SET_UP, width)
    meter.count(work.HESSIAN, width, products)
    meter.count(work.LAGRANGIAN, width, p.TRUST_ITERATIONS)
    meter.count(work.REVIEW, width, p.TRUST_ITERATIONS)
    meter.count(work.LANCZOS, times=p.LANCZOS_PER_PRODUCT * products)
    blocks = min(width, p.WIDEST_BLOCK) ** 2 * meter.rows if spheres.general.any() else 0
    blocks += p.WORDS_PER_BLOCK_COEFFICIENT * spheres.other_coefficients
    memory = _memory(problem, p.TRUST_ARRAYS * meter.rows * width + blocks)
    return Cost(meter.work, memory, iterations=p.TRUST_ITERATIONS)


def of_staircase(problem: Problem, spheres: Spheres, tree: CliqueTree) -> Cost:
    meter = meter_of(problem, spheres)
    width = columns(spheres.angles.widest)
    meter.count(work.SET_UP, width)
    meter.count(work.HESSIAN, width, p.STAIRCASE_PRODUCTS)
    meter.count(work.LAGRANGIAN, width, p.STAIRCASE_STEPS)
    meter.work += work.FACTORED_ENTRY * tree.size * p.STAIRCASE_PRODUCTS
    meter.work += work.factorisation_seconds(tree) * p.STAIRCASE_FACTORISATIONS
    memory = _memory(problem, p.TRUST_ARRAYS * meter.rows * width + p.WORDS_PER_FACTOR_ENTRY * tree.size)
    return Cost(meter.work, memory, iterations=p.STAIRCASE_STEPS)


def of_dense_cost(cost: DenseCost) -> Cost:
    prices = cost.prices
    products = p.DENSE_PRODUCTS * prices.product(first_rank(cost.order))
    inverse = p.SHIFTS_TRIED * prices.factorisation + prices.inversion
    work = products + p.DENSE_INVERSES * inverse + p.DENSE_STEPS / 2 * prices.tangent
    return Cost(work, prices.memory + _memory(cost.problem, 0), iterations=p.DENSE_STEPS)


def _products(problem: Problem, spheres: Spheres) -> int:
    """Constraints that are no spheres raise the rank and the condition number, and so do rows in none."""
    if _is_a_completion(problem, spheres):
        return p.COMPLETION_PRODUCTS
    crowding = np.count_nonzero(spheres.general) / (problem.cones.order + 1)
    return round(p.PRODUCTS * (1 + crowding) * (1 if spheres.covers else p.UNCOVERED))


def _is_a_completion(problem: Problem, spheres: Spheres) -> bool:
    return spheres.other_coefficients == np.count_nonzero(spheres.general) and _minimises_a_trace(problem)


def _minimises_a_trace(problem: Problem) -> bool:
    """With any positive weights, and over semidefinite blocks alone. That is the convex stand-in for the rank."""
    cones = problem.cones
    return not (cones.linear or len(problem.b)) and np.array_equal(np.sign(problem.h), cones.row == cones.col)


def _memory(problem: Problem, factor_entries: int) -> float:
    """With the driver's copies of the data and of the point, but without the fill of the check's factorisation of S."""
    return 8.0 * (factor_entries + p.WORDS_PER_ENTRY * len(problem.h) + p.WORDS_PER_COEFFICIENT * problem.G.nnz)
