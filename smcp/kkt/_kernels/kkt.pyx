"""The base of the compiled KKT solvers, and the adapter for those that are written in Python."""

cimport cython

from smcp._kernels.memory cimport Memory, copied
from smcp.kkt._kernels.program cimport Shape, load_variables, new_variables, vectors_of
from smcp.kkt.protocol import Solution


cdef class Solver:
    """It is also a `KKTSolver`."""

    def factor(self, scaling):
        self.data.cone.impose(scaling)
        with nogil:
            self.decompose()

    def solve(self, bx, by, bz):
        cdef Memory memory = Memory()
        cdef Shape shape = self.data.shape
        cdef Variables d = new_variables(shape, memory)
        cdef Sides b = Sides(memory.doubles_of(bx, shape.n), memory.doubles_of(by, shape.p), NULL)
        if bz is not None:
            b.z = memory.doubles_of(bz, shape.m)
        with nogil:
            self.substitute(b, &d)
        return Solution(*vectors_of(&d, shape))

    cdef int decompose(self) except -1 nogil:
        raise NotImplementedError

    cdef int substitute(self, Sides b, Variables* d) except -1 nogil:
        raise NotImplementedError

    cdef Targets perturbation(self, const Variables* d) noexcept nogil:
        return Targets(0, 0)

    cdef bint regularise(self, double factor) noexcept nogil:
        return False


@cython.final
cdef class Interpreted(Solver):
    cdef object solver

    cdef int decompose(self) except -1 nogil:
        with gil:
            self.solver.factor(self.data.cone.scaling())
        return 0

    cdef int substitute(self, Sides b, Variables* d) except -1 nogil:
        cdef Shape shape = self.data.shape
        with gil:
            bz = copied(shape.m, b.z) if b.z else None
            return load_variables(self.solver.solve(copied(shape.n, b.x), copied(shape.p, b.y), bz), shape, d)


cdef Solver as_solver(solver, Data data):
    if isinstance(solver, Solver) and (<Solver>solver).data is data:
        return solver
    cdef Interpreted adapter = Interpreted()
    adapter.data = data
    adapter.solver = solver
    adapter.keeps_slack = solver.keeps_slack
    return adapter
