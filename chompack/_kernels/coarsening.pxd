from chompack._kernels.adjacency cimport Graph
from chompack._kernels.arena cimport Arena, node


cdef struct Weighted:
    Graph graph
    node* weight  # of each node: how many of the finest graph it stands for
    float* strength  # of each entry of the lists: how many edges it stands for


cdef Weighted coarsened(Arena arena, Weighted fine, node heaviest, node* image, unsigned int* seed) except *


cdef inline node random_below(node bound, unsigned int* seed) noexcept nogil:
    """By a linear congruential generator, whose high bits are used."""
    seed[0] = seed[0] * 1664525U + 1013904223U
    return <node>(<unsigned long long>seed[0] * bound >> 32)
