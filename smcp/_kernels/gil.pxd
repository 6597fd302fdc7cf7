# Letting go of the GIL only for work that is long. A batch of small problems would spend its time on handing it over.

from cpython.pystate cimport PyThreadState

from chompack._kernels.blas cimport index


cdef extern from "Python.h" nogil:
    PyThreadState* PyEval_SaveThread()
    void PyEval_RestoreThread(PyThreadState* state)


cdef enum:
    LONG_WORK = 50_000  # entries of a matrix: about 0.1 ms


cdef inline PyThreadState* release_if_long(index work) noexcept:
    """Until `reacquire`, no Python object may be touched."""
    return PyEval_SaveThread() if work > LONG_WORK else NULL


cdef inline void reacquire(PyThreadState* state) noexcept nogil:
    if state:
        PyEval_RestoreThread(state)
