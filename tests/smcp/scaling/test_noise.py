"""A small row is no noise, and a rounding error is no proof."""

import numpy as np
import pytest

import smcp

LOOP = np.array([[1, -1, 0, 0], [0, 1, -1, 0], [-1, 0, 1, 0], [0, 0, 1, 1]])


@pytest.mark.parametrize("small", [1e-7, 1e-10, 1e-16])
def test_a_bound_in_small_units_counts(small):
    result = smcp.conelp([-1], [[small], [1e8]], [small, 5e8])
    assert (result.status, result.message) == ("optimal", "")
    assert result.x == pytest.approx([1])
    assert smcp.conelp([-1], [[small]], [small], A=[[1e8]], b=[5e8]).status == "primal_infeasible"


@pytest.mark.parametrize("small", [1e-7, 1e-12])
def test_an_equality_in_small_units_counts(small):
    result = smcp.conelp([-1, 0], 1e8 * np.eye(2), [5e8, 1e8], A=[[small, -small]], b=[0])
    assert result.x == pytest.approx([1, 1])


@pytest.mark.parametrize("small", [1e-7, 1e-12])
def test_a_constraint_of_a_standard_form_in_small_units_counts(small):
    A = [small * np.diag([1, -1]), 1e8 * np.eye(2)]
    assert smcp.solve(smcp.standard_form(np.diag([1, 0]), A, [0, 2e8])).primal_objective == pytest.approx(1)


@pytest.mark.parametrize("size", [1, 1e3, 1e6])
def test_a_row_that_has_lost_its_digits_is_noise_at_any_size(size):
    rng = np.random.default_rng(0)
    u, v, w = size * rng.normal(size=(3, 12))
    row, point = ((u + v) + w) - (u + (v + w)), rng.normal(size=12)
    assert np.count_nonzero(row) > 1
    result = smcp.coneqp(np.eye(12), -point, size * np.eye(12), np.full(12, 10 * size), A=[row], b=[0])
    assert result.message == "set aside as rounding noise: 1 constraint"
    assert result.x == pytest.approx(point, abs=1e-5)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(("unit", "residue"), [(1, 6e-17), (1, -1.1e-13), (1e-6, 5e-23), (1e9, 6e-8)])
def test_a_supply_that_cancels_to_rounding_is_no_contradiction(unit, residue, presolve):
    b = [residue, 0, 0, 2 * unit]
    result = smcp.conelp([1, 1, 1, 4], -np.eye(4), np.zeros(4), A=LOOP, b=b, presolve=presolve)
    assert (result.status, result.primal_objective) == ("optimal", pytest.approx(6 * unit))


def test_a_cost_that_cancels_to_rounding_is_no_ray():
    result = smcp.conelp([6e-17, 0, 0, -2], LOOP.T, [1, 1, 1, 4])
    assert (result.status, result.primal_objective) == ("optimal", pytest.approx(-6))


@pytest.mark.parametrize("supply", [1e-3, 1e-5])
def test_a_small_supply_is_a_contradiction(supply):
    result = smcp.conelp([1, 1, 1, 4], -np.eye(4), np.zeros(4), A=LOOP, b=[supply, 0, 0, 2])
    assert result.status == "primal_infeasible"
