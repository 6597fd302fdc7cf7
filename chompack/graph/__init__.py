"""Sparsity patterns as graphs: orderings, chordality, clique trees and merging."""

from chompack.graph.chordality import is_chordal, perfect_elimination_ordering
from chompack.graph.costs import MergeCosts
from chompack.graph.decompositions import from_networkx, to_networkx
from chompack.graph.orderings import amd
from chompack.graph.statistics import Statistics
from chompack.graph.subgraph import maximal_chordal_subgraph
from chompack.graph.tree import CliqueTree

__all__ = [
    "CliqueTree",
    "MergeCosts",
    "Statistics",
    "amd",
    "from_networkx",
    "is_chordal",
    "maximal_chordal_subgraph",
    "perfect_elimination_ordering",
    "to_networkx",
]
