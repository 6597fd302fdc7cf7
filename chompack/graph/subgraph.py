"""Make a pattern chordal by dropping entries, where an embedding adds them."""

import numpy as np
from scipy import sparse

from chompack._kernels.subgraph import chordal_subgraph
from chompack.arrays import Indices, ranges
from chompack.graph.pattern import Graph, Pattern


def maximal_chordal_subgraph(pattern: Pattern) -> sparse.csc_array:
    """A chordal part of the pattern to which no other entry of it can be added: ones, in both triangles.

    It has the whole diagonal, and is all of a chordal pattern. It need not be the largest, which is NP-hard to find.
    """
    graph, _ = thinned(Graph.from_pattern(pattern))
    edges = sparse.csc_array((np.ones(len(graph.neighbors)), graph.neighbors, graph.start), (graph.order, graph.order))
    return sparse.csc_array(edges + sparse.diags_array(np.ones(graph.order)))


def thinned(graph: Graph) -> tuple[Graph, Indices]:
    """A maximal chordal subgraph, and a perfect elimination ordering of it that ends with the last node."""
    permutation, count, kept = chordal_subgraph(*graph)
    nodes = np.repeat(np.arange(graph.order), count)
    return Graph.from_edges(graph.order, nodes, kept[ranges(graph.start[:-1], count)]), permutation
