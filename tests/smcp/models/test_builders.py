"""The models that the general solver solves."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.models import common_lyapunov, max_cut, min_max_eigenvalue, qcqp, sos_lower_bound


def test_the_smallest_maximum_eigenvalue(rng, cp, least):
    M, x = rng.normal(size=(4, 6, 6)), cp.Variable(3)
    F0, *F = M + M.transpose(0, 2, 1)
    found = min_max_eigenvalue(sparse.csr_array(F0), F)
    expected = least(cp.lambda_max(F0 + sum(x[i] * F[i] for i in range(3))))
    assert (found.status, found.objective) == ("optimal", expected)
    assert np.linalg.eigvalsh(F0 + np.tensordot(found.x, F, 1))[-1] == expected
    ray = min_max_eigenvalue(F0, [np.diag(np.arange(1, 7))])
    assert (ray.status, ray.x[0] < 0) == ("dual_infeasible", True)


def test_qcqp_agrees_with_clarabel(rng, cp, least):
    roots = [rng.normal(size=(6, 6)), np.zeros((1, 6)), rng.normal(size=(2, 6)) * [1, 1, 1, 0, 0, 0], np.eye(6)[2:]]
    triples = [(L.T @ L, rng.normal(size=6), -1.0) for L in roots]
    q, x = 20 * rng.normal(size=6), cp.Variable(6)
    inequalities = [cp.sum_squares(L @ x) / 2 + t[1] @ x <= 1 for L, t in zip(roots, triples, strict=True)]
    found = qcqp(np.eye(6), q, triples, np.ones((1, 6)), [0.1])
    expected = least(cp.sum_squares(x) / 2 + q @ x, [*inequalities, cp.sum(x) == 0.1])
    assert (found.status, found.objective) == ("optimal", expected)
    assert found.multipliers == pytest.approx(np.hstack([each.dual_value for each in inequalities]), abs=1e-2)


@pytest.mark.parametrize("radius", [1e-3, 1, 1e4])
def test_qcqp_on_a_ball(radius):
    found = qcqp(None, np.array([3, 4]) / radius, [(sparse.eye_array(2), [0, 0], -(radius**2) / 2)])
    assert (found.status, found.objective) == ("optimal", pytest.approx(-5, rel=1e-5))


def test_qcqp_keeps_the_small_eigenvalues_of_single_precision_data():
    P, q = (1 + 2.0**-20 * np.eye(20)).astype(np.float32), np.pad([1, -1], (0, 18))
    found = qcqp(None, q, [(P, 0 * q, -0.5)])
    assert (found.status, found.objective) == ("optimal", pytest.approx(-(2**10.5)))


def test_qcqp_without_constraints_or_solutions():
    assert qcqp([[2]], [-2], []).x == pytest.approx([1])
    assert qcqp(None, [1], [([[1]], [0], -1), (None, [1], 5)]).status == "primal_infeasible"


def test_a_common_lyapunov_function(cp, least):
    systems = np.array([[[-1, 4, 0], [0, -1, 1], [0, 0, -2]], [[-2, 3, 1], [0, -1, 0], [-0.2, 0, -1]]])
    found, Y = common_lyapunov(systems), cp.Variable((3, 3), symmetric=True)
    expected = least(cp.lambda_max(Y), [Y >> np.eye(3), *(Y @ P + P.T @ Y << 0 for P in systems)])
    assert (found.status, found.objective, np.linalg.cond(found.Y)) == ("optimal", expected, expected)
    assert max(np.linalg.eigvalsh(found.Y @ P + P.T @ found.Y)[-1] for P in systems) < 1e-5
    assert common_lyapunov([[[-1, 9], [0, -1]], [[-1, 0], [9, -1]]]).status == "primal_infeasible"


def test_max_cut_of_a_cycle():
    cut = max_cut(nx.cycle_graph("abcde"))
    assert (cut.status, cut.objective, cut.weight) == ("optimal", pytest.approx(4.5225425), 4)
    assert max_cut(1e-9 * nx.to_numpy_array(nx.cycle_graph(5))).objective * 1e9 == pytest.approx(4.5225425)
    assert max_cut(nx.empty_graph(3)).weight == 0
    assert max_cut(nx.cycle_graph(5), max_iterations=0).status == "iteration_limit"


def test_max_cut_agrees_with_clarabel_and_with_enumeration(rng, cp, least):
    W = np.triu(rng.random((10, 10)) * (rng.random((10, 10)) < 0.5), 1)
    W, X = W + W.T, cp.Variable((10, 10), PSD=True)
    cut = max_cut(sparse.csr_array(W + np.eye(10)))
    assert -cut.objective == least(cp.sum(cp.multiply(W, X - 1)) / 4, [cp.diag(X) == 1])
    assert cut.weight == pytest.approx(W[cut.side][:, ~cut.side].sum())
    sides = np.array(list(itertools.product([0, 1], repeat=10)))
    assert cut.weight == pytest.approx((sides @ W * (1 - sides)).sum(axis=1).max())


def test_max_cut_finds_the_sides_of_a_large_bipartite_graph():
    graph = nx.grid_2d_graph(8, 30)
    assert max_cut(graph, rounds=1).weight == graph.number_of_edges()


def test_the_bound_in_one_variable_is_the_minimum():
    p = np.polynomial.Polynomial([1, 2, -7, 0.5, 3, 0, 1])
    roots = p.deriv().roots()
    for polynomial in (p.coef, dict(enumerate(p.coef))):
        assert sos_lower_bound(polynomial).objective == pytest.approx(p(roots[roots.imag == 0].real).min())


def test_the_six_hump_camel():
    camel = {(2, 0): 4, (4, 0): -2.1, (6, 0): 1 / 3, (1, 1): 1, (0, 2): -4, (0, 4): 4}
    found = sos_lower_bound(camel)
    assert (found.status, found.objective) == ("optimal", pytest.approx(-1.0316284535))
    terms = Counter({(0, 0): found.objective})
    for (i, j), entry in np.ndenumerate(found.gram):
        terms[tuple(found.monomials[i] + found.monomials[j])] += entry
    assert all(abs(terms[key] - camel.get(key, 0)) < 1e-6 for key in {*terms, *camel})
    assert np.linalg.eigvalsh(found.gram)[0] > -1e-9


def test_a_quadratic_form_agrees_with_clarabel(rng, cp, least):
    L, g, x, e = rng.normal(size=(7, 5)), rng.normal(size=7), cp.Variable(5), np.eye(6, 5, dtype=int)
    M, terms = np.column_stack([L, g]), Counter()
    for (i, j), entry in np.ndenumerate(M.T @ M):
        terms[tuple(e[i] + e[j])] += entry
    assert sos_lower_bound(terms).objective == least(cp.sum_squares(L @ x + g))


@pytest.mark.parametrize(
    ("polynomial", "bound"),
    [
        ([7], 7),
        ([0], 0),
        ([901, -60, 1], 1),
        ({(0, 0): -2, (2, 2): 1}, -2),
        ([0, 0, 1, 1], -np.inf),
        ([0, 0, -1], -np.inf),
        ({(1, 1): 1}, -np.inf),
        ({(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1}, -np.inf),  # Motzkin's is nonnegative, but no sum of squares
    ],
)
def test_special_polynomials(polynomial, bound):
    found = sos_lower_bound(polynomial)
    assert found.status == ("optimal" if bound > -np.inf else "primal_infeasible")
    assert found.objective == pytest.approx(bound, abs=1e-6)


@pytest.mark.parametrize(
    ("solve", "cause"),
    [
        (lambda: min_max_eigenvalue(np.eye(2), [np.eye(3)]), r"F\[0\] has shape \(3, 3\)"),
        (lambda: qcqp([[-1]], [0], []), "P is not positive semidefinite"),
        (lambda: qcqp([[1, 0], [1, 1]], [0, 0], []), "P is not symmetric"),
        (lambda: qcqp(None, [0, 0], [([[1, 2], [2, 1]], [0, 0], 0)]), r"P of constraints\[0\] is not positive"),
        (lambda: qcqp(None, [0], [([[-1]], [0], 0)]), r"P of constraints\[0\] is not positive"),
        (lambda: qcqp(None, [0], [(None, [0, 0], 0)]), "must have lengths 1 and 1"),
        (lambda: qcqp(None, [0], [(None, [0])]), "must be a triple"),
        (lambda: common_lyapunov([]), "systems is empty"),
        (lambda: common_lyapunov([np.eye(2), np.eye(3)]), r"systems\[1\] has shape"),
        (lambda: max_cut([[0, 1], [0, 0]]), "graph is not symmetric"),
        (lambda: max_cut([[0, np.inf], [np.inf, 0]]), "graph contains infinity"),
        (lambda: max_cut(np.eye(2), rounds=0), "rounds must be an integer"),
        (lambda: sos_lower_bound({(2,): 1, (0, 2): 1}), "as many exponents"),
        (lambda: sos_lower_bound({(-2,): 1}), "must be integers, 0 or more"),
        (lambda: sos_lower_bound({(400, 400, 400): 1}), "number of monomials"),
        (lambda: sos_lower_bound({(2**62, 2**62): 1}), "the highest exponent"),
        (lambda: sos_lower_bound({2: [1, 2]}), "one number for each term"),
    ],
)
def test_bad_input(solve, cause):
    with pytest.raises(smcp.InputError, match=cause):
        solve()
