from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena, node


cdef node* minimum_degree(Arena arena, Graph graph, const node* stage) except NULL
