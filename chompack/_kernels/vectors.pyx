"""Level-1 operations that neither wake BLAS threads nor make temporaries, and cost little to call."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport sqrt
from libc.string cimport memset

from numpy import ascontiguousarray, dtype, empty, intp

from chompack._kernels.blas cimport add_multiple, index, inner_product

cdef enum:
    MOST_TERMS = 8
    CHUNK = 512
    LONG = 4096  # a shorter vector is not worth releasing the GIL for

cdef object DOUBLE = dtype(float)
cdef object INDEX = dtype(intp)


cdef void* items(vector, index length, index item_bytes) except? NULL:
    """The data of a contiguous array, valid while the caller holds the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(vector, &view, PyBUF_SIMPLE)
    cdef void* data = view.buf
    cdef index size = view.len // item_bytes
    PyBuffer_Release(&view)
    if size != length:
        raise ValueError(f"vectors of lengths {length} and {size} do not match")
    return data


cdef inline double* doubles(vector, index length) except? NULL:
    return <double*>items(vector, length, sizeof(double))


cpdef double dot(u, v) except? -1:
    """u'v without NumPy's BLAS, whose threads would fight those of SciPy's."""
    u, v = ascontiguousarray(u, DOUBLE), ascontiguousarray(v, DOUBLE)
    cdef index n = len(u)
    cdef const double* x = doubles(u, n)
    cdef const double* y = doubles(v, n)
    if n < LONG:
        return inner_product(n, x, y)
    with nogil:
        return inner_product(n, x, y)


def norm(u):
    return sqrt(dot(u, u))


def ones(index length):
    """As NumPy's, which is written in Python."""
    vector = empty(length)
    cdef double* data = doubles(vector, length)
    cdef index i
    for i in range(length):
        data[i] = 1
    return vector


def offsets(sizes):
    """Where each of consecutive parts of these sizes starts, and then where the last one ends."""
    sizes = ascontiguousarray(sizes, INDEX)
    cdef index count = len(sizes), k
    starts = empty(count + 1, INDEX)
    cdef const index* size = <index*>items(sizes, count, sizeof(index))
    cdef index* start = <index*>items(starts, count + 1, sizeof(index))
    start[0] = 0
    for k in range(count):
        start[k + 1] = start[k] + size[k]
    return starts


def combination(*terms):
    """The sum of weight * vector over the terms, in one pass and with no temporary."""
    return combine([term[0] for term in terms], [term[1] for term in terms])


def combinations(*terms):
    """The same for tuples of vectors and numbers, a field at a time."""
    cdef double total
    weights, fields = [term[0] for term in terms], []
    for k in range(len(terms[0][1])):
        if hasattr(terms[0][1][k], "__len__"):
            fields.append(combine(weights, [term[1][k] for term in terms]))
            continue
        total = 0
        for term in terms:
            total += <double>term[0] * <double>term[1][k]
        fields.append(total)
    return fields


cdef combine(list weights, list vectors):
    cdef double weight[MOST_TERMS]
    cdef const double* vector[MOST_TERMS]
    cdef index k, n = len(vectors[0]), count = len(vectors)
    if count > MOST_TERMS:
        raise ValueError(f"at most {MOST_TERMS} vectors can be combined at once")
    for k in range(count):
        vectors[k] = ascontiguousarray(vectors[k], DOUBLE)
        weight[k], vector[k] = weights[k], doubles(vectors[k], n)
    total = empty(n)
    cdef double* out = doubles(total, n)
    if n < LONG:
        add_up(count, weight, vector, n, out)
    else:
        with nogil:
            add_up(count, weight, vector, n, out)
    return total


cdef void add_up(index count, const double* weight, const double** vector, index n, double* out) noexcept nogil:
    cdef index k, size, first = 0
    while first < n:
        size = min(<index>CHUNK, n - first)
        memset(out + first, 0, size * sizeof(double))
        for k in range(count):
            add_multiple(size, weight[k], vector[k] + first, out + first)
        first += size
