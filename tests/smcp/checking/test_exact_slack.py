"""A slack so large that its rounding hides whether x is feasible."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import smcp
from bench import checker
from smcp import formats
from smcp.algebra.triangles import with_slack
from smcp.builders import cone_program
from smcp.checking import dimacs, exact
from smcp.point import origin

HUGE = 2.0**60


def huge_point(shift):
    """The slack is [HUGE + shift, HUGE; HUGE, HUGE], with the least eigenvalue shift / 2. It rounds to rank 1."""
    problem = smcp.lmi([0, 0], np.zeros((2, 2)), [np.ones((2, 2)), np.diag([1.0, 0])])
    point = replace(origin(problem), x=np.array([HUGE, shift]))
    assert Fraction(HUGE) + Fraction(shift) != HUGE + shift
    return problem, with_slack(problem, point, problem.h - problem.G @ point.x)


@pytest.mark.parametrize(("shift", "violation"), [(-3.0, 1.5), (3.0, 0.0)])
def test_the_least_eigenvalue_of_the_exact_slack(shift, violation):
    problem, point = huge_point(shift)
    rounding = np.finfo(float).eps * (abs(problem.G) @ abs(point.x) + abs(problem.h))
    slack = exact.ExactSlack(problem, point.x, problem.h - problem.G @ point.x, rounding)
    assert slack.violation(0.0, 0.0, 1.0) == pytest.approx(violation, abs=1e-6)


def test_a_violation_that_rounding_hides_is_an_error():
    problem = cone_program([0, 0, 0], [[1.0, 1, -1]], [0.0])
    point = with_slack(problem, replace(origin(problem), x=np.array([HUGE, 3, HUGE])), np.zeros(1))
    assert dimacs.dimacs(problem, point)[2:4] == (0, 3)


@pytest.mark.parametrize(("shift", "violation"), [(-3.0, 1.5), (3.0, 0.0)])
def test_the_checker_scores_the_exact_slack(shift, violation, tmp_path):
    problem, point = huge_point(shift)
    smcp.write(problem, tmp_path / "problem")
    formats.write_solution(problem, point, tmp_path / "solution")
    read = checker.read_problem((tmp_path / "problem").read_bytes())
    errors = checker.score(read, *checker.read_solution((tmp_path / "solution").read_bytes(), read)).errors
    assert errors[2:4] == pytest.approx((0, violation), abs=1e-6)
