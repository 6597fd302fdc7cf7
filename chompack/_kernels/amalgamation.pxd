from chompack._kernels.arena cimport Arena, node
from chompack._kernels.elimination cimport Elimination


cdef struct Grouping:  # of the columns of an Elimination
    node fronts
    double panel_size  # of them all
    node* front  # of each column, numbered in postorder; NONE for a sparse column
    node* separator  # the rows of each front below its own columns
    bint is_exact  # or else, where siblings have joined, those are estimates


cdef enum:
    LONGEST_SPARSE = 40  # entries below the diagonal. A sparse column keeps an index for each pair of them


cdef double FLOP, SCATTERED

cdef double front_cost(double columns, double separator) noexcept nogil
cdef Grouping group_columns(Arena arena, Elimination L, const char* needs_front) except *
