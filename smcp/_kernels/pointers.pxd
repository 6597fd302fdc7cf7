# Plain pointers, for kernels whose whole work takes less time than acquiring a few typed memoryviews.

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory


cdef inline void* allocate(Memory memory, index count, size_t size) except NULL:
    """Zeros, for so many items of any type."""
    return memory.doubles(count * size // sizeof(double) + 1)


cdef inline double* duplicate(Memory memory, const double* values, index count) except NULL:
    return <double*>memcpy(memory.doubles(count), values, count * sizeof(double))


cdef inline const index* indices_in(Memory memory, vector, index count) except NULL:
    """Those of a vector that must have this length."""
    if len(vector) != count:
        raise ValueError(f"the vector has length {len(vector)}, not {count}")
    return memory.indices_of(vector)


cdef inline void* address(array) except NULL:
    """Of a contiguous array that the caller keeps."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* entries = view.buf
    PyBuffer_Release(&view)
    return entries
