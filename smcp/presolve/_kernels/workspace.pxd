from libc.stdint cimport int32_t, int64_t

ctypedef Py_ssize_t index


cdef struct Integers:  # of either width that SciPy uses
    void* data
    bint wide


cdef struct Columns:  # a matrix in compressed columns
    index height
    index width
    Integers start
    Integers row
    double* value


cdef inline index at(Integers array, index k) noexcept nogil:
    return (<int64_t*>array.data)[k] if array.wide else (<int32_t*>array.data)[k]


cdef inline void put(Integers array, index k, index value) noexcept nogil:
    if array.wide:
        (<int64_t*>array.data)[k] = value
    else:
        (<int32_t*>array.data)[k] = <int32_t>value


cdef inline index length(Columns M, index j) noexcept nogil:
    return at(M.start, j + 1) - at(M.start, j)


cdef inline index entries(Columns M) noexcept nogil:
    return at(M.start, M.width)


cdef class Workspace:
    cdef list kept
    cdef void** last_block

    # Zeros, which last as long as the workspace.
    cdef void* allocate(self, index count, index size) except NULL
    cdef index* new_indices(self, index count) except NULL
    cdef double* new_floats(self, index count) except NULL
    cdef char* new_flags(self, index count) except NULL

    # The data of a vector with at least `count` entries, or of a copy if its type or its stride is another.
    cdef void* read(self, array, index count, const char* formats, index size, dtype) except NULL
    cdef double* floats(self, array, index count) except NULL
    cdef index* indices(self, array, index count) except NULL
    cdef char* flags(self, array, index count) except NULL
    cdef Integers integers(self, array, index count) except *
    cdef Columns columns(self, matrix) except *  # None has no rows and no columns


cdef class Output:
    cdef Columns M
    cdef object data, indices, indptr

    cdef object finished(self)


cdef void* address(array) except NULL  # of a new array
cdef object index_array(const index* values, index count)
cdef object float_array(const double* values, index count)
cdef object where(const char* flags, index count, bint wanted)
