from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory
from smcp.cones._kernels.cone cimport Product
from smcp.kkt._kernels.kkt cimport Sides
from smcp.kkt._kernels.program cimport Data, Shape, Variables
from smcp.kkt._kernels.refinement cimport Outcome, Refined, Targets
from smcp.methods.interior._kernels.iterate cimport Iterate
from smcp.methods.self_dual._kernels.constants cimport Parameters


# What the loop and the step rule ask of the Newton system, in any precision.
cdef class System:
    cdef readonly Iterate iterate
    cdef Memory memory
    cdef Product cone
    cdef Shape shape  # of the point and the directions, as the step rule sees them
    cdef Variables point, affine
    cdef double* v  # the point in the cone's scaled space
    cdef bint homogeneous  # whether tau moves
    cdef double solves_per_factorisation

    # Scale and factor at the iterate, and find the affine direction. Residuals below `negligible` need not be cancelled.
    cdef int factor(self, bint homogeneous, Targets negligible) except -1 nogil
    cdef int direction(self, const double* r, double q, Variables* d) except -1 nogil  # with eta = 0
    cdef int move(self, Variables* trial) except -1 nogil  # the iterate. `trial` may get the old one in exchange
    cdef bint falls_short(self) noexcept nogil  # whether the last directions missed their accuracy
