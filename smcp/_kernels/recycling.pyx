"""A NumPy allocator that hands the memory of a large array that has died to the next of its size.

The C library returns such memory to the system, which must then map and clear it again, page by page. A request that
finds no match first releases as much as it takes, so the peak is no higher. NumPy calls these holding the GIL.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.string cimport memmove, memset, strcpy


cdef extern from *:
    """
    #define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
    #define NPY_TARGET_VERSION NPY_2_0_API_VERSION
    #include <numpy/arrayobject.h>
    """
    ctypedef struct PyDataMemAllocator:
        void* ctx
        void* (*malloc)(void* ctx, size_t size) noexcept
        void* (*calloc)(void* ctx, size_t count, size_t size) noexcept
        void (*free)(void* ctx, void* data, size_t size) noexcept
    ctypedef struct PyDataMem_Handler:
        char name[127]
        PyDataMemAllocator allocator
    void* PyDataMem_DefaultHandler
    object PyDataMem_SetHandler(object handler)
    int _import_array() except -1


cdef enum:
    LEAST_BYTES = 1 << 16
    MOST_SPARES = 64

ctypedef struct Spare:
    void* data
    size_t size

cdef Spare spares[MOST_SPARES]  # the oldest first
cdef int count = 0, users = 0


cdef Spare take(int k) noexcept:
    global count
    cdef Spare spare = spares[k]
    count -= 1
    memmove(spares + k, spares + k + 1, (count - k) * sizeof(Spare))
    return spare


cdef void release(size_t size) noexcept:
    cdef Spare spare
    while count and size:
        spare = take(0)
        usual.free(usual.ctx, spare.data, spare.size)
        size -= min(size, spare.size)


cdef void* reuse(size_t size) noexcept:
    cdef int k
    if size >= LEAST_BYTES:
        for k in range(count - 1, -1, -1):
            if spares[k].size == size:
                return take(k).data
        release(size)
    return NULL


cdef void* allocate(void* ctx, size_t size) noexcept:
    cdef void* data = reuse(size)
    return data if data else usual.malloc(ctx, size)


cdef void* allocate_zeros(void* ctx, size_t items, size_t size) noexcept:
    cdef void* data = reuse(items * size)
    return memset(data, 0, items * size) if data else usual.calloc(ctx, items, size)


cdef void keep(void* ctx, void* data, size_t size) noexcept:
    global count
    if not (users and data and size >= LEAST_BYTES):
        usual.free(ctx, data, size)
        return
    if count == MOST_SPARES:
        release(1)
    spares[count] = Spare(data, size)
    count += 1


_import_array()
cdef PyDataMem_Handler handler = (<PyDataMem_Handler*>PyCapsule_GetPointer(<object>PyDataMem_DefaultHandler, "mem_handler"))[0]
cdef PyDataMemAllocator usual = handler.allocator
handler.allocator.malloc, handler.allocator.calloc, handler.allocator.free = allocate, allocate_zeros, keep
strcpy(handler.name, "smcp_recycling")
cdef object capsule = PyCapsule_New(&handler, "mem_handler", NULL)


cdef class Recycling:
    """The scope, within one context, in which arrays are recycled. They may outlive it."""

    cdef object previous

    def __enter__(self):
        global users
        self.previous = PyDataMem_SetHandler(capsule)
        users += 1

    def __exit__(self, *_):
        global users
        users -= 1
        PyDataMem_SetHandler(self.previous)
        if not users:
            release(<size_t>-1)
