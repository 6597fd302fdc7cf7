# What refinement asks of a KKT solver, without the GIL. `protocol.py` has the equations.

from smcp.kkt._kernels.program cimport Data, Variables

# Right sides. Where bz is NULL it is zero.
ctypedef struct Sides:
    const double* x
    const double* y
    const double* z


cdef class Solver:
    cdef Data data
    cdef readonly bint keeps_slack

    cdef int decompose(self) except -1 nogil  # at the scaling that the program's cone holds. Raises LinAlgError
    cdef int substitute(self, Sides b, Variables* d) except -1 nogil  # two threads may call it at once


cdef Solver as_solver(solver, Data data)
