from chompack._kernels.arena cimport Arena, index, node


cdef struct Graph:  # undirected, without loops or repeats: i is adjacent to neighbors[start[i]:start[i + 1]]
    node order
    index* start
    node* neighbors


cdef inline node degree_of(Graph graph, node i) noexcept nogil:
    return <node>(graph.start[i + 1] - graph.start[i])


cdef Graph from_edges(Arena arena, index order, const index[::1] row, const index[::1] col) except *
cdef Graph from_lists(Arena arena, const index[::1] start, const index[::1] neighbors) except *
cdef node* narrowed(Arena arena, const index[::1] values) except NULL
cdef object widened(const node* values, index count)
