cimport cython
from libc.stdint cimport uint32_t

from chompack._kernels.arena cimport Arena, index, node


cdef extern from "sparse_columns.h":
    ctypedef struct Run:
        node length, count

    ctypedef struct Columns:
        index run_count
        Run* runs
        const node* rows
        uint32_t* updates


cdef enum:  # the fronts of the two halves share nothing, and those of the top wait for both
    FIRST_HALF, SECOND_HALF, TOP


cdef struct Front:
    node first, columns, separator  # its first pivot, their number, and the number of rows below them
    node width  # columns + separator
    node parent
    node element  # the first of its elements, or NONE
    node part  # FIRST_HALF, SECOND_HALF or TOP
    node private  # how many of its rows are pivots of its own part
    index panel, update  # offsets into the factor and into the stacks
    node* rows  # its pivots and then its separator, in the user's numbering
    node* relative  # where each row of the separator lies in the parent's front
    bint is_leaf, is_first_child


cdef struct Element:
    node order
    node following  # the next element of the same front, or NONE
    index value  # where its lower triangle starts
    node* relative  # where each member lies in the front


@cython.final
cdef class Plan:
    cdef readonly index order, size, entries, triangle_size
    cdef readonly double flops
    cdef Arena arena
    cdef node* pivots  # the user's index of each
    cdef double* signs  # of the pivots
    cdef index* targets  # the place in the factor of each entry
    cdef Columns sparse
    cdef node sparse_count, front_count, widest
    cdef index sparse_size, factor_size
    cdef Front* fronts
    cdef Element* elements
