"""The componentwise errors against their dense formulas, where the natural units are known."""

from dataclasses import replace

import numpy as np
import pytest

from smcp.builders import cone_program
from smcp.checking.componentwise import Componentwise
from smcp.checking.terms import system
from smcp.checking.verdict import Check
from smcp.point import origin
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded
from smcp.status import Status


def program_and_point(seed, height=8):
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(height + 2, 5))
    c, r = rng.normal(size=5), rng.normal(size=height + 2).round(1) + 0.05
    problem = cone_program(c, M[:height], r[:height], A=M[height:], b=r[height:])
    x, y, s, z = rng.normal(size=5), rng.normal(size=2), rng.random(height), rng.random(height)
    return Unfolded(Constraints(problem)), replace(origin(problem), x=x, y=y, s=s, z=z)


def floor(sizes):
    return min(np.median(sizes), 100 * sizes.min())


def capped(floors, sizes):
    return np.minimum(floors, 3 * (1 + np.median(sizes)))


@pytest.mark.parametrize("height", [7, 8, 60])
@pytest.mark.parametrize("seed", range(3))
def test_the_errors_of_a_linear_program(seed, height):
    constraints, point = program_and_point(seed, height)
    M, r, c = constraints.matrix.toarray(), constraints.side, constraints.problem.c
    x, s, z = point.x, np.append(point.s, [0, 0]), np.append(point.z, point.y)
    rows = np.exp2(constraints.fit.whole.groups)
    columns = 1 / np.linalg.norm(rows[:, None] * M, axis=0)
    row_sizes = abs(M) @ abs(x) + s + abs(r)
    column_sizes = abs(z) @ abs(M) + abs(c)
    primal_floor, dual_floor = floor(rows * row_sizes), floor(columns * column_sizes)
    gap_size = sum(abs(part.sum()) + abs(part).max() for part in (c * x, r * z)) + primal_floor * dual_floor

    errors = Componentwise(system(constraints)).errors(point)
    primal = abs(M @ x + s - r) / (row_sizes + capped(primal_floor / rows, row_sizes))
    dual = abs(z @ M + c) / (column_sizes + capped(dual_floor / columns, column_sizes))
    gap = max(abs(c @ x + r @ z), s @ z) / gap_size
    assert tuple(errors[:3]) == pytest.approx((primal.max(), dual.max(), gap), rel=1e-12)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308])
@pytest.mark.parametrize("field", "xysz")
def test_a_point_beyond_the_range_of_doubles_proves_nothing(field, value):
    constraints, point = program_and_point(0)
    getattr(point, field)[1] = value
    check = Check(constraints.problem, constraints, 1e-7)
    assert check.accuracy(point).worst == np.inf
    assert check.verdict(point).status == Status.NUMERICAL_ERROR
    assert not check.proves(Status.PRIMAL_INFEASIBLE, point)
    assert not check.proves(Status.DUAL_INFEASIBLE, point)


@pytest.mark.parametrize("field", "xysz")
def test_a_point_of_another_problem_is_refused(field):
    constraints, point = program_and_point(0)
    with pytest.raises(ValueError, match="length 1"):
        Check(constraints.problem, constraints, 1e-7).verdict(replace(point, **{field: np.ones(1)}))
