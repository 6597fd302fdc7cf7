from chompack._kernels.blas cimport index

cdef double NOISE

cdef double noise_in(const double* values, index count, double reached) noexcept
