from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena, node


cdef node* dissection_order(Arena arena, Graph graph, node dense, int depth, double most_flops) except? NULL
