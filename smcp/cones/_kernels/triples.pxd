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


cdef inline double dot(const double* u, const double* v) noexcept nogil:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


cdef inline void cross(const double* u, const double* v, double* w) noexcept nogil:
    w[0], w[1], w[2] = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


cdef inline void times(const double* M, const double* u, double* v) noexcept nogil:
    v[0], v[1], v[2] = dot(M, u), dot(M + 3, u), dot(M + 6, u)


cdef inline void transposed_times(const double* M, const double* u, double* v) noexcept nogil:
    cdef int i
    for i in range(3):
        v[i] = M[i] * u[0] + M[3 + i] * u[1] + M[6 + i] * u[2]


cdef inline void inverse_transpose(const double* M, double* N) noexcept nogil:
    """By cofactors, which no scaling of a row or a column disturbs."""
    cross(M + 3, M + 6, N)
    cross(M + 6, M, N + 3)
    cross(M, M + 3, N + 6)
    cdef double scale = 1 / dot(M, N)
    cdef int i
    for i in range(9):
        N[i] *= scale


cdef inline void minus_gradient(const Local* at, const double* s, double* z) noexcept nogil:
    cdef int i, k
    for i in range(3):
        z[i] = at.weight[i] / s[i] if at.weight[i] else 0
        for k in range(at.terms):
            z[i] += at.gradient[k][i] / at.psi[k]
