ctypedef Py_ssize_t index

# A barrier f(s) = -sum_k log psi[k] - sum_i weight[i] log s[i] at one point. Each psi has the Hessian -kappa e e',
# where e[i] is a constant over s[i].
ctypedef struct Local:
    int terms
    double psi[2]
    double gradient[2][3]
    double weight[3]
    double e[3]
    double kappa
    double kappa_gradient[3]
    double R[9]  # by rows, with R'R = f''(s)


cdef class Triples:
    cdef const double[::1] parameters
    cdef index count

    # What a kind of cone defines, for one cone with the parameter a.
    cdef void centre(self, double a, double* e) noexcept nogil
    cdef bint inside(self, double a, const double* s) noexcept nogil
    cdef bint inside_dual(self, double a, const double* z) noexcept nogil
    cdef bint expand(self, double a, const double* s, Local* at) noexcept nogil  # false outside the cone
    cdef bint conjugate_of(self, double a, const double* z, double* w) noexcept nogil  # the w with -f'(w) = z
    cdef void nearest(self, double a, const double* w, double* s) noexcept nogil
    cdef double equation(self, double a, const double* w, double t, double* slope) noexcept nogil

    cdef double root(self, double a, const double* w, double low, double high) noexcept nogil

    # For cone k: the scaling's factor, and target times -f'(s) plus the curvature.
    cdef bint scaling_of(self, index k, const double* s, const double* z, double* factor) noexcept nogil
    cdef void aim(self, index k, const double* s, double target, const double* ds, const double* dz,
                  double* term) noexcept nogil


cdef void inverse_transpose(const double* M, double* N) noexcept nogil
