"""Clique trees as networkx's tree decompositions: graphs whose nodes are sets."""

from collections import Counter
from collections.abc import Hashable, Iterable
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import offsets
from chompack.graph.tree import CliqueTree


def to_networkx(tree: CliqueTree, labels: Iterable[Hashable] | None = None) -> Any:
    """A `networkx.Graph` whose nodes are the cliques, as frozensets in the tree's order. Edges have a `separator`.

    `labels` names the indices in order, as the graph that the tree was made from does.
    """
    import networkx

    names = list(range(tree.order) if labels is None else _numbers(labels))
    if len(names) != tree.order:
        raise ValueError(f"there are {len(names)} labels and the tree has order {tree.order}")
    cliques = [frozenset(names[i] for i in clique.tolist()) for clique in tree.cliques()]
    forest = networkx.Graph()
    forest.add_nodes_from(cliques)
    for clique, parent in zip(cliques, tree.parent.tolist(), strict=True):
        if parent >= 0:
            forest.add_edge(clique, cliques[parent], separator=clique & cliques[parent])
    return forest


def from_networkx(decomposition: Any, labels: Iterable[Hashable] | None = None) -> CliqueTree:
    """The tree whose cliques are the maximal sets of a tree decomposition, such as networkx's `junction_tree`.

    The sets hold indices, or members of `labels`. Where several trees join the same cliques, the edges may differ.
    """
    import networkx

    if not isinstance(decomposition, networkx.Graph) or not all(
        isinstance(bag, frozenset | tuple) for bag in decomposition
    ):
        raise ValueError("a tree decomposition is a networkx graph whose nodes are frozensets or tuples")
    if len(decomposition) and not networkx.is_forest(decomposition):
        raise ValueError("the decomposition has a cycle")
    bags = {bag: frozenset(bag) for bag in decomposition}
    # In a forest, the sets that hold a member make as many subtrees as they outnumber the edges between them.
    subtrees = Counter(member for bag in bags.values() for member in bag)
    subtrees.subtract(member for u, v in decomposition.edges() for member in bags[u] & bags[v])
    if labels is None:
        labels = range(1 + max((int(member) for member in subtrees if isinstance(member, Integral)), default=-1))
    number = _numbers(labels)
    for member, count in subtrees.items():
        if member not in number:
            raise ValueError(f"{member!r} is not an index, or not among the labels")
        if count > 1:
            raise ValueError(f"the sets that hold {member!r} are not connected in the decomposition")
    members = np.array([number[member] for bag in bags.values() for member in bag], np.intp)
    start = offsets(np.array([len(bag) for bag in bags.values()], np.intp))
    incidence = sparse.csc_array((np.ones(len(members)), members, start), (len(number), len(bags)))
    return CliqueTree(incidence @ incidence.T)


def _numbers(labels: Iterable[Hashable]) -> dict[Hashable, int]:
    number: dict[Hashable, int] = {}
    for k, label in enumerate(labels):
        if number.setdefault(label, k) != k:
            raise ValueError(f"the label {label!r} is repeated")
    return number
