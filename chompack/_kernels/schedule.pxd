from chompack._kernels.arena cimport index
from chompack._kernels.plan cimport Plan


cdef struct Schedule:
    index cut  # the first half is the fronts before this one. 0 if all are of the top
    double factor_time, solve_time  # nanoseconds for the shorter half
    index work_size  # of a factorization: the stacks, and then a scratch for each half
    index[2] scratch


cdef Schedule schedule(Plan plan) except *
