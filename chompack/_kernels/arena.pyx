"""Arrays for compiled code, at a tenth of the cost of NumPy's."""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.string cimport memset


@cython.final
cdef class Arena:
    """The owner of C arrays, which live as long as it does. Each is preceded by a link to the one before."""

    def __dealloc__(self):
        cdef void** block
        while self.latest != NULL:
            block = self.latest
            self.latest = <void**>block[0]
            PyMem_RawFree(block)

    cdef void* take(self, index count, size_t size) except NULL:
        cdef void** block = <void**>PyMem_RawMalloc(2 * sizeof(void*) + count * size)
        if block == NULL:
            raise MemoryError
        block[0] = self.latest
        self.latest = block
        return block + 2

    cdef void* zeros(self, index count, size_t size) except NULL:
        return memset(self.take(count, size), 0, count * size)

    cdef node* nodes(self, index count) except NULL:
        return <node*>self.take(count, sizeof(node))

    cdef node* filled(self, index count, node value) except NULL:
        cdef node* array = self.nodes(count)
        cdef index i
        for i in range(count):
            array[i] = value
        return array
