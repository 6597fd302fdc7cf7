"""Splitting on a matrix with bounds on its entries, against the interior-point method."""

import itertools
import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.builders import cone_program
from smcp.driver.plan import Plan
from smcp.methods.splitting.bounded.box import Box
from smcp.methods.splitting.bounded.face import find_face
from smcp.settings import Settings


class Model(NamedTuple):
    """Minimise C.X subject to E.X = e for the equalities, F.X <= f for the inequalities, and the bounds."""

    C: np.ndarray
    equalities: list
    inequalities: tuple = ()
    lower: float = 0.0
    upper: float = np.inf

    @property
    def rows(self):
        """All the inequalities."""
        n = len(self.C)
        entries = [entry(n, i, j) for i, j in itertools.combinations_with_replacement(range(n), 2)]
        sides = [(sign, sign * bound) for sign, bound in ((-1, self.lower), (1, self.upper)) if np.isfinite(bound)]
        return [*self.inequalities, *((sign * E, side) for sign, side in sides for E in entries)]


def entry(n, i, j):
    E = np.zeros((n, n))
    E[i, j] += 0.5
    E[j, i] += 0.5
    return E


def symmetric(n, seed=0):
    M = np.random.default_rng(seed).normal(size=(n, n))
    return M + M.T


def unit_diagonal(n):
    return [(entry(n, i, i), 1.0) for i in range(n)]


def same_group(n):
    return 1.0 * (np.arange(n)[:, None] % 3 == np.arange(n) % 3)


def communities(n=18, noise=0.1):
    return Model(0.5 - same_group(n) + noise * symmetric(n), unit_diagonal(n))


def k_means(n=16):
    points = np.random.default_rng(0).normal(size=(n, 3))
    sums = [(sum(entry(n, i, j) for j in range(n)), 1.0) for i in range(n)]
    return Model(((points[:, None] - points) ** 2).sum(axis=2), [*sums, (np.eye(n), 3.0)])


def theta_plus(n=16):
    edges = np.argwhere(np.triu(symmetric(n) > 1, 1))
    return Model(-np.ones((n, n)), [(np.eye(n), 1.0), *((entry(n, i, j), 0.0) for i, j in edges)])


def two_sided(n=14):
    inequalities = [(symmetric(n, 1), -2.0), (np.ones((n, n)), 2.0 * n), (np.eye(n), 100.0)]
    return Model(symmetric(n), [], inequalities, lower=-0.2, upper=1.0)


def in_other_units(n=18):
    d = 10 ** np.random.default_rng(0).uniform(-2, 2, n)
    return Model(symmetric(n) / np.outer(d, d), [(entry(n, i, i), d[i] ** 2) for i in range(n)])


def assignment(n=4):
    rng = np.random.default_rng(0)
    flow, distance = (M + M.T for M in np.triu(rng.integers(0, 10, (2, n, n)), 1))
    pairs = [(entry(n, i, j), 1.0 * (i == j)) for i, j in itertools.combinations_with_replacement(range(n), 2)]
    marginals = [(np.kron(*factors), e) for E, e in pairs for factors in ((E, np.eye(n)), (np.eye(n), E))]
    return Model(1.0 * np.kron(flow, distance), [*marginals, (np.ones((n * n, n * n)), 1.0 * n * n)])


def as_multiplier(model):
    """The standard form, with a slack for each inequality."""
    rows = model.rows
    slacks = np.eye(len(rows))
    A = [[E, None] for E, _ in model.equalities] + [[F, slack] for (F, _), slack in zip(rows, slacks, strict=True)]
    return smcp.standard_form([model.C, np.zeros(len(rows))], A, [side for _, side in [*model.equalities, *rows]])


def as_slack(model):
    """A variable for each entry, in a shuffled order and in units of its own."""
    n, rows, rng = len(model.C), model.rows, np.random.default_rng(0)
    pairs = rng.permutation(list(itertools.combinations_with_replacement(range(n), 2)))
    basis = np.array([rng.choice([-2, 1]) * entry(n, i, j).ravel() for i, j in pairs]).T

    def stacked(constraints):
        matrix = np.array([M.ravel() for M, _ in constraints]).reshape(-1, n * n) @ basis
        return matrix, np.array([side for _, side in constraints])

    (G, h), (A, b) = stacked(rows), stacked(model.equalities)
    G, h = sparse.csc_array(np.vstack([G, -basis])), np.append(h, np.zeros(n * n))
    return cone_program(model.C.ravel() @ basis, G, h, {"l": len(rows), "s": [n]}, A, b)


def method_for(problem):
    return Plan(problem, Settings(method="splitting")).method


def solved(problem, **settings):
    """By the iteration with bounds, which alone has no KKT solver."""
    result = smcp.solve(problem, method="splitting", symmetry=False, **settings)
    assert (result.status, result.kkt) == ("optimal", "none")
    return result


