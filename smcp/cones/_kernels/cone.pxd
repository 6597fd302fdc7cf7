# What the self-dual method and a KKT solver ask of a cone, without the GIL. `protocol.py` has the notation.
#
# A kernel holds one scaling at a time. Every vector starts at the cone's first row, and no result overlaps an argument.
# Two threads may use a kernel at once, unless one of them changes the scaling.

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory

ctypedef struct Interval:
    double low
    double high


cdef inline double way_into(Interval interval, double value) noexcept nogil:
    """A value that is far too high is lowered by no more than the interval's upper end."""
    return interval.low - value if value < interval.low else max(min(interval.high - value, 0.0), -interval.high)


cdef class Kernel:
    cdef readonly object cone
    cdef readonly index size
    cdef bint symmetric, has_spectrum
    cdef Memory memory

    # Points. `admit` says whether s is interior, and keeps what it has computed for `scale`.
    cdef bint admit(self, const double* s) except -1 nogil
    cdef bint contains_dual(self, const double* z) except -1 nogil
    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil  # raises ExteriorError

    # The Hessian H = R* R at the scaling point w.
    cdef int factor(self, const double* u, double* image) except -1 nogil
    cdef int hessian(self, const double* u, double* image) except -1 nogil
    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil
    cdef int image(self, const double* s, const double* z, double* image) except -1 nogil  # H s
    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil  # |w|^2 and |f'(w)|^2

    # The scaled space, as in `ScaledSpace`.
    cdef int scaled(self, const double* ds, double* image) except -1 nogil
    cdef int scaled_dual(self, const double* dz, const double* total, const double* scaled,
                         double* image) except -1 nogil
    cdef int unscaled(self, const double* u, double* image) except -1 nogil
    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil
    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil  # at least `least`

    # If `has_spectrum`: the u for which v o u takes the eigenvalues of (v + step a) o (v + step b) into the interval.
    cdef int recentre(self, Interval interval, double step, const double* a, const double* b, double* u) except -1 nogil

    # The entries of -H^-1, in the order of `stencil`.
    cdef int write_stencil(self, double* values) except -1 nogil


cdef class Product(Kernel):
    cdef readonly list kernels
    cdef readonly bint is_compiled  # whether all of them are
    cdef void** members
    cdef index* start
    cdef index count
    cdef object joint
    cdef bint joint_is_current
