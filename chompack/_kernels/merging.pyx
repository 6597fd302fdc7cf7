"""Choose which supernodes to merge, under a cost model.

Merging a child into its parent adds their columns and keeps the parent's separator. Taking merges greedily by their
gain fails twice over: two one-column supernodes lose their scalar path by merging even where ten would gain, and one
group that swallows a chain a column at a time grows far past the best width. So there are three stages.

1. Pricing every supernode on the general path, sweep the tree several times, first for the merges that almost halve
   the cost of the pair and last for those that barely lower it. Groups thus grow evenly, and from the best pairs.
2. The history of these merges is a binary forest. Cut it where the true cost is least, which undoes the merges that
   never made up for the scalar path.
3. Sweep once more, for any merge that lowers the true cost.
"""

cimport cython
from libc.string cimport memcmp

import numpy as np

from chompack._kernels.disjoint cimport find_root

cdef enum:
    SWEEPS = 12


cdef struct Model:
    double call, front, flop, factor, entry, column


cdef Model read_model(costs):
    return Model(costs.call, costs.front, costs.flop, costs.factor, costs.entry, costs.column)


cdef inline double cost(const Model* model, double columns, double separator, bint scalar_path) noexcept nogil:
    cdef double width = columns + separator
    return (
        (model.column if scalar_path and columns == 1 else model.call)
        + model.front * width * width
        + model.flop * columns * (columns * columns * (1.0 / 3.0) + separator * width)
        + model.factor * separator * separator * separator
        + model.entry * columns * (0.5 * (columns + 1) + separator)
    )


def supernode_costs(const Py_ssize_t[::1] columns, const Py_ssize_t[::1] separator, costs):
    """The cost of each supernode with this many columns and this large a separator."""
    cdef Model model = read_model(costs)
    result = np.empty(columns.shape[0])
    cdef double[::1] values = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(columns.shape[0]):
            values[k] = cost(&model, columns[k], separator[k], True)
    return result


def chain_twins(
    const Py_ssize_t[::1] parent, const Py_ssize_t[::1] separator_start, const Py_ssize_t[::1] separators
):
    """The parents, after hanging each supernode below its next sibling if the two have the same separator.

    This is another clique tree of the same graph. In it the blocks of an arrow can merge with one another.
    """
    result = np.array(parent)
    cdef Py_ssize_t[::1] chained = result
    cdef Py_ssize_t[::1] latest_child = np.full(parent.shape[0], -1, np.intp)
    cdef Py_ssize_t k, sibling, length
    with nogil:
        for k in range(parent.shape[0]):
            if parent[k] < 0:
                continue
            sibling = latest_child[parent[k]]
            latest_child[parent[k]] = k
            length = separator_start[k + 1] - separator_start[k]
            if sibling >= 0 and separator_start[sibling + 1] - separator_start[sibling] == length and memcmp(
                &separators[separator_start[sibling]], &separators[separator_start[k]], length * sizeof(Py_ssize_t)
            ) == 0:
                chained[sibling] = k
    return result


def merged_tops(const Py_ssize_t[::1] parent, const Py_ssize_t[::1] columns, const Py_ssize_t[::1] separator, costs):
    """For each supernode, the highest of those it is to be merged with. Parents come after their children."""
    cdef Groups groups = Groups(parent, separator, costs)
    cdef int sweep
    with nogil:
        groups.restart(columns)
        for sweep in range(1, SWEEPS + 1):
            groups.sweep(0.5 + 0.5 * sweep / SWEEPS, False)
        groups.cut_history()
        groups.restart(columns)
        groups.sweep(1.0, True)
        groups.flatten()
    return np.asarray(groups.link)


@cython.final
cdef class Groups:
    """A partition of the tree into subtrees. Each is known by its top supernode, under which its figures are kept."""

    cdef Model model
    cdef const Py_ssize_t[::1] parent, separator
    cdef Py_ssize_t[::1] link, columns
    cdef double[::1] least_cost  # of the group, over all ways to undo its merges
    cdef Py_ssize_t[::1] history  # the groups in the order they were absorbed
    cdef Py_ssize_t[::1] absorbed_by
    cdef Py_ssize_t[::1] paid_off  # whether absorbing this group gave a whole that is cheaper than its parts
    cdef Py_ssize_t[::1] kept_whole
    cdef Py_ssize_t merges

    def __init__(self, parent, separator, costs):
        self.model = read_model(costs)
        self.parent, self.separator = parent, separator
        self.link = np.arange(len(parent), dtype=np.intp)
        self.least_cost = np.empty(len(parent))
        self.columns, self.history, self.absorbed_by, self.paid_off, self.kept_whole = np.zeros(
            (5, len(parent)), np.intp
        )

    cdef void restart(self, const Py_ssize_t[::1] own_columns) noexcept nogil:
        """Forget the history, and recount the groups from the links."""
        cdef Py_ssize_t k
        self.merges = 0
        self.columns[:] = 0
        for k in range(self.link.shape[0]):
            self.columns[k] += own_columns[k]
            if self.link[k] == k:
                self.least_cost[k] = cost(&self.model, self.columns[k], self.separator[k], True)
            else:
                self.columns[self.link[k]] += self.columns[k]

    cdef void sweep(self, double ratio, bint scalar_path) noexcept nogil:
        """From the leaves up, merge each group into the one above if that scales their cost by less than `ratio`."""
        cdef Py_ssize_t child, top
        cdef double apart, together
        for child in range(self.link.shape[0]):
            if self.link[child] != child or self.parent[child] < 0:
                continue
            top = find_root(&self.link[0], self.parent[child])
            apart = cost(&self.model, self.columns[child], self.separator[child], scalar_path)
            apart += cost(&self.model, self.columns[top], self.separator[top], scalar_path)
            together = cost(&self.model, self.columns[child] + self.columns[top], self.separator[top], scalar_path)
            if together < ratio * apart:
                self.absorb(top, child, together)

    cdef void absorb(self, Py_ssize_t top, Py_ssize_t child, double together) noexcept nogil:
        cdef double apart = self.least_cost[top] + self.least_cost[child]
        self.link[child] = self.absorbed_by[child] = top
        self.columns[top] += self.columns[child]
        self.least_cost[top] = min(together, apart)
        self.paid_off[child] = together < apart
        self.history[self.merges] = child
        self.merges += 1

    cdef void cut_history(self) noexcept nogil:
        """Undo the merges, latest first, down to those that paid off."""
        cdef Py_ssize_t merge, child, top
        for merge in range(self.merges - 1, -1, -1):
            child = self.history[merge]
            top = self.absorbed_by[child]
            if self.paid_off[child] or self.kept_whole[top]:
                self.kept_whole[top] = self.kept_whole[child] = True
                self.link[child] = top
            else:
                self.link[child] = child

    cdef void flatten(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.link.shape[0] - 1, -1, -1):
            self.link[k] = self.link[self.link[k]]
