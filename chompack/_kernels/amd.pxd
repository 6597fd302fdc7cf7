from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena, node


cdef node dense_limit(node order) noexcept
cdef node* minimum_degree(Arena arena, Graph graph, node limit, const node* stage) except NULL
