"""Adjacency lists from a list of edges, and between NumPy's indices and the kernels' nodes."""

from libc.stdint cimport INT32_MAX

import numpy as np

from chompack._kernels.arena cimport NONE


def adjacency_lists(index order, const index[::1] row, const index[::1] col):
    """(start, neighbors) of the undirected graph with these edges: ascending, without loops or repeats."""
    cdef Arena arena = Arena()
    cdef Graph graph = from_edges(arena, order, row, col)
    start = np.array(<index[:order + 1]>graph.start)
    neighbors = np.empty(graph.start[order], np.intp)
    cdef index[::1] cursor = start.copy(), ascending = neighbors
    cdef index i, p
    with nogil:
        for i in range(order):  # the transpose of the lists, which is themselves in order
            for p in range(graph.start[i], graph.start[i + 1]):
                ascending[cursor[graph.neighbors[p]]] = i
                cursor[graph.neighbors[p]] += 1
    return start, neighbors


cdef Graph from_edges(Arena arena, index order, const index[::1] row, const index[::1] col) except *:
    """Each list is in the order of the edges."""
    if order >= INT32_MAX:
        raise ValueError(f"the order must be less than {INT32_MAX:,}")
    cdef index* start = <index*>arena.zeros(order + 2, sizeof(index))
    cdef index* cursor = start + 1  # where a list goes on, and in the end where the next one starts
    cdef Graph graph = Graph(order, start, arena.nodes(2 * row.shape[0]))
    cdef node* seen_from = arena.filled(order, NONE)
    cdef index edge, i, j
    with nogil:
        for edge in range(row.shape[0]):
            i, j = row[edge], col[edge]
            if i != j:
                cursor[i + 1] += 1
                cursor[j + 1] += 1
        for i in range(order):
            cursor[i + 1] += cursor[i]
        for edge in range(row.shape[0]):
            i, j = row[edge], col[edge]
            if i != j:
                graph.neighbors[cursor[i]] = j
                cursor[i] += 1
                graph.neighbors[cursor[j]] = i
                cursor[j] += 1
        drop_repeats(graph, seen_from)
    return graph


cdef void drop_repeats(Graph graph, node* seen_from) noexcept nogil:
    cdef index kept = 0, first, p
    cdef node i, j
    for i in range(graph.order):
        first = graph.start[i]
        graph.start[i] = kept
        for p in range(first, graph.start[i + 1]):
            j = graph.neighbors[p]
            graph.neighbors[kept] = j
            kept += seen_from[j] != i
            seen_from[j] = i
    graph.start[graph.order] = kept


cdef Graph from_lists(Arena arena, const index[::1] start, const index[::1] neighbors) except *:
    """It shares `start`."""
    return Graph(start.shape[0] - 1, <index*>&start[0], narrowed(arena, neighbors))


cdef node* narrowed(Arena arena, const index[::1] values) except NULL:
    cdef node* result = arena.nodes(values.shape[0])
    cdef index i
    for i in range(values.shape[0]):
        result[i] = values[i]
    return result


cdef object widened(const node* values, index count):
    result = np.empty(count, np.intp)
    cdef index[::1] view = result
    cdef index i
    for i in range(count):
        view[i] = values[i]
    return result
