from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena


cdef enum:
    LEFT, RIGHT, SEPARATOR


cdef char* bisection(Arena arena, Graph graph, unsigned int* seed) except NULL
