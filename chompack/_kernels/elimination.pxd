from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena, index, node


cdef struct Elimination:  # the columns of a Cholesky factor L, in a postorder of its elimination tree
    node order
    node* permutation  # the graph's node at each column
    node* parent  # the first row below the diagonal, or NONE
    node* count  # of the column's entries, with the diagonal
    unsigned int* signature  # a hash of the rows below the diagonal
    double size, flops  # the sum of the counts, and of their squares


cdef Elimination eliminate(Arena arena, Graph graph, const node* permutation) except *
