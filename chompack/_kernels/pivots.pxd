from cpython.object cimport PyObject

from chompack._kernels.blas cimport Matrix, index


cdef extern from "sparse_columns.h":
    ctypedef struct Pivots:
        double* values
        const double* signs
        double threshold, replacement
        index replaced


cdef struct Worker:
    double* scratch  # as large as the panel
    PyObject* both  # for `run_pair`


cdef int factor_panel(Matrix panel, Pivots* pivots, index first, Worker worker) except -1 nogil
cdef bint is_small(Matrix L, Matrix C) noexcept nogil
cdef int subtract_product(Matrix L, const double* d, Matrix C, Worker worker) except -1 nogil
