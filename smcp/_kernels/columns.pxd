from chompack._kernels.blas cimport Matrix
from chompack._kernels.fronts cimport Supernode


cdef void couple(const Supernode* s, const double* panels, const double* inverses, double* couplings) noexcept nogil
cdef void ascend(const Supernode* s, const double* couplings, const double* inverses, Matrix X, double* scratch) noexcept nogil
cdef void descend(const Supernode* s, const double* couplings, bint reached, Matrix X, double* scratch) noexcept nogil
