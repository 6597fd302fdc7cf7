"""The automorphisms of the cones that have two scales."""

import numpy as np
import pytest

from smcp import solve
from smcp.builders import cone_program
from smcp.checking import dimacs
from smcp.checking.componentwise import Componentwise
from smcp.checking.terms import system
from smcp.cones import registry
from smcp.point import origin
from smcp.presolve.rules.balance import balance
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded


def unfolded(seed):
    """A linear row, a plain and a rotated second-order cone, an exponential cone and a power cone."""
    rng, G = np.random.default_rng(seed), -np.eye(14)
    G[4:6, 4:6] = [[-1, -1], [-1, 1]]
    dims = {"l": 1, "q": [3, 4], "ep": 1, "p": [0.3]}
    centre = registry.identity(cone_program(np.ones(14), G, np.zeros(14), dims).cones)
    A, inside = rng.normal(size=(5, 14)), np.linalg.solve(-G, centre)
    return Unfolded(Constraints(cone_program(-G.T @ centre, G, np.zeros(14), dims, A, A @ inside)))


def violations(constraints, s, z):
    cones = registry.vector_cones(constraints.problem.cones)
    return np.max([(cone.violation(s[rows]), cone.dual_violation(z[rows])) for cone, rows in cones], axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_a_balanced_problem_has_the_same_solutions(seed):
    constraints = unfolded(seed)
    assert len(constraints.split) == 3
    plain = solve(constraints.problem, tol=1e-9)
    step = balance(constraints, np.random.default_rng(seed).integers(-4, 5, 3) + 0.5)
    carried = step.carry(plain._point)
    assert max(map(abs, dimacs.dimacs(step.problem, carried))) < 1e-6
    assert violations(constraints, carried.s, carried.z).max() < 1e-12
    back = step.undo(carried, False)
    assert np.append(back.s, back.z) == pytest.approx(np.append(plain._point.s, plain._point.z), abs=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_any_vector_is_pulled_into_the_cones_and_their_points_stay(seed):
    constraints, rng = unfolded(0), np.random.default_rng(seed)
    u = rng.normal(size=19) * (rng.random(19) < 0.8)
    s, z = (constraints.pulled_in(u, dual) for dual in (False, True))
    assert violations(constraints, constraints.paired(s, 0.5), constraints.paired(z, 1.0)).max() < 1e-14
    assert constraints.pulled_in(s, False) == pytest.approx(s)
    assert constraints.pulled_in(z, True) == pytest.approx(z)


@pytest.mark.parametrize("dims", [{"ep": 1}, {"p": [0.5]}])
def test_a_constant_one_is_measured_by_itself_beside_a_large_row(dims):
    exponential = "ep" in dims
    G = np.outer([0, 0, 1] if exponential else [1, 0, 0], [1])
    h = np.array([0, 1, 2e9] if exponential else [2e9, 1, 0])
    constraints = Unfolded(Constraints(problem := cone_program([-1], G, h, dims)))
    point = origin(problem)
    point.s[:] = h + np.array([0, 0.01, 0])
    assert Componentwise(system(constraints)).errors(point).primal > 1e-3
