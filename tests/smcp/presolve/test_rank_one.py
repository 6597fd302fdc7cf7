import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.presolve import presolve

ORDER = 210


def balanced_cut(dense, side):
    """Max-cut on a ring with random weights, and one more constraint: dense.X = side."""
    weights = np.random.default_rng(0).normal(size=ORDER)
    ring = sparse.diags_array([weights[1:], weights[:1]], offsets=[1, ORDER - 1], shape=(ORDER, ORDER))
    units = [sparse.coo_array(([1.0], ([i], [i])), shape=(ORDER, ORDER)) for i in range(ORDER)]
    return smcp.standard_form(ring + ring.T, [*units, dense], [*np.ones(ORDER), side])


@pytest.mark.parametrize("normal", [np.ones(ORDER), np.cos(np.arange(ORDER)) * (np.arange(ORDER) > 4)])
def test_the_block_turns_sparse_and_keeps_its_value(normal):
    problem = balanced_cut(-np.outer(normal, normal), -30.0)
    assert len(presolve(problem).problem.h) < len(problem.h) / 10
    result, plain = smcp.solve(problem, method="chordal"), smcp.solve(problem, presolve=False, method="symmetric")
    assert (result.status, result.method, plain.status, plain.method) == ("optimal", "chordal", "optimal", "symmetric")
    assert result.primal_objective == pytest.approx(plain.primal_objective, rel=1e-6)
    assert normal @ result.completion() @ normal == pytest.approx(30, rel=1e-5)
    assert result.iterations <= 20


def test_a_certificate_comes_back():
    result = smcp.solve(balanced_cut(np.ones((ORDER, ORDER)), 2.0 * ORDER**2))
    assert (result.status, result.method) == ("primal_infeasible", "chordal")
    assert result.certificate_error <= 1e-7


def test_rank_two_stays_dense():
    problem = balanced_cut(1 + 1e-9 * np.outer(np.arange(ORDER), np.arange(ORDER)), 30.0)
    assert presolve(problem).problem is problem


def test_a_nearby_solution_saves_iterations():
    start, problem = (
        smcp.solve(balanced_cut(np.ones((ORDER, ORDER)), 30.0)),
        balanced_cut(np.ones((ORDER, ORDER)), 30.01),
    )
    assert (
        smcp.solve(problem, start=start, method="chordal").iterations
        <= 0.7 * smcp.solve(problem, method="chordal").iterations
    )
