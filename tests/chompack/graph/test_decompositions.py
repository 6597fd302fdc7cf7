import networkx as nx
import pytest

from chompack import CliqueTree, from_networkx, to_networkx


def cliques(tree):
    return {frozenset(clique.tolist()) for clique in tree.cliques()}


@pytest.mark.parametrize("seed", range(10))
def test_there_and_back(seed):
    graph, _ = nx.complete_to_chordal_graph(nx.gnp_random_graph(20, 0.1, seed=seed))
    graph = nx.relabel_nodes(graph, str)
    tree = CliqueTree(graph)
    forest = to_networkx(tree, graph)
    assert set(forest) == set(map(frozenset, nx.find_cliques(graph)))
    assert nx.is_forest(forest)
    assert all(separator == u & v for u, v, separator in forest.edges(data="separator"))
    for node in graph:
        assert nx.is_connected(forest.subgraph(clique for clique in forest if node in clique))
    assert cliques(from_networkx(forest, graph)) == cliques(from_networkx(to_networkx(tree))) == cliques(tree)


def test_the_decompositions_of_networkx():
    grid = nx.grid_2d_graph(4, 5)
    width, decomposition = nx.approximation.treewidth_min_fill_in(grid)
    tree = from_networkx(decomposition, grid)
    assert tree.statistics.largest_clique == width + 1
    assert (tree.locate(*nx.to_numpy_array(grid).nonzero()) >= 0).all()
    assert cliques(from_networkx(nx.junction_tree(nx.path_graph(3)))) == {frozenset({0, 1}), frozenset({1, 2})}
    assert from_networkx(nx.Graph()).order == 0


@pytest.mark.parametrize(
    ("decomposition", "cause"),
    [
        (nx.path_graph(3), "frozensets or tuples"),
        (nx.cycle_graph([(0, 1), (1, 2), (0, 2)]), "cycle"),
        (nx.path_graph([(0, 1), (1, 2), (0, 2)]), "hold 0 are not connected"),
        (nx.path_graph([(0, "a")]), "'a' is not an index"),
        (nx.path_graph([(0, -1)]), "-1 is not an index"),
    ],
)
def test_what_is_no_decomposition(decomposition, cause):
    with pytest.raises(ValueError, match=cause):
        from_networkx(decomposition)


@pytest.mark.parametrize(("labels", "cause"), [("ab", "2 labels"), ("aba", "'a' is repeated")])
def test_bad_labels(labels, cause):
    with pytest.raises(ValueError, match=cause):
        to_networkx(CliqueTree(nx.path_graph(3)), labels)
