"""Level-1 operations that neither wake BLAS threads nor make temporaries."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memset

from chompack._kernels.blas cimport add_multiple, index, inner_product

cdef enum:
    MOST_TERMS = 8
    CHUNK = 512


cdef const double* doubles(vector, index length) except? NULL:
    """The data of a contiguous float64 array, valid while the caller holds the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(vector, &view, PyBUF_SIMPLE)
    cdef const double* data = <const double*>view.buf
    cdef index size = view.len // sizeof(double)
    PyBuffer_Release(&view)
    if size != length:
        raise ValueError(f"vectors of lengths {length} and {size} do not match")
    return data


def dot(u, v):
    cdef index n = len(u)
    cdef const double* x = doubles(u, n)
    cdef const double* y = doubles(v, n)
    cdef double total
    with nogil:
        total = inner_product(n, x, y)
    return total


def combine(list terms, total):
    cdef double weight[MOST_TERMS]
    cdef const double* vector[MOST_TERMS]
    cdef index k, size, first = 0, n = len(total), count = len(terms)
    cdef double* out = <double*>doubles(total, n)
    if count > MOST_TERMS:
        raise ValueError(f"at most {MOST_TERMS} vectors can be combined at once")
    for k in range(count):
        weight[k], vector[k] = terms[k][0], doubles(terms[k][1], n)
    with nogil:
        while first < n:
            size = min(<index>CHUNK, n - first)
            memset(out + first, 0, size * sizeof(double))
            for k in range(count):
                add_multiple(size, weight[k], vector[k] + first, out + first)
            first += size
