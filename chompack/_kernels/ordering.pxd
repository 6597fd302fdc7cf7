from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena
from chompack._kernels.elimination cimport Elimination


cdef Elimination best_elimination(Arena arena, Graph graph) except *
