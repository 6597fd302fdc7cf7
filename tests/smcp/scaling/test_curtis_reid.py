from dataclasses import replace

import numpy as np
import pytest

from smcp import solve
from smcp.builders import cone_program
from smcp.checking.componentwise import Componentwise
from smcp.checking.terms import system
from smcp.presolve.rules.rescale import rescale
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded


def plain_and_scaled(random_program, seed):
    P, c, G, h, dims, A, b = random_program("lqs", seed=seed, equalities=2, rank=2).arguments
    constraints, rng = Constraints(cone_program(c, G, h, dims, A, b, P)), np.random.default_rng(seed)
    groups, columns = 4.0 ** rng.integers(-10, 10, constraints.groups), 2.0 ** rng.integers(-20, 20, len(c))
    return constraints, groups, rescale(constraints, groups, columns)


@pytest.mark.parametrize("seed", range(4))
def test_the_scales_undo_any_scaling(random_program, seed):
    plain, groups, step = plain_and_scaled(random_program, seed)
    difference = Constraints(step.problem).fit.whole.groups + np.log2(groups) - plain.fit.whole.groups
    assert np.ptp(difference) < 1


@pytest.mark.parametrize("seed", range(4))
def test_the_componentwise_errors_are_the_same_in_any_units(random_program, seed):
    plain, _, step = plain_and_scaled(random_program, seed)
    point = solve(plain.problem)._point
    point = replace(point, x=point.x * (1 + 1e-4))
    errors = Componentwise(system(Unfolded(plain))).errors(point)
    assert 1e-6 < errors.primal < 1e-4
    scaled = Componentwise(system(Unfolded(Constraints(step.problem))))
    ratios = np.divide(scaled.errors(step.carry(point)), errors)
    assert ratios[2:] == pytest.approx(1, rel=0.01)
    assert 0.99 < min(ratios[:2]) <= max(ratios[:2]) < 3  # wild units lower the cap on some floors
    assert step.undo(step.carry(point), False).Z.data.tolist() == point.Z.data.tolist()
