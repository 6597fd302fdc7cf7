import networkx as nx
import numpy as np
import pytest

from smcp import InputError
from smcp.models import covariance_selection, graphical_lasso

pandas = pytest.importorskip("pandas")

SHUFFLED = list("cedab")


@pytest.fixture
def table(draw):
    return pandas.DataFrame(draw("grid", 5, 30), columns=list("abcde"))


def edges(solution):
    return np.argwhere(np.triu(solution.inverse_covariance.toarray(), 1)).tolist()


def test_a_graph_is_read_by_its_names_or_numbers(table):
    named = nx.Graph([("e", "b"), ("c", "a"), ("a", "e")])
    for graph in named, nx.Graph([(4, 1), (2, 0), (0, 4)]):
        assert edges(covariance_selection(samples=table, pattern=graph)) == [[0, 2], [0, 4], [1, 4]]
    with pytest.raises(InputError, match="the node 'f', but no variable"):
        covariance_selection(table.cov(), nx.path_graph("abcdf"))


def test_tables_are_read_by_their_names(table):
    S = table.cov()
    weights = abs(S) / 2
    expected = graphical_lasso(S.to_numpy(), weights.to_numpy()).objective
    for given in weights.loc[SHUFFLED, SHUFFLED], weights[SHUFFLED], pandas.DataFrame(weights.to_numpy()):
        assert graphical_lasso(S.loc[SHUFFLED], given).objective == pytest.approx(expected, rel=1e-12)
    pattern = nx.to_pandas_adjacency(nx.path_graph(SHUFFLED))
    assert edges(covariance_selection(S, pattern)) == [[0, 1], [0, 3], [2, 4], [3, 4]]
    with pytest.raises(InputError, match="weight has no column for the variable 'a'"):
        graphical_lasso(S, weights.rename(columns={"a": "A"}))
