from chompack._kernels.blas cimport index
from chompack._kernels.fronts cimport Supernode

# X has one row of `width` right-hand sides for each column of the matrix, and `scratch` room for width * |A|.
cdef void forward_step(const Supernode* s, const double* panels, double* X, index width, double* scratch) noexcept nogil
cdef void backward_step(const Supernode* s, const double* panels, double* X, index width, double* scratch) noexcept nogil
