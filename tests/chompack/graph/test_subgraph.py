import networkx as nx
import numpy as np
import pytest

from chompack import maximal_chordal_subgraph


@pytest.mark.parametrize("seed", range(25))
def test_the_subgraph_is_chordal_and_no_edge_can_be_added(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(int(rng.integers(1, 16)), rng.uniform(0.1, 0.7), seed=seed)
    kept = maximal_chordal_subgraph(graph).toarray()
    assert (kept == kept.T).all()
    assert (np.diag(kept) == 1).all()
    subgraph = nx.from_numpy_array(kept - np.eye(len(kept)))
    assert all(graph.has_edge(*edge) for edge in subgraph.edges)
    assert nx.is_chordal(subgraph)
    for edge in nx.difference(graph, subgraph).edges:
        assert not nx.is_chordal(nx.compose(subgraph, nx.Graph([edge])))


def test_an_empty_pattern():
    assert maximal_chordal_subgraph(np.zeros((0, 0))).shape == (0, 0)
