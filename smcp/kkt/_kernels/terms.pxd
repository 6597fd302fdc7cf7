from chompack._kernels.blas cimport index
from smcp._kernels.maps cimport Piece
from smcp._kernels.memory cimport Memory
from smcp.cones._kernels.cone cimport Kernel

# Entries of the sparse KKT matrix, and where the next goes.
ctypedef struct Entries:
    index* row
    index* col
    double* value


cdef inline void put(Entries* entries, index i, index j, double value) noexcept nogil:
    entries.row[0] = i
    entries.col[0] = j
    entries.value[0] = value
    entries.row += 1
    entries.col += 1
    entries.value += 1


cdef class Term:
    cdef Kernel cone
    cdef Piece G
    cdef Memory memory
    cdef readonly index entries, unknowns
    cdef readonly bint keeps_slack
    cdef index first  # of its unknowns
    cdef double* values  # of its entries

    cdef int lay_out(self, index first, Entries* entries, double* signs) except -1
    cdef int write(self, double* diagonal, double margin) except -1 nogil  # the values, or else to the diagonal
    cdef double squares_of_unknowns(self, const double* dz) noexcept nogil
    cdef int reduce(self, const double* bz, double* right, double* spare) except -1 nogil  # add to the right side
    cdef int expand(self, const double* solution, const double* bz, double* ds, double* dz) except -1 nogil
