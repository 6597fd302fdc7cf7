from cpython.object cimport PyObject

ctypedef int (*Step)(void* job) except -1 nogil

cdef enum:
    LEAST_SHARED = 400_000  # nanoseconds of a job that repay taking the GIL and waking a thread


cdef int run_pair(PyObject* both, Step step, void* first, void* second, double nanoseconds) except -1 nogil
