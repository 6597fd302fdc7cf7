"""The ordering of a matrix that will be factored some twenty times."""

from chompack._kernels.amd cimport dense_limit, minimum_degree
from chompack._kernels.arena cimport node
from chompack._kernels.elimination cimport eliminate
from chompack._kernels.reduction cimport Reduction, completed, reduced


cdef Elimination best_elimination(Arena arena, Graph graph) except *:
    cdef Arena scratch = Arena()
    cdef Reduction reduction = reduced(scratch, graph)
    cdef node* permutation = minimum_degree(scratch, reduction.graph, dense_limit(graph.order), NULL)
    return eliminate(arena, graph, completed(scratch, reduction, permutation))
