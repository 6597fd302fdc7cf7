"""Partition the nodes of a graph into the supernodes of a clique tree."""

from typing import NamedTuple, Self

import numpy as np

from chompack._kernels import elimination
from chompack.arrays import Indices
from chompack.graph.pattern import Graph, inverse


class Partition(NamedTuple):
    """Supernodes, numbered so that parents come after their children. With the graph, it determines the embedding."""

    supernode_of_node: Indices
    parent: Indices
    separator_size: Indices

    @classmethod
    def by_elimination(cls, graph: Graph, permutation: Indices) -> Self:
        """One supernode for each maximal clique of the graph, as filled by elimination in this order."""
        postorder, parent, count = elimination.factor_columns(*graph, permutation)
        return cls(inverse(postorder), parent, count - 1).contracted(elimination.supernode_tops(parent, count))

    def contracted(self, top: Indices) -> Self:
        """Merge each supernode k into top[k], whose parent and separator the union keeps."""
        is_top = top == np.arange(len(top))
        number = (np.cumsum(is_top) - 1)[top]
        parent = renumbered(self.parent[is_top], number)
        return type(self)(number[self.supernode_of_node], parent, self.separator_size[is_top])

    def postordered(self) -> Self:
        """Renumber in postorder, with sibling subtrees, and whole trees, in the order of their smallest nodes."""
        rank = elimination.postorder_ranks(self.parent, self.supernode_of_node)
        old = inverse(rank)
        return type(self)(rank[self.supernode_of_node], renumbered(self.parent[old], rank), self.separator_size[old])


def renumbered(parent: Indices, number: Indices) -> Indices:
    """number[parent], except that a root keeps its -1."""
    return np.where(parent < 0, -1, number[parent])
