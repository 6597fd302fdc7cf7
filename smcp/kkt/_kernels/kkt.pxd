# What refinement asks of a KKT solver, without the GIL. `protocol.py` has the equations.

from smcp.kkt._kernels.program cimport Data, Variables

# Residual norms: in the first equation, and in the second and third.
ctypedef struct Targets:
    double dual
    double primal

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

    # A regularised solver may say what residual that leaves in a solution, and change it for later factorisations.
    cdef Targets perturbation(self, const Variables* d) noexcept nogil
    cdef bint regularise(self, double factor) noexcept nogil  # whether it could


cdef Solver as_solver(solver, Data data)
