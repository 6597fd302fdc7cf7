from chompack._kernels.blas cimport Matrix, index


cdef class Part:
    cdef readonly index first, size, degree
    cdef double[::1] storage
    cdef Matrix B

    # Every vector starts at the part's first row.
    cdef bint scale(self, const double* s, const double* z, double* v) noexcept nogil  # false outside the cone
    cdef void apply(self, const double* u, bint adjoint, double* image) noexcept nogil
    cdef void add_column(self, index row, double weight, double* image) noexcept nogil  # of B
    cdef void aim(self, const double* v, double target, const double* a, const double* b, double* u) noexcept nogil
    cdef double inverse_step(self, const double* v, const double* a, bint dual, double least) noexcept nogil
