from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from chompack.graph import is_chordal, perfect_elimination_ordering

seeds = st.integers(0, 2**32 - 1)


@st.composite
def nearly_chordal_graphs(draw):
    """A chordal graph in a random numbering, with up to two edges taken away."""
    rng = np.random.default_rng(draw(seeds))
    graph, _ = nx.complete_to_chordal_graph(nx.gnp_random_graph(draw(st.integers(1, 16)), 0.3, seed=draw(seeds)))
    graph.remove_edges_from(rng.permutation(list(graph.edges))[: draw(st.integers(0, 2))].tolist())
    shuffle = rng.permutation(len(graph))
    return nx.from_numpy_array(nx.to_numpy_array(graph)[np.ix_(shuffle, shuffle)])


@settings(max_examples=150)
@given(nearly_chordal_graphs())
@example(nx.cycle_graph(4))
@example(nx.star_graph(5))
def test_chordality_agrees_with_networkx(graph):
    ordering = perfect_elimination_ordering(graph)
    assert is_chordal(graph) == (ordering is not None) == nx.is_chordal(graph)
    if ordering is not None:
        assert sorted(ordering) == list(graph)
        for position, node in enumerate(ordering):
            later = set(graph[node]).intersection(ordering[position:])
            assert all(graph.has_edge(*pair) for pair in combinations(later, 2))


def test_a_hole_in_a_later_component_is_found():
    assert not is_chordal(nx.disjoint_union_all([nx.path_graph(9), nx.cycle_graph(50), nx.complete_graph(4)]))


@pytest.mark.parametrize("order", [0, 1, 7])
def test_the_natural_order_is_kept_when_it_is_perfect(order):
    arrow = np.eye(order)
    arrow[-2:] = 1
    np.testing.assert_array_equal(perfect_elimination_ordering(arrow), np.arange(order))