PAIRS = list(itertools.combinations(range(12), 2))
both_forms = pytest.mark.parametrize("form", [as_slack, as_multiplier])


@both_forms
@pytest.mark.parametrize("family", [communities, k_means, theta_plus, two_sided, in_other_units])
def test_the_value_is_that_of_the_interior_point_method(family, form):
    problem = form(family())
    assert method_for(problem).bounded.is_slack == (form is as_slack)
    expected = smcp.solve(problem, method="symmetric").primal_objective
    result = solved(problem)
    assert (result.primal_objective, result.dual_objective) == pytest.approx((expected, expected), rel=2e-6)


@pytest.mark.parametrize(("noise", "is_planted"), [(0.05, True), (0.6, False)])
def test_the_rank_grows_with_the_noise(noise, is_planted):
    problem = as_multiplier(communities(30, noise))
    X = solved(problem).X[:30, :30].toarray()
    expected = smcp.solve(problem, method="symmetric").X[:30, :30].toarray()
    assert abs(X - expected).max() < 2e-3
    assert np.allclose(X, same_group(30), atol=1e-5) == is_planted
    assert (np.count_nonzero(linalg.eigvalsh(X) > 1e-4) > 3) != is_planted


@both_forms
def test_an_assignment_is_solved_on_its_face(form):
    model = assignment()
    problem = form(model)
    face, _ = find_face(Box(method_for(problem).bounded, np.ones(16)))
    assert face.basis.shape == (16, 3**2 + 1)
    vertices = (np.eye(4)[list(order)].ravel() for order in itertools.permutations(range(4)))
    result = solved(problem, tol=1e-6)
    assert result.primal_objective == pytest.approx(min(x @ model.C @ x for x in vertices), rel=1e-5)
    assert result.iterations < 200


def test_an_interior_leaves_the_whole_cone():
    assert find_face(Box(method_for(as_slack(k_means())).bounded, np.ones(16)))[0] is None


def test_a_scalar_may_bound_several_costs():
    """Minimise t subject to C_k.X <= t, with t the difference of two more entries of the diagonal block."""
    model, count = communities(), 3
    rows = [(symmetric(18, k), 0.0) for k in range(count)] + model.rows
    slacks = np.hstack([np.eye(len(rows)), np.zeros((len(rows), 2))])
    slacks[:count, -2:] = -1, 1
    A = [[E, None] for E, _ in model.equalities] + [[F, slack] for (F, _), slack in zip(rows, slacks, strict=True)]
    cost = np.append(np.zeros(len(rows)), [1, -1])
    problem = smcp.standard_form([0 * model.C, cost], A, [side for _, side in [*model.equalities, *rows]])
    expected = smcp.solve(problem, method="symmetric").primal_objective
    for presolve in (True, False):
        assert solved(problem, presolve=presolve).primal_objective == pytest.approx(expected, rel=2e-6)


@both_forms
@pytest.mark.parametrize(
    "model",
    [
        Model(symmetric(12), [*unit_diagonal(12), (np.ones((12, 12)), 6.0)]),
        Model(symmetric(12), unit_diagonal(12), [(entry(12, *pair), -0.2) for pair in PAIRS], lower=-np.inf),
        Model(symmetric(12), unit_diagonal(12), upper=0.5),
    ],
    ids=["the polyhedron is empty", "it misses the cone", "two bounds cross"],
)
def test_the_general_iteration_finds_the_certificates(model, form):
    assert smcp.solve(form(model), method="splitting", presolve=False).status == "primal_infeasible"


@both_forms
def test_a_warm_start_saves_iterations(form):
    problem = form(communities(noise=0.6))
    warm = solved(problem, start=solved(problem, tol=1e-5))
    assert warm.iterations < 0.7 * solved(problem).iterations


def test_many_general_rows_are_left_to_the_general_iteration():
    cuts = [(entry(12, i, j) + entry(12, j, (j + 1) % 12), 1.5) for i, j in PAIRS]
    assert method_for(as_slack(communities(12)._replace(inequalities=cuts))).bounded is None


def test_the_peak_of_memory_is_near_its_estimate():
    n = 120
    i, j = np.tril_indices(n)
    variables = np.arange(len(i))
    block = sparse.csc_array((-np.ones(len(i)), (i + n * j, variables)), (n * n, len(i)))
    G = sparse.vstack([-sparse.eye_array(len(i)), block])
    A = sparse.eye_array(len(i), format="csr")[i == j]
    problem = cone_program(symmetric(n)[i, j], G, np.zeros(G.shape[0]), {"l": len(i), "s": [n]}, A, np.ones(n))
    estimate = method_for(problem).estimate().memory
    tracemalloc.start()
    try:
        solved(problem, tol=1e-3)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.7 < peak / estimate < 1.3
