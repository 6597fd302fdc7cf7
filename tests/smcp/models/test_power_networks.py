"""Meshed networks: the size and the value of their relaxations, their prices, and what is said of their voltages."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smcp
from chompack import CliqueTree
from smcp.formats.matpower import read_case
from smcp.models import power_cliques, power_flow
from smcp.models.grid import Grid
from smcp.models.output_limits import output_limits
from smcp.models.power_relaxation import Relaxation


def network(lines, rating=0.0):
    """Every third bus has a generator, each dearer than the last. The impedances span three orders of magnitude."""
    n = np.max(lines) + 1
    reactances = 10 ** np.random.default_rng(0).uniform(-3.7, -0.7, len(lines))
    return {
        "baseMVA": 100,
        "bus": np.array([[k, 1 if k else 3, 20, 5, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.95] for k in range(n)]),
        "gen": [[k, 0, 0, 60, -60, 1, 100, 1, 150, 0] for k in range(0, n, 3)],
        "branch": [[*ends, x / 5, x, 0, rating, 0, 0, 0, 0, 1] for ends, x in zip(lines, reactances, strict=True)],
        "gencost": [[2, 0, 0, 3, 0.02, 10 + k, 0] for k in range(0, n, 3)],
    }


def lattice(side):
    bus = np.arange(side * side).reshape(side, side)
    return [*zip(bus[1:].flat, bus[:-1].flat, strict=True), *zip(bus[:, 1:].flat, bus[:, :-1].flat, strict=True)]


def relaxed(case):
    grid = Grid(case)
    relaxation = Relaxation(grid)
    return relaxation, relaxation.problem(output_limits(case, grid))


def test_a_clique_has_a_few_coefficients_for_each_entry():
    _, problem = relaxed(network(list(itertools.combinations(range(40), 2))))
    assert problem.cones.semidefinite.tolist() == [80]
    assert problem.G.nnz < 5 * len(problem.h)


def test_the_cliques_have_the_value_of_one_dense_hermitian_matrix():
    cp = pytest.importorskip("cvxpy")
    case = network(lattice(3))
    for line in case["branch"]:
        line[2:4] = line[2] + 0.01, line[3] + 0.03  # the textbook form needs tame impedances
    Y = np.zeros((9, 9), complex)
    for i, j, r, x, *_ in case["branch"]:
        Y[np.ix_([i, j], [i, j])] += np.array([[1, -1], [-1, 1]]) / complex(r, x)
    W, P, Q = cp.Variable((9, 9), hermitian=True), cp.Variable(3), cp.Variable(3)
    squares = cp.real(cp.diag(W))
    balance = np.eye(9)[:, ::3] @ (P + 1j * Q) - (0.2 + 0.05j) == cp.sum(cp.multiply(Y.conj(), W), axis=1)
    limits = [squares >= 0.95**2, squares <= 1.05**2, P >= 0, P <= 1.5, cp.abs(Q) <= 0.6]
    cost = 200 * cp.sum_squares(P) + np.array([1000, 1300, 1600]) @ P
    textbook = cp.Problem(cp.Minimize(cost), [W >> 0, balance, *limits])
    assert power_flow(case).objective == pytest.approx(textbook.solve(smcp.CvxpySolver()), rel=1e-6)


def test_other_orderings_are_tried_where_the_cliques_are_large():
    laplacian = relaxed(network(lattice(24)))[0].laplacian
    tree = power_cliques.clique_tree(laplacian)
    assert power_cliques._flops(tree) < power_cliques._flops(CliqueTree(laplacian))
    assert {*zip(*laplacian.nonzero(), strict=True)} <= {(i, j) for c in tree.cliques() for i in c for j in c}


def test_the_flat_start_is_taken_and_saves_iterations():
    case, history = network(lattice(6), rating=80), []
    flat = power_flow(case, callback=history.append)
    plain = power_flow(case, method="symmetric")
    equal_shares = sum(0.02 * 60**2 + (10 + k) * 60 for k in range(0, 36, 3))
    assert history[0].primal_objective == pytest.approx(equal_shares)
    assert flat.objective == pytest.approx(plain.objective, rel=1e-6)
    assert flat.iterations < plain.iterations


def slope(case, bus, column, step=0.05):
    """Of the optimal cost in one bus's demand, by central differences."""
    costs = []
    for change in step, -step:
        table = np.array(case["bus"], float)
        table[bus, column] += change
        costs.append(power_flow({**case, "bus": table}, tol=1e-9).objective)
    return (costs[0] - costs[1]) / (2 * step)


@pytest.mark.parametrize("base", [100, 80])
def test_prices_are_the_slopes_of_the_optimal_cost(base):
    case = network(lattice(3), rating=55) | {"baseMVA": base}
    prices = power_flow(case, tol=1e-9).prices
    assert np.ptp(prices.real) > 1  # the lines are congested
    assert abs(prices.imag).max() > 0.02
    assert_allclose(prices, [slope(case, bus, 2) + 1j * slope(case, bus, 3) for bus in range(9)], atol=1e-3)


def test_prices_are_the_slopes_of_a_bound_that_is_not_exact(shared_data):
    case = read_case(shared_data / "power" / "pglib_opf_case118_ieee.m")
    prices = power_flow(case, tol=1e-9).prices
    for bus in prices.real.argmax(), abs(prices.imag).argmax():
        assert prices[bus] == pytest.approx(slope(case, bus, 2) + 1j * slope(case, bus, 3), abs=1e-2)


def test_an_isolated_bus_has_no_price_and_moves_no_other():
    case = network(lattice(2))
    isolated = [9, 4, 20, 5, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.95]
    prices = power_flow(case | {"bus": np.vstack([isolated, case["bus"]])}).prices
    assert np.isnan(prices[0])
    assert_allclose(prices[1:], power_flow(case).prices)


def test_an_infeasible_case_has_no_prices():
    case = network(lattice(2))
    case["bus"][:, 2] = 500
    flow = power_flow(case)
    assert flow.status == "primal_infeasible"
    assert np.isnan(flow.prices).all()
    assert "dispatch" not in flow.message


def test_the_message_says_when_the_voltages_are_no_dispatch():
    case = network([(0, 1), (1, 2)])
    exact = power_flow(case, tol=1e-9)
    assert (exact.exact, exact.message) == (True, "")
    # At a negative price the relaxation burns power in the lines, as no voltages could.
    flow = power_flow(case | {"gencost": [[2, 0, 0, 2, -10, 0]]})
    assert (flow.status, flow.exact) == ("optimal", False)
    assert "the voltages are no feasible dispatch" in flow.message
    assert f"the mismatch is {flow.mismatch:.3g} MVA" in flow.message


def test_a_public_case_with_short_lines_and_large_cliques(shared_data):
    flow = power_flow(shared_data / "power" / "pglib_opf_case2383wp_k.m", max_iterations=40)
    assert flow.status == "optimal"
    assert (1 - 0.0104) * 1.8682e6 < flow.objective < 1.8682e6  # PGLib's second-order bound, and its AC cost
