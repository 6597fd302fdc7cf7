from chompack._kernels.blas cimport index
from chompack._kernels.fronts cimport Supernode

# One supernode's part of a solve with L and with L'. X is row-major, and scratch has `width * layout.widest` entries.
cdef void forward_step(const Supernode* s, const double* panels, double* X, index width,
                       double* scratch) noexcept nogil
cdef void backward_step(const Supernode* s, const double* panels, double* X, index width,
                        double* scratch) noexcept nogil
