"""The ordering of a matrix that will be factored some twenty times."""

from chompack._kernels.amd cimport dense_limit, minimum_degree
from chompack._kernels.arena cimport node
from chompack._kernels.dissection cimport dissection_order
from chompack._kernels.elimination cimport eliminate
from chompack._kernels.reduction cimport Reduction, completed, reduced


cdef enum:
    DEPTH = 8  # of a dissection. Further levels take as long as the first, and gain little
    # A dissection takes 500 ns for each entry of its graph. Where it wins, which is on half of the large matrices, it
    # halves twenty factorizations, which with their solves take 0.05 ns for each flop.
    FLOPS_TO_DISSECT = 2000


cdef Elimination best_elimination(Arena arena, Graph graph) except *:
    cdef Arena scratch = Arena()
    cdef Reduction reduction = reduced(scratch, graph)
    cdef Graph core = reduction.graph
    cdef node dense = dense_limit(graph.order)
    cdef node* permutation = minimum_degree(scratch, core, dense, NULL)
    cdef Elimination greedy = eliminate(arena, graph, completed(scratch, reduction, permutation))
    # Counting the columns again takes a twentieth as long for an entry, but on the whole graph.
    if greedy.flops < FLOPS_TO_DISSECT * (core.start[core.order] + (graph.start[graph.order] + graph.order) / 20.0):
        return greedy
    permutation = dissection_order(scratch, core, dense, DEPTH, greedy.flops)
    if permutation == NULL:
        return greedy
    cdef Elimination dissected = eliminate(arena, graph, completed(scratch, reduction, permutation))
    return dissected if dissected.flops < greedy.flops else greedy
