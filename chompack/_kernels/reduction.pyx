"""Eliminate in bulk the nodes that a minimum degree ordering would take first, one by one and at a far greater cost.

For each pivot, that ordering scans the lists of all its neighbors. In a KKT matrix, most pivots are short columns that
meet long rows, so it takes time quadratic in the length of a row. A round here takes the trees that hang on the graph,
and an independent set of nodes of locally least degree, and then forms the graph that they leave, once.
"""

from libc.string cimport memcmp, memcpy

from chompack._kernels.adjacency cimport degree_of
from chompack._kernels.arena cimport NONE, index


cdef enum:
    # The fates of a node, other than its number in the next graph.
    STAYS = -1
    PRUNED = -2  # it causes no fill: it had at most one neighbor left, or those of a chosen node
    CHOSEN = -3  # its neighbors become a clique

    PIVOT = 40  # what a pivot costs a minimum degree ordering besides its scans, in entries scanned
    ROUND = 3  # and what a round costs for each entry of the graph
    LOPSIDED = 4  # neighbors with this many times a node's degree are unlikely to go before it


cdef struct Round:
    node* fate
    node* degree  # without the leaves
    node* sequence  # of the nodes eliminated
    node count
    double saved  # entries that the ordering will not scan


cdef Reduction reduced(Arena arena, Graph graph) except *:
    cdef Reduction result = Reduction(graph, 0, arena.nodes(graph.order))
    cdef Arena scratch = Arena()
    cdef Round round = Round(scratch.nodes(graph.order), scratch.nodes(graph.order), scratch.nodes(graph.order), 0, 0)
    cdef node i
    for i in range(graph.order):
        result.nodes[i] = i
    while True:
        with nogil:
            prune(result.graph, &round)
            choose(result.graph, &round)
        if not repays(result.graph, &round):
            break
        renumber(result.graph.order, &round, result.nodes + result.eliminated)
        result.graph = remainder(arena, result.graph, &round)
        result.eliminated += round.count
    return result


cdef node* completed(Arena arena, Reduction reduction, const node* permutation) except NULL:
    """An ordering of the original graph, from one of the reduced graph."""
    cdef node* result = arena.nodes(reduction.eliminated + reduction.graph.order)
    cdef const node* left = reduction.nodes + reduction.eliminated
    cdef node k
    memcpy(result, reduction.nodes, reduction.eliminated * sizeof(node))
    for k in range(reduction.graph.order):
        result[reduction.eliminated + k] = left[permutation[k]]
    return result


cdef inline bint repays(Graph graph, const Round* round) noexcept:
    """It must also shrink the graph by a fixed share, so that the rounds are few."""
    return round.saved > ROUND * graph.start[graph.order] and round.count > graph.order // 16


cdef inline void take(Round* round, node i, node fate, double scanned) noexcept nogil:
    round.fate[i] = fate
    round.sequence[round.count] = i
    round.count += 1
    round.saved += PIVOT + scanned


cdef void prune(Graph graph, Round* round) noexcept nogil:
    """Begin a round with the leaves, and with the nodes that thereby become leaves."""
    cdef node i, leaf
    cdef index p
    round.count = 0
    round.saved = 0
    for i in range(graph.order):
        round.fate[i] = STAYS
        round.degree[i] = degree_of(graph, i)
    for i in range(graph.order):
        leaf = i
        while leaf <= i and round.degree[leaf] <= 1 and round.fate[leaf] == STAYS:
            take(round, leaf, PRUNED, 0)
            if round.degree[leaf]:
                p = graph.start[leaf]
                while round.fate[graph.neighbors[p]] != STAYS:
                    p += 1
                leaf = graph.neighbors[p]
                round.degree[leaf] -= 1
                round.saved += round.degree[leaf]


cdef void choose(Graph graph, Round* round) noexcept nogil:
    """Nodes among equals are left to the ordering, which follows a band from its end and so avoids fill.

    One with up to three neighbors is always taken, since it adds no more edges than it removes.
    """
    cdef node latest = NONE, i, j, degree
    cdef index p, around
    for i in range(graph.order):
        if round.fate[i] != STAYS:
            continue
        if latest != NONE and are_twins(graph, i, latest):
            take(round, i, PRUNED, degree_of(graph, i))
            continue
        degree = round.degree[i]
        around = 0
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbors[p]
            if round.fate[j] == PRUNED:
                continue
            if round.fate[j] == CHOSEN or round.degree[j] < degree:
                break
            around += round.degree[j]
        else:
            if degree <= 3 or around >= LOPSIDED * <index>degree * degree:
                take(round, i, CHOSEN, around)
                latest = i


cdef inline bint are_twins(Graph graph, node i, node j) noexcept nogil:
    """As the columns of a dense block are, whose lists come in the same order."""
    cdef const node* first = graph.neighbors + graph.start[i]
    cdef const node* second = graph.neighbors + graph.start[j]
    cdef node degree = degree_of(graph, i)
    return degree == degree_of(graph, j) and first[0] == second[0] and memcmp(first, second, degree * sizeof(node)) == 0


cdef void renumber(node order, Round* round, node* names) noexcept nogil:
    """Number the nodes that stay, and move the names of the others ahead of theirs."""
    cdef node left = 0, i
    for i in range(round.count):
        round.sequence[i] = names[round.sequence[i]]
    for i in range(order):
        if round.fate[i] == STAYS:
            round.fate[i] = left
            round.sequence[round.count + left] = names[i]
            left += 1
    memcpy(names, round.sequence, order * sizeof(node))


cdef Graph remainder(Arena arena, Graph graph, const Round* round) except *:
    """A node keeps its neighbors that stay, and gains those of its chosen neighbors."""
    cdef const node* fate = round.fate
    cdef node order = graph.order - round.count, i, j
    cdef index end = 0, capacity = graph.start[graph.order] + order, full, p, q
    cdef Graph result = Graph(order, <index*>arena.take(order + 1, sizeof(index)), arena.nodes(capacity))
    cdef node* seen_from = arena.filled(order - CHOSEN, NONE) - CHOSEN  # indexed by any fate
    with nogil:
        for i in range(graph.order):
            if fate[i] < 0:
                continue
            if end + order > capacity:
                capacity *= 2
                with gil:
                    result.neighbors = <node*>memcpy(arena.nodes(capacity), result.neighbors, end * sizeof(node))
            result.start[fate[i]] = end
            full = end + order - 1
            seen_from[fate[i]] = seen_from[PRUNED] = i
            for p in range(graph.start[i], graph.start[i + 1]):
                j = graph.neighbors[p]
                if fate[j] != CHOSEN:
                    end = append(result.neighbors, end, fate[j], seen_from, i)
                elif end < full:
                    for q in range(graph.start[j], graph.start[j + 1]):
                        end = append(result.neighbors, end, fate[graph.neighbors[q]], seen_from, i)
        result.start[order] = end
    return result


cdef inline index append(node* neighbors, index end, node j, node* seen_from, node i) noexcept nogil:
    """Add j to the list of i, unless it has been seen from there, and return the new end."""
    neighbors[end] = j
    end += seen_from[j] != i
    seen_from[j] = i
    return end
