import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from smcp import InputError
from smcp.models import covariance_selection
from smcp.models.covariance import pattern as patterns
from smcp.models.covariance.curvature import ChordalCurvature
from smcp.models.covariance.forest import Forest
from smcp.models.covariance.pattern import Pattern, diagonal_keys, keys_of
from smcp.models.covariance.restricted import Restricted

GRAPHS = {
    "empty": nx.empty_graph(5),
    "complete": nx.complete_graph(20),
    "tree": nx.balanced_tree(3, 3),
    "cycle": nx.cycle_graph(150),
    "grid": nx.grid_2d_graph(20, 20),
    "random": nx.gnp_random_graph(200, 0.04, seed=0),
    "dense": nx.gnp_random_graph(60, 0.5, seed=0),
}


def cycle(correlations):
    order = len(correlations)
    edges = np.roll(np.diag(correlations), 1, axis=1)
    return np.eye(order) + edges + edges.T, nx.cycle_graph(order)


def assert_certificate(solution, S, graph):
    assert solution.status == "dual_infeasible"
    Z = solution.certificate.toarray()
    assert not Z[nx.to_numpy_array(graph) + np.eye(len(S)) == 0].any()
    assert np.sum(Z.diagonal() * S.diagonal()) == pytest.approx(1)
    assert np.linalg.eigvalsh(Z)[0] > -1e-14
    assert np.sum(S * Z) <= solution.error + 1e-14 < 1e-7


@pytest.mark.parametrize("name", GRAPHS)
def test_a_planted_inverse_is_found_in_any_units(name, check):
    graph = GRAPHS[name]
    rng = np.random.default_rng(0)
    edges = np.triu(nx.to_numpy_array(graph) * rng.normal(size=(len(graph),) * 2))
    K = edges + edges.T
    K += (0.1 - np.linalg.eigvalsh(K)[0]) * np.eye(len(K))
    deviations = 10 ** rng.uniform(-3, 3, len(K))
    units = np.outer(deviations, deviations)
    S = np.linalg.inv(K) * units
    solution = covariance_selection(np.where(K != 0, S, np.nan), graph)
    check(solution, S, np.where(K != 0, 0, np.inf))
    assert np.allclose(solution.inverse_covariance.toarray() * units, K, atol=1e-4)
    assert solution.iterations == 0 or not nx.is_chordal(graph)


def test_forms_of_the_data_and_the_pattern(draw, check):
    X = draw("chain", 30, 10)
    S = np.cov(X.T, bias=True)
    known = nx.to_numpy_array(nx.cycle_graph(30)) + np.eye(30)
    shuffled = nx.Graph(sorted(nx.cycle_graph(30).edges, reverse=True))
    part = sparse.csr_array(S * known)
    for data, pattern in (part, part), (sparse.tril(part), sparse.triu(part)), (S, known > 0), (S, shuffled):
        check(covariance_selection(data, pattern), S, np.where(known, 0, np.inf))
    check(covariance_selection(samples=X, pattern=part), S, np.where(known, 0, np.inf))


@pytest.mark.parametrize("order", [4, 6, 40])
@pytest.mark.parametrize("room", [-0.1, -1e-3, 0, 1e-3, 0.1])
def test_the_cycle_condition(order, room, check):
    """A cycle can be completed only if no edge's angle is as large as the sum of the others."""
    angles = np.full(order, 2 / (order - 1))
    angles[0] = 2 - room
    S, graph = cycle(np.cos(angles))
    solution = covariance_selection(S, graph)
    if room > 0:
        check(solution, S, np.where(S != 0, 0, np.inf))
    else:
        assert_certificate(solution, S, graph)


@pytest.mark.parametrize("correlations", [[0.9, 0.9, -0.9], [1, 1, 1], [1.5, 0.1, 0.1, 0.1], [1, 0.1, 0.1, 0.1]])
def test_a_clique_that_is_not_definite(correlations):
    S, graph = cycle(correlations)
    assert_certificate(covariance_selection(4 * S, graph), 4 * S, graph)


def test_too_few_samples_for_the_pattern(draw):
    X = draw("chain", 60, 5)
    graph = GRAPHS["dense"]
    assert_certificate(covariance_selection(samples=X, pattern=graph), np.cov(X.T, bias=True), graph)


def test_limits():
    S, graph = cycle([0.8] * 6)
    assert covariance_selection(S, graph, max_iterations=1).status == "iteration_limit"
    assert covariance_selection(S, graph, time_limit=0).status == "time_limit"
    assert covariance_selection(S, graph, callback=lambda progress: True).status == "interrupted"


def test_an_embedding_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(patterns, "available_bytes", lambda: 1000)
    with pytest.raises(MemoryError, match="thin the pattern"):
        covariance_selection(*cycle([0.8] * 6))


@pytest.mark.parametrize(
    ("S", "pattern", "cause"),
    [
        (np.eye(2), None, "pattern is missing"),
        (np.eye(2), np.eye(3), "there are 2 variables"),
        (np.eye(2), np.ones(2), "must be square"),
        ([[1, np.nan], [np.nan, 1]], np.ones((2, 2)), "contains NaN"),
        ([[1, 0.1], [0.2, 1]], np.ones((2, 2)), "not symmetric"),
        ([[1, 0], [0, 0]], np.eye(2), "is constant"),
    ],
)
def test_an_error_names_its_cause(S, pattern, cause):
    with pytest.raises(InputError, match=cause):
        covariance_selection(S, pattern)


def test_the_forest_preconditioner_inverts_the_hessian_on_a_tree():
    rng = np.random.default_rng(0)
    n = 30
    child = np.arange(1, n)
    pattern = Pattern(np.sort(np.append(diagonal_keys(n), keys_of(child, rng.integers(child), n))), n)
    k = rng.normal(size=len(pattern.keys))
    k[pattern.is_diagonal] = pattern.row_sums(abs(k)) * 0.75
    curvature = Restricted(pattern, k, 0 * k).point(k).curvature
    d = rng.normal(size=len(k))
    assert np.allclose(Forest(pattern, curvature.inverse, curvature.times)(curvature.times(d)), d)


def test_a_long_range_of_correlations_takes_few_products(monkeypatch):
    K = sparse.csc_array(nx.laplacian_matrix(nx.grid_2d_graph(30, 30)) + 0.005 * sparse.eye_array(900))
    products = []
    times = ChordalCurvature.times
    monkeypatch.setattr(ChordalCurvature, "times", lambda *arguments: products.append(1) or times(*arguments))
    solution = covariance_selection(np.linalg.inv(K.toarray()), K)
    assert solution.status == "optimal"
    assert abs(solution.inverse_covariance - K).max() < 1e-5
    assert len(products) < 45
