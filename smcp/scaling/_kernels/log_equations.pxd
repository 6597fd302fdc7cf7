from chompack._kernels.blas cimport index
from smcp.scaling._kernels.log_fit cimport LeastSquares


cdef enum Source:  # of an equation
    ENTRY  # of M
    ALLOWING  # a right side that x = 0 meets,
    FORCING  # one that it does not,
    DEFINING  # and one that is a constant factor of a cone
    COST  # or the root of a diagonal entry of P


cdef class Equations(LeastSquares):
    cdef index count
    cdef unsigned char* source
    cdef unsigned char* is_off_diagonal  # in a semidefinite block
    cdef int* blend_of_row  # its node, or 0 while it has none
