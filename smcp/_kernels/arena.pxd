# Plain pointers for kernels whose whole work takes less time than acquiring a few typed memoryviews.

cimport cython
from cpython.pystate cimport PyThreadState

from chompack._kernels.blas cimport index


cdef extern from "Python.h" nogil:
    PyThreadState* PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState* state)


cdef enum:
    LONG_WORK = 50_000  # entries of a matrix. A shorter pass takes less time than handing the GIL over and back


@cython.final
cdef class Arena:
    cdef void** latest  # each block begins with the address of the one before
    cdef list kept

    cdef void* allocate(self, index count, size_t size) except NULL  # zeroed
    cdef double* zeros(self, index count) except NULL
    cdef double* copy(self, const double* values, index count) except NULL

    # The entries of a vector of this length. They are converted only if they must be.
    cdef const double* floats(self, vector, index length) except NULL
    cdef const index* indices(self, vector, index length) except NULL
    cdef const int* short_indices(self, vector, index length) except NULL


cdef void* address(array) except NULL  # of a contiguous array that the caller has made, and keeps
cdef object new_floats(index count, double value)
cdef object as_floats(const double* values, index count)  # a copy


cdef inline PyThreadState* release_if_long(index work) noexcept:
    """Until `reacquire`, no Python object may be touched."""
    return PyEval_SaveThread() if work > LONG_WORK else NULL


cdef inline void reacquire(PyThreadState* state) noexcept nogil:
    if state:
        PyEval_RestoreThread(state)
