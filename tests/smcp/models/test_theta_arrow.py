import networkx as nx
import numpy as np
import pytest

import smcp
from smcp import models
from smcp.models.theta import theta_problem
from smcp.models.theta_arrow import arrow_problem, cheaper_arrow_problem, unit_trace_matrix


def assert_solves_the_dense_form(X, graph, value):
    assert (X.sum(), X.trace()) == pytest.approx((value, 1), rel=1e-5)
    assert abs(X[tuple(np.transpose(graph.edges))]).max() < 1e-7
    assert np.linalg.eigvalsh(X)[0] > -1e-8


def test_the_forms_agree():
    graph = nx.gnp_random_graph(20, 0.3, seed=0)
    result = smcp.solve(arrow_problem(20, *np.transpose(graph.edges)))
    value = smcp.solve(theta_problem(graph)).primal_objective
    assert result.primal_objective == pytest.approx(value)
    assert_solves_the_dense_form(unit_trace_matrix(result), graph, value)


def test_a_long_odd_cycle_takes_the_arrow_form():
    n = 301
    graph = nx.cycle_graph(n)
    value = n * np.cos(np.pi / n) / (1 + np.cos(np.pi / n))
    assert cheaper_arrow_problem(graph) is not None
    found = models.lovasz_theta(graph)
    assert (found.status, found.objective) == ("optimal", pytest.approx(value))
    assert_solves_the_dense_form(found.X, graph, value)


@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.gnp_random_graph(200, 0.3, seed=0)])
def test_small_and_dense_graphs_keep_the_dense_form(graph):
    assert cheaper_arrow_problem(graph) is None
