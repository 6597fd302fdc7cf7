"""Sparsity patterns as graphs: orderings, chordality, clique trees and merging."""

from chompack.graph.chordality import is_chordal, perfect_elimination_ordering
from chompack.graph.costs import MergeCosts
from chompack.graph.orderings import amd
from chompack.graph.statistics import Statistics
from chompack.graph.tree import CliqueTree

__all__ = ["CliqueTree", "MergeCosts", "Statistics", "amd", "is_chordal", "perfect_elimination_ordering"]
