from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena, node


cdef struct Reduction:
    Graph graph  # of the Schur complement on the nodes that are left
    node eliminated
    node* nodes  # of the original graph: those eliminated, in order, and then those of `graph`


cdef Reduction reduced(Arena arena, Graph graph) except *
cdef node* completed(Arena arena, Reduction reduction, const node* permutation) except NULL
