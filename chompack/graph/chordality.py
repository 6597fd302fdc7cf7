"""Recognize chordal patterns: those that some ordering factors without fill."""

import numpy as np

from chompack._kernels.cardinality import has_zero_fill, maximum_cardinality_search
from chompack.arrays import Indices
from chompack.graph.pattern import Graph, Pattern, inverse


def is_chordal(pattern: Pattern) -> bool:
    """Whether every cycle of four or more nodes has a chord. Takes linear time."""
    return perfect_elimination_ordering(pattern) is not None


def perfect_elimination_ordering(pattern: Pattern) -> Indices | None:
    """A permutation p for which A[p][:, p] has a Cholesky factor without fill, or None if the pattern is not chordal.

    It is the identity whenever that will do.
    """
    return zero_fill_ordering(Graph.from_pattern(pattern))


def zero_fill_ordering(graph: Graph) -> Indices | None:
    natural = np.arange(graph.order)
    if has_zero_fill(*graph, natural, natural):
        return natural
    searched = maximum_cardinality_search(*graph)
    return searched if has_zero_fill(*graph, searched, inverse(searched)) else None
