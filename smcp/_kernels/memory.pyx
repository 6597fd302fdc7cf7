"""Vectors for code that runs without the GIL, and copies between them and NumPy's."""

cimport cython
from cpython.buffer cimport PyBUF_ANY_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
)
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

from numpy import ascontiguousarray, dtype, empty, intc, intp

cdef object DOUBLE = dtype(float)
cdef object INDEX = dtype(intp)
cdef object INTEGER = dtype(intc)

cdef enum:
    LINE = 64  # bytes in a line of the cache, at whose start every vector lies


cdef void* address(array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_ANY_CONTIGUOUS)
    cdef void* data = view.buf
    PyBuffer_Release(&view)
    return data


cdef object checked(vector, index count):
    vector = ascontiguousarray(vector, DOUBLE)
    if vector.size != count:
        raise ValueError(f"the vector has length {vector.size}, not {count}")
    return vector


cdef object copied(index count, const double* data):
    vector = empty(count)
    memcpy(address(vector), data, count * sizeof(double))
    return vector


cdef int copy_from(vector, index count, double* data) except -1:
    vector = checked(vector, count)
    memcpy(data, address(vector), count * sizeof(double))
    return 0


@cython.final
@cython.no_gc
cdef class Memory:
    """What it hands out lasts as long as it does."""

    def __cinit__(self):
        self.arrays = []

    def __dealloc__(self):
        cdef void* block
        while self.latest:
            block = self.latest
            self.latest = (<void**>block)[0]
            free(block)

    cdef double* doubles(self, index count) except NULL:
        cdef void** block = <void**>calloc(count + 2 * LINE // sizeof(double), sizeof(double))
        if not block:
            raise MemoryError(f"there is no room for a vector of {count} numbers")
        block[0] = self.latest
        self.latest = block
        return <double*>((<size_t>block + LINE) // LINE * LINE)

    cdef index* indices(self, index count) except NULL:
        return <index*>self.doubles(count)

    cdef double* doubles_of(self, vector, index count) except NULL:
        return <double*>self.data_of(checked(vector, count))

    cdef index* indices_of(self, vector) except NULL:
        return <index*>self.data_of(ascontiguousarray(vector, INDEX))

    cdef int* integers_of(self, vector) except NULL:
        return <int*>self.data_of(ascontiguousarray(vector, INTEGER))

    cdef void* data_of(self, array) except NULL:
        self.arrays.append(array)
        return address(array)


@cython.final
cdef class Scratch:
    """Room for the temporaries of a routine that two threads may run at once."""

    def __cinit__(self, index size):
        self.size = size
        self.lock = PyThread_allocate_lock()
        if not self.lock:
            raise MemoryError

    def __dealloc__(self):
        free(self.rooms[0])
        free(self.rooms[1])
        if self.lock:
            PyThread_free_lock(self.lock)

    cdef double* borrow(self) except NULL nogil:
        cdef int k = 0 if PyThread_acquire_lock(self.lock, NOWAIT_LOCK) else 1
        if not self.rooms[k]:
            self.rooms[k] = <double*>malloc((self.size + 1) * sizeof(double))
        if not self.rooms[k]:
            if k == 0:
                PyThread_release_lock(self.lock)
            with gil:
                raise MemoryError("there is no room for a temporary vector")
        return self.rooms[k]

    cdef void give_back(self, double* room) noexcept nogil:
        if room == self.rooms[0]:
            PyThread_release_lock(self.lock)
