"""Orderings of a matrix that is a sum of sparse entries and of dense elements."""

import numpy as np
import scipy.sparse as sp

from chompack.arrays import Indices, Mask, ranges
from chompack.graph.orderings import Ordering, ordered
from chompack.graph.pattern import Graph, inverse
from chompack.graph.tree import CliqueTree


class Classes:
    """The far smaller graph in which the indices that lie in the same elements are one node.

    Element k lies on members[start[k]:start[k + 1]]. An index outside all elements is a node of its own. Classes are
    told by a sum of irrational keys. Two with one sum would cost fill, and nothing else.
    """

    def __init__(self, order: int, row: Indices, col: Indices, start: Indices, members: Indices) -> None:
        element = np.repeat(np.arange(len(start) - 1), np.diff(start))
        sums = np.bincount(members, 2 + np.cos(np.arange(len(start)))[element], order)
        keys = np.where(sums > 0, sums, -np.arange(order))
        _, self.representative, self.label = np.unique(keys, return_index=True, return_inverse=True)

        taken = np.isin(members, self.representative, kind="table")
        member = self.label[members[taken]]
        element = element[taken]
        later = np.cumsum(np.bincount(element))[element] - np.arange(len(element)) - 1
        first = np.append(np.repeat(member, later), self.label[row])
        second = np.append(member[ranges(np.arange(len(member)) + 1, later)], self.label[col])
        self.graph = Graph.from_edges(len(self.representative), first, second)

    def ordered(self, ordering: Ordering) -> Indices:
        """The indices, by an ordering of the whole graph. It counts a large class as it counts one index."""
        return self._indices(inverse(ordered(self.graph, ordering)[1]))

    def along_variables(self, is_variable: Mask) -> Indices:
        """The indices, by a postorder of the variables alone, which has no fill if their graph is chordal.

        Any other index is a multiplier. Its variables may lie in several subtrees, which its elimination would join.
        So it comes just before the first of them that is above the earlier ones and below the later ones, or else
        after them all.
        """
        is_variable = is_variable[self.representative]
        count = self.graph.order
        node = np.repeat(np.arange(count), np.diff(self.graph.start))
        neighbor = self.graph.neighbors
        is_inner = is_variable[node] & is_variable[neighbor]
        inner = sp.coo_array((is_inner[is_inner], (node[is_inner], neighbor[is_inner])), shape=(count, count))
        place = 2 * CliqueTree(inner).inverse_permutation
        is_linked = np.bincount(node[is_inner], minlength=count) > 0
        place[~is_linked] = -2  # such as a slack, which comes before its multiplier
        place[~is_variable] = -1

        is_crossing = ~is_variable[node] & is_linked[neighbor]
        multiplier = node[is_crossing]
        variable = neighbor[is_crossing]
        variable = variable[np.lexsort((place[variable], multiplier))]
        edges = node * count + neighbor  # which ascend

        def meets(others: Indices) -> Mask:
            keys = variable * count + others
            return (variable == others) | (edges.take(np.searchsorted(edges, keys), mode="clip") == keys)

        own = np.arange(len(variable))
        first = np.searchsorted(multiplier, multiplier)
        last = np.searchsorted(multiplier, multiplier, side="right") - 1
        breaks = np.cumsum(~meets(variable[np.minimum(own + 1, last)])[::-1])[::-1]
        will_do = meets(variable[first]) & (breaks == breaks[last])
        place[multiplier] = place[variable[last]] + 1
        np.minimum.at(place, multiplier[will_do], place[variable[will_do]] - 1)
        return self._indices(place)

    def _indices(self, place: Indices) -> Indices:
        return np.argsort(place[self.label], kind="stable")
