from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Scratch
from smcp.kkt._kernels.kkt cimport Sides, Solver, Targets
from smcp.kkt._kernels.program cimport Data, Variables

# How one solution came out. Residuals are measured over their targets.
ctypedef struct Outcome:
    double error
    double first_error  # before the corrections,
    double perturbation  # and the part of it that the regularisation made
    index corrections


cdef class Refined:
    cdef Data data
    cdef readonly object solver, draft
    cdef object successors
    cdef Solver factored  # the draft's while there is one
    cdef readonly double seconds, solves_per_factorisation
    cdef readonly double shortfall  # the worst residual since the last factorisation, over its target
    cdef Outcome roughest  # since the last factorisation
    cdef double affordable_corrections
    cdef index corrections, retries  # since the last factorisation
    cdef readonly index factorisations, solutions, solves  # so far
    cdef bint is_drafting, is_trusted, is_successor
    cdef Scratch scratch

    cdef int decompose(self) except -1 nogil
    cdef int refined(self, Sides b, Targets targets, index steps, Variables* d, Outcome* outcome) except -1 nogil
    cdef void record(self, Outcome outcome) noexcept nogil
    cdef bint changes_solver(self) except -1 nogil  # then the solutions since the factorisation must be made again
    cdef int solve_reliably(self, Sides b, Targets targets, index steps, Variables* d) except -1 nogil
    cdef bint falls_short(self) noexcept nogil
    cdef void trust_if_accurate(self) noexcept nogil

    cdef bint rebalance(self, double factor) noexcept nogil
    cdef int decompose_with_help(self) except -1
    cdef int drop_draft(self) except -1
    cdef int hand_over(self) except -1
    cdef double tolerated_beside(self, double price) noexcept
    cdef bint has_successor(self) except -1
    cdef index most_steps(self, index steps) except -1 nogil
    cdef int subtract_image(self, const Variables* d, double* residual) except -1 nogil
    cdef double residual_of(self, Sides b, const Variables* d, Targets targets, double* residual) except -1 nogil
    cdef double weighted_product(self, const double* u, const double* v, Targets targets) noexcept nogil
    cdef index correct(self, Variables* d, double* residual, double error, Targets targets, index steps,
                       double** history) except -1 nogil
    cdef object solution(self, bx, by, bz, targets, index steps, bint reliably)


cdef enum:
    STEPS = 8  # of correction, unless the caller has another limit
