"""A `Program` for code that runs without the GIL."""

cimport cython

from smcp._kernels.maps cimport as_map
from smcp._kernels.memory cimport copied, copy_from


@cython.final
cdef class Data:
    """Its cone holds the scaling that all the program's KKT solvers use."""

    def __init__(self, program):
        cdef index n = len(program.c), p = len(program.b), m = len(program.h)
        self.shape = Shape(n, p, m)
        self.memory = Memory()
        self.c = self.memory.doubles_of(program.c, n)
        self.b = self.memory.doubles_of(program.b, p)
        self.h = self.memory.doubles_of(program.h, m)
        self.P = None if program.P is None else as_map(program.P, n, n)
        self.A = as_map(program.A, p, n)
        self.G = as_map(program.G, m, n)
        self.cone = program.cone.kernel()
        self.degree = program.cone.degree


cdef int load_variables(vectors, Shape shape, Variables* target) except -1:
    copy_from(vectors[0], shape.n, target.x)
    copy_from(vectors[1], shape.p, target.y)
    copy_from(vectors[2], shape.m, target.s)
    copy_from(vectors[3], shape.m, target.z)
    if len(vectors) > 4:
        target.tau = vectors[4]
        target.kappa = vectors[5]
    return 0


cdef tuple vectors_of(const Variables* source, Shape shape):
    x = copied(shape.n, source.x)
    y = copied(shape.p, source.y)
    return x, y, copied(shape.m, source.s), copied(shape.m, source.z)
