from chompack._kernels.blas cimport index
from smcp._kernels.maps cimport Map
from smcp._kernels.memory cimport Memory
from smcp.cones._kernels.cone cimport Product

# A point or a direction. Its vectors lie one after another, so that x also stands for all `size` numbers.
ctypedef struct Variables:
    double* x
    double* y
    double* z
    double* s
    index size
    double tau
    double kappa


# The lengths of x, of y, and of s and z.
ctypedef struct Shape:
    index n
    index p
    index m


cdef class Data:
    cdef Shape shape
    cdef const double* c
    cdef const double* b
    cdef const double* h
    cdef Map P, A, G  # P may be None
    cdef readonly Product cone
    cdef index degree
    cdef Memory memory


cdef inline Variables placed(Shape shape, double* room) noexcept nogil:
    cdef index sides = shape.n + shape.p + shape.m
    return Variables(room, room + shape.n, room + shape.n + shape.p, room + sides, sides + shape.m, 0, 0)


cdef inline Variables new_variables(Shape shape, Memory memory) except *:
    return placed(shape, memory.doubles(shape.n + shape.p + 2 * shape.m))


cdef int load_variables(vectors, Shape shape, Variables* target) except -1  # from (x, y, s, z), or with tau and kappa
cdef tuple vectors_of(const Variables* source, Shape shape)  # copies of (x, y, s, z)
