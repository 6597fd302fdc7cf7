"""Memory that lives as long as one object does: scratch vectors, and the arrays into which a kernel points."""

import numpy as np

from cpython.buffer cimport (
    PyBUF_FORMAT, PyBUF_SIMPLE, PyBUF_STRIDES, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.string cimport memcpy, strchr


cdef extern from "Python.h":
    void* PyMem_RawCalloc(size_t count, size_t size)
    void PyMem_RawFree(void* block)

cdef enum:
    HEADER = 16  # bytes, which keeps malloc's alignment

cdef object empty = np.empty, ndarray = np.ndarray
cdef const char* INTEGERS = b"ilq"


cdef class Arena:
    def __cinit__(self):
        self.kept = []

    def __dealloc__(self):
        cdef void** block
        while self.latest:
            block = self.latest
            self.latest = <void**>block[0]
            PyMem_RawFree(block)

    cdef void* allocate(self, index count, size_t size) except NULL:
        cdef void** block = <void**>PyMem_RawCalloc(1, HEADER + count * size)
        if not block:
            raise MemoryError
        block[0] = self.latest
        self.latest = block
        return <char*>block + HEADER

    cdef double* zeros(self, index count) except NULL:
        return <double*>self.allocate(count, sizeof(double))

    cdef double* copy(self, const double* values, index count) except NULL:
        return <double*>memcpy(self.zeros(count), values, count * sizeof(double))

    cdef const double* floats(self, vector, index length) except NULL:
        return <const double*>viewed(self, vector, length, b"d", sizeof(double), float)

    cdef const index* indices(self, vector, index length) except NULL:
        return <const index*>viewed(self, vector, length, INTEGERS, sizeof(index), "intp")

    cdef const int* short_indices(self, vector, index length) except NULL:
        return <const int*>viewed(self, vector, length, INTEGERS, sizeof(int), "intc")


cdef const void* viewed(Arena arena, vector, index length, const char* formats, index size, dtype) except NULL:
    cdef const void* entries = in_place(vector, formats, size) if isinstance(vector, ndarray) else NULL
    if not entries:
        vector = np.ascontiguousarray(vector, dtype)
        if vector.ndim != 1:
            raise ValueError(f"the vector has {vector.ndim} dimensions")
        entries = address(vector)
    if len(vector) != length:
        raise ValueError(f"the vector has length {len(vector)}, not {length}")
    arena.kept.append(vector)
    return entries


cdef const void* in_place(array, const char* formats, index size) except? NULL:
    """NULL unless it is a contiguous vector, with entries of this size in one of these formats."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES | PyBUF_FORMAT)
    cdef bint is_of_type = view.itemsize == size and strchr(formats, view.format[0]) != NULL
    cdef const void* entries = view.buf if is_of_type and view.ndim == 1 and PyBuffer_IsContiguous(&view, b"C") else NULL
    PyBuffer_Release(&view)
    return entries


cdef void* address(array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* entries = view.buf
    PyBuffer_Release(&view)
    return entries


cdef object new_floats(index count, double value):
    array = empty(count)
    cdef double* entries = <double*>address(array)
    cdef index i
    for i in range(count):
        entries[i] = value
    return array


cdef object as_floats(const double* values, index count):
    array = empty(count)
    memcpy(address(array), values, count * sizeof(double))
    return array
