from chompack._kernels.blas cimport index

ctypedef int (*Product)(const void* matrix, const double* x, double* y) except -1 nogil  # y += M x


cdef struct Recurrence:
    index order
    Product product
    const void* matrix
    const double* normal  # a unit vector to whose plane M is confined, or NULL
    double* pair  # room for two vectors. Number k lies at place k % 2; the first is a unit vector, and the other zero
    double* alpha  # the diagonal of the tridiagonal matrix
    double* beta  # beta[k] lies between alpha[k - 1] and alpha[k], and beta[0] = 0
    double negligible  # a beta below this fraction of the entries before it ends the recurrence


cdef index advance(const Recurrence* own, index done, index steps) except -1 nogil
