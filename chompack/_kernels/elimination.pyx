"""Symbolic Cholesky factorization: elimination tree, column counts, supernodes and separators.

A graph is given as adjacency lists (start, neighbors). An ordering is given as `permutation`, the node at each
position, and its inverse `position`. A forest is given as `parent`, with parent[k] > k, or -1 at a root.
"""

import numpy as np

from chompack._kernels.adjacency cimport from_lists, narrowed, widened
from chompack._kernels.arena cimport NONE
from chompack._kernels.disjoint cimport find_root


def factor_columns(const index[::1] start, const index[::1] neighbors, const index[::1] permutation):
    """(permutation, parent, count) of the `Elimination` in this order."""
    cdef Arena arena = Arena()
    cdef Elimination L = eliminate(arena, from_lists(arena, start, neighbors), narrowed(arena, permutation))
    return widened(L.permutation, L.order), widened(L.parent, L.order), widened(L.count, L.order)


cdef Elimination eliminate(Arena arena, Graph graph, const node* permutation) except *:
    """The postorder has the same factor as the given order, but for the numbering."""
    cdef node order = graph.order, j
    cdef Elimination L = Elimination(
        order=order, permutation=arena.nodes(order), parent=arena.nodes(order), count=arena.filled(order, 0),
        signature=<unsigned int*>arena.zeros(order, sizeof(unsigned int)), size=0, flops=0,
    )
    cdef Arena scratch = Arena()
    cdef node* position = scratch.nodes(order)
    cdef node* parent = scratch.nodes(order)
    cdef node* rank = scratch.nodes(order)
    cdef node* work = scratch.nodes(2 * <index>order + 1)
    with nogil:
        for j in range(order):
            position[permutation[j]] = j
        find_parents(graph, permutation, position, parent, work)
        rank_in_postorder(order, parent, order, NULL, rank, work)
        for j in range(order):
            position[permutation[j]] = rank[j]
            L.permutation[rank[j]] = permutation[j]
            L.parent[rank[j]] = NONE if parent[j] == NONE else rank[parent[j]]
        count_columns(graph, L, position, work, work + order)
        for j in range(order):
            L.size += L.count[j]
            L.flops += <double>L.count[j] * L.count[j]
    return L


cdef void find_parents(
    Graph graph, const node* permutation, const node* position, node* parent, node* ancestor
) noexcept nogil:
    """parent[j] = min {i > j : L[i, j] != 0}, by Liu's algorithm with path compression."""
    cdef node i, j, above
    cdef index p
    for i in range(graph.order):
        parent[i] = ancestor[i] = NONE
        for p in range(graph.start[permutation[i]], graph.start[permutation[i] + 1]):
            j = position[graph.neighbors[p]]
            while j < i:
                above = ancestor[j]
                ancestor[j] = i
                if above == NONE:
                    parent[j] = i
                    break
                j = above


cdef void count_columns(
    Graph graph, Elimination L, const node* position, node* previous_in_row, node* ancestor
) noexcept nogil:
    """By the algorithm of Gilbert, Ng and Peyton (1994).

    Row i of L is the union of the tree paths from the entries of row i of A up to i. Put +1 on each such entry,
    -1 on the least common ancestor of each consecutive pair, and -1 on the parent of i: the sum over the subtree
    of j is then 1 if L[i, j] != 0, and 0 otherwise. The same sum, with a hash of i in place of 1, is the signature.
    """
    cdef node i, j
    cdef index p
    for j in range(L.order):
        previous_in_row[j] = NONE
        ancestor[j] = j
    for j in range(L.order):
        add_row(L, j, j, previous_in_row[j] == NONE)
        for p in range(graph.start[L.permutation[j]], graph.start[L.permutation[j] + 1]):
            i = position[graph.neighbors[p]]
            if i > j:
                add_row(L, j, i, 1)
                if previous_in_row[i] != NONE:
                    add_row(L, find_root(ancestor, previous_in_row[i]), i, -1)
                previous_in_row[i] = j
        L.signature[j] -= scrambled(j)
        if L.parent[j] != NONE:
            ancestor[j] = L.parent[j]
            L.count[L.parent[j]] += L.count[j] - 1
            L.signature[L.parent[j]] += L.signature[j]


cdef inline void add_row(Elimination L, node j, node i, int times) noexcept nogil:
    L.count[j] += times
    L.signature[j] += <unsigned int>times * scrambled(i)


cdef inline unsigned int scrambled(node i) noexcept nogil:
    """The middle of the square of Knuth's multiplicative hash, which alone would be additive."""
    cdef unsigned long long spread = (<unsigned int>i + 1U) * 2654435769U
    return <unsigned int>(spread * spread >> 16)


def postorder_ranks(const index[::1] parent, const index[::1] visits):
    """Each vertex's rank in the postorder that takes sibling subtrees in the order `visits` first enters them.

    `visits` names every vertex at least once.
    """
    cdef Arena arena = Arena()
    cdef index count = parent.shape[0]
    cdef node* rank = arena.nodes(count)
    rank_in_postorder(
        count, narrowed(arena, parent), visits.shape[0], narrowed(arena, visits), rank, arena.nodes(2 * count + 1)
    )
    return widened(rank, count)


cdef void rank_in_postorder(
    node count, const node* parent, index visit_count, const node* visits, node* rank, node* work
) noexcept nogil:
    """Without `visits`, the vertices are visited in their own order."""
    cdef node* size = work
    cdef node* placed_below = work + count + 1  # the roots are below NONE
    cdef index visit
    cdef node k
    placed_below[NONE] = 0
    for k in range(count):
        size[k] = 1
        placed_below[k] = 0
        rank[k] = NONE
    for k in range(count):
        if parent[k] != NONE:
            size[parent[k]] += size[k]
    # Rank each vertex within its parent's subtree, then shift by where that subtree begins.
    for visit in range(visit_count):
        k = visits[visit] if visits else visit
        while k != NONE and rank[k] == NONE:
            placed_below[parent[k]] += size[k]
            rank[k] = placed_below[parent[k]] - 1
            k = parent[k]
    for k in range(count - 1, -1, -1):
        if parent[k] != NONE:
            rank[k] += rank[parent[k]] - size[parent[k]] + 1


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
