"""Symbolic Cholesky factorization: elimination tree, column counts, supernodes and separators.

A graph is given as adjacency lists (start, neighbors). An ordering is given as `permutation`, the node at each
position, and its inverse `position`. A forest is given as `parent`, with parent[k] > k, or -1 at a root.
"""

import numpy as np

from chompack._kernels.disjoint cimport find_root


def elimination_tree(
    const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors,
    const Py_ssize_t[::1] permutation, const Py_ssize_t[::1] position,
):
    """parent[j] = min {i > j : L[i, j] != 0}, by Liu's algorithm with path compression."""
    cdef Py_ssize_t order = permutation.shape[0], i, j, above, p
    result = np.full(order, -1, np.intp)
    cdef Py_ssize_t[::1] parent = result
    cdef Py_ssize_t[::1] ancestor = np.full(order, -1, np.intp)
    with nogil:
        for i in range(order):
            for p in range(start[permutation[i]], start[permutation[i] + 1]):
                j = position[neighbors[p]]
                while 0 <= j < i:
                    above = ancestor[j]
                    ancestor[j] = i
                    if above < 0:
                        parent[j] = i
                    j = above
    return result


def postorder_ranks(const Py_ssize_t[::1] parent, const Py_ssize_t[::1] visits):
    """Each vertex's rank in the postorder that takes sibling subtrees in the order `visits` first enters them.

    `visits` names every vertex at least once.
    """
    cdef Py_ssize_t count = parent.shape[0], k, visit
    result = np.full(count, -1, np.intp)
    cdef Py_ssize_t[::1] rank = result
    cdef Py_ssize_t[::1] size = np.ones(count, np.intp)
    cdef Py_ssize_t[::1] placed_below = np.zeros(count + 1, np.intp)  # shifted by one: the roots are below -1
    with nogil:
        for k in range(count):
            if parent[k] >= 0:
                size[parent[k]] += size[k]
        # Rank each vertex within its parent's subtree, then shift by where that subtree begins.
        for visit in range(visits.shape[0]):
            k = visits[visit]
            while k >= 0 and rank[k] < 0:
                placed_below[parent[k] + 1] += size[k]
                rank[k] = placed_below[parent[k] + 1] - 1
                k = parent[k]
        for k in range(count - 1, -1, -1):
            if parent[k] >= 0:
                rank[k] += rank[parent[k]] - size[parent[k]] + 1
    return result


def column_counts(
    const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors,
    const Py_ssize_t[::1] permutation, const Py_ssize_t[::1] position, const Py_ssize_t[::1] parent,
):
    """The number of entries in each column of L, for a postordered elimination tree (Gilbert, Ng and Peyton, 1994).

    Row i of L is the union of the tree paths from the entries of row i of A up to i. Put +1 on each such entry,
    -1 on the least common ancestor of each consecutive pair, and -1 on the parent of i: the sum over the subtree
    of j is then 1 if L[i, j] != 0, and 0 otherwise.
    """
    cdef Py_ssize_t order = permutation.shape[0], i, j, p
    result = np.zeros(order, np.intp)
    cdef Py_ssize_t[::1] count = result
    cdef Py_ssize_t[::1] previous_in_row = np.full(order, -1, np.intp)
    cdef Py_ssize_t[::1] ancestor = np.arange(order, dtype=np.intp)
    with nogil:
        for j in range(order):
            if previous_in_row[j] < 0:
                count[j] += 1
            for p in range(start[permutation[j]], start[permutation[j] + 1]):
                i = position[neighbors[p]]
                if i > j:
                    count[j] += 1
                    if previous_in_row[i] >= 0:
                        count[find_root(&ancestor[0], previous_in_row[i])] -= 1
                    previous_in_row[i] = j
            if parent[j] >= 0:
                ancestor[j] = parent[j]
                count[parent[j]] += count[j] - 1
    return result


def supernode_tops(const Py_ssize_t[::1] parent, const Py_ssize_t[::1] count):
    """The last column of each column's maximal supernode (Pothen and Sun, 1990).

    Column j starts a maximal clique unless a child has count[j] + 1 entries. It then continues the last such child.
    """
    cdef Py_ssize_t order = parent.shape[0], j
    result = np.arange(order, dtype=np.intp)
    cdef Py_ssize_t[::1] top = result
    cdef Py_ssize_t[::1] continues_a_child = np.zeros(order, np.intp)
    with nogil:
        for j in range(order - 1, -1, -1):
            if parent[j] >= 0 and count[j] == count[parent[j]] + 1 and not continues_a_child[parent[j]]:
                continues_a_child[parent[j]] = True
                top[j] = top[parent[j]]
    return result


def fill_separators(
    const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors, const Py_ssize_t[::1] permutation,
    const Py_ssize_t[::1] supernode_of_node, const Py_ssize_t[::1] parent,
    const Py_ssize_t[::1] supernode_start, const Py_ssize_t[::1] separator_start,
):
    """(separators, relative): each supernode's separator, and where its indices sit in the parent's clique.

    Row i joins the separators on the paths from its earlier neighbors' supernodes up to its own. Taking the rows
    in turn leaves every separator sorted.
    """
    cdef Py_ssize_t count = parent.shape[0], i, k, home, above, slot, p
    separators_array = np.empty(separator_start[count], np.intp)
    relative_array = np.empty(separator_start[count], np.intp)
    cdef Py_ssize_t[::1] separators = separators_array, relative = relative_array
    cdef Py_ssize_t[::1] filled = np.zeros(count, np.intp)
    cdef Py_ssize_t[::1] last_row = np.full(count, -1, np.intp)
    with nogil:
        for i in range(permutation.shape[0]):
            home = supernode_of_node[permutation[i]]
            for p in range(start[permutation[i]], start[permutation[i] + 1]):
                k = supernode_of_node[neighbors[p]]
                while k < home and last_row[k] != i:
                    above = parent[k]
                    slot = separator_start[k] + filled[k]
                    separators[slot] = i
                    if above == home:
                        relative[slot] = i - supernode_start[home]
                    else:
                        relative[slot] = supernode_start[above + 1] - supernode_start[above] + filled[above]
                        relative[slot] -= last_row[above] == i
                    filled[k] += 1
                    last_row[k] = i
                    k = above
    return separators_array, relative_array
