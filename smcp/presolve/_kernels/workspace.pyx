"""Arrays in and out of kernels that may have only a microsecond of work.

A memoryview, a choice among fused types and SciPy's constructor each cost more than that. Such kernels also keep the
GIL, as handing it over costs more still.
"""

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport INT32_MAX
from libc.string cimport memcpy, strchr

import numpy as np
from scipy import sparse

cdef object empty = np.empty
cdef object FLOAT = np.dtype(float), INDEX = np.dtype(np.intp), FLAG = np.dtype(bool)
cdef object NARROW = np.dtype(np.int32), WIDE = np.dtype(np.int64)
cdef object csc_array = sparse.csc_array
cdef dict BLANK = vars(sparse.csc_array((1, 1)))
cdef enum:
    HEADER = 2  # pointers ahead of a block: the first is to the block before it, and the second keeps it aligned


@cython.final
@cython.no_gc
cdef class Workspace:
    """The memory of one call."""

    def __dealloc__(self):
        cdef void** block
        while self.last_block:
            block = self.last_block
            self.last_block = <void**>block[0]
            PyMem_Free(block)

    cdef void* allocate(self, index count, index size) except NULL:
        cdef void** block = <void**>PyMem_Calloc(count + HEADER * sizeof(void*), size)
        if not block:
            raise MemoryError
        block[0] = self.last_block
        self.last_block = block
        return block + HEADER

    cdef index* new_indices(self, index count) except NULL:
        return <index*>self.allocate(count, sizeof(index))

    cdef double* new_floats(self, index count) except NULL:
        return <double*>self.allocate(count, sizeof(double))

    cdef char* new_flags(self, index count) except NULL:
        return <char*>self.allocate(count, 1)

    cdef void* read(self, array, index count, const char* formats, index size, dtype) except NULL:
        cdef Py_buffer view
        if self.kept is None:
            self.kept = []
        self.kept.append(array)
        PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
        cdef void* data = view.buf
        cdef bint is_long_enough = view.ndim == 1 and view.shape[0] >= count
        cdef bint is_typed = view.itemsize == size and strchr(formats, view.format[0]) != NULL
        cdef bint is_ready = is_long_enough and is_typed and view.strides[0] == size and data != NULL
        PyBuffer_Release(&view)
        if not is_long_enough:
            raise ValueError(f"an array of shape {array.shape} stands for a vector of {count} entries")
        if is_ready:
            return data
        self.kept.append(np.array(array, dtype))
        return address(self.kept[len(self.kept) - 1])

    cdef double* floats(self, array, index count) except NULL:
        return <double*>self.read(array, count, "d", sizeof(double), FLOAT)

    cdef index* indices(self, array, index count) except NULL:
        return <index*>self.read(array, count, "ilq", sizeof(index), INDEX)

    cdef char* flags(self, array, index count) except NULL:
        return <char*>self.read(array, count, "?", 1, FLAG)

    cdef Integers integers(self, array, index count) except *:
        if array.itemsize == 4:
            return Integers(self.read(array, count, "il", 4, NARROW), False)
        return Integers(self.read(array, count, "lq", 8, WIDE), True)

    cdef Columns columns(self, matrix) except *:
        cdef Columns M
        if matrix is None:
            M.height = M.width = 0
            M.start = M.row = Integers(self.new_floats(1), True)
            M.value = NULL
            return M
        if matrix.format != "csc":
            raise TypeError(f"the matrix must be in compressed columns, not {matrix.format}")
        M.height, M.width = matrix.shape
        M.start = self.integers(matrix.indptr, M.width + 1)
        M.row = self.integers(matrix.indices, entries(M))
        M.value = self.floats(matrix.data, entries(M))
        return M


@cython.final
@cython.no_gc
cdef class Output:
    """A matrix M of at most `capacity` entries, for a kernel to write. Only its first start is set."""

    def __cinit__(self, index height, index width, index capacity):
        cdef bint wide = max(height, width, capacity) > INT32_MAX
        self.data = empty(capacity)
        self.indices = empty(capacity, WIDE if wide else NARROW)
        self.indptr = empty(width + 1, WIDE if wide else NARROW)
        self.M.height = height
        self.M.width = width
        self.M.start = Integers(address(self.indptr), wide)
        self.M.row = Integers(address(self.indices), wide)
        self.M.value = <double*>address(self.data)
        put(self.M.start, 0, 0)

    cdef object finished(self):
        cdef index count = entries(self.M)
        if count < len(self.data):
            self.data.resize(count, refcheck=False)
            self.indices.resize(count, refcheck=False)
        return csc(self.data, self.indices, self.indptr, self.M.height)


cpdef csc(data, indices, indptr, height):
    """SciPy's matrix on these arrays, which are not checked. The two of integers have one type."""
    matrix = csc_array.__new__(csc_array)
    cdef dict fields = matrix.__dict__
    fields.update(BLANK)
    fields["data"] = data
    fields["indices"] = indices
    fields["indptr"] = indptr
    fields["_shape"] = (height, len(indptr) - 1)
    return matrix


cdef void* address(array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)
    cdef void* data = view.buf
    PyBuffer_Release(&view)
    return data


cdef object index_array(const index* values, index count):
    array = empty(count, INDEX)
    if count:
        memcpy(address(array), values, count * sizeof(index))
    return array


cdef object float_array(const double* values, index count):
    array = empty(count)
    if count:
        memcpy(address(array), values, count * sizeof(double))
    return array


cdef object where(const char* flags, index count, bint wanted):
    """The places of the flags that are set, or of those that are not."""
    cdef index k, found = 0
    for k in range(count):
        found += (flags[k] != 0) == wanted
    array = empty(found, INDEX)
    if not found:
        return array
    cdef index* place = <index*>address(array)
    for k in range(count):
        if (flags[k] != 0) == wanted:
            place[0] = k
            place += 1
    return array
