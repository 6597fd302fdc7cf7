from chompack._kernels.blas cimport index

ctypedef void (*Product)(const void* matrix, const double* x, double* y) noexcept nogil  # y += matrix x

cdef double lanczos(index n, Product product, const void* matrix, double least, double* room) noexcept nogil
cdef double least_eigenvalue(index n, const double* packed, const double* values, double least,
                             double* room) noexcept nogil  # with room for max(n^2, 5 n) numbers
