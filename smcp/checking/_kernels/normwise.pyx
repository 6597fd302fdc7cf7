"""The vectors and sums behind the DIMACS errors. smcp.checking.dimacs has the formulas."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Compressed, Terms, exact_inner
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address, indices_in
from smcp._kernels.summaries cimport all_finite, dot, largest, norm, worse
from smcp.checking._kernels.system cimport write_rows

cdef double ROUNDED = 1e-11  # a residual this small may be mostly the rounding error of its own sum
cdef index LONG_SUM = 1000  # terms. The rounding errors of more add up, where they cancel as those of a pose graph do


cdef class Values:
    """The objectives at a point: x'Px/2 + c'x + offset, and -x'Px/2 - h.z - b'y + offset."""

    cdef readonly double primal, dual
    cdef readonly double gain  # -h.z - b'y
    cdef readonly object weighted  # z and Z in the rows of G, each row times its multiplicity
    cdef object problem
    cdef Memory memory
    cdef index width, height, equalities, split  # where the vector rows end
    cdef const index* row
    cdef const index* col
    cdef const double* c
    cdef const double* h
    cdef const double* b
    cdef const double* x
    cdef const double* y
    cdef double* z  # the entries of `weighted`
    cdef double* Px

    def __init__(self, problem, Terms P, point):
        cdef Memory memory = Memory()
        cones = problem.cones
        self.problem = problem
        self.memory = memory
        self.width = len(problem.c)
        self.height = len(problem.h)
        self.equalities = len(problem.b)
        self.split = cones.vector_rows
        self.row = indices_in(memory, cones.row, self.height - self.split)
        self.col = indices_in(memory, cones.col, self.height - self.split)
        self.c = memory.doubles_of(problem.c, self.width)
        self.h = memory.doubles_of(problem.h, self.height)
        self.b = memory.doubles_of(problem.b, self.equalities)
        self.x = memory.doubles_of(point.x, self.width)
        self.y = memory.doubles_of(point.y, self.equalities)

        self.weighted = np.empty(self.height)
        self.z = <double*>address(self.weighted)
        write_rows(memory, cones, point.z, point.Z, self.z)
        cdef index i
        for i in range(self.split, self.height):
            self.z[i] *= self.multiplicity(i)
        self.Px = memory.doubles(self.width)
        cdef double quadratic = 0, offset = problem.offset
        if P is not None:
            check_shape(P, self.width, self.width)
            P.multiply(self.x, self.Px, NULL)
            quadratic = dot(self.x, self.Px, self.width) / 2
        cdef double hz = dot(self.h, self.z, self.height), by = dot(self.b, self.y, self.equalities)
        if self.height > LONG_SUM:
            hz = exact_inner(self.h, self.z, self.height)
        self.gain = -hz - by
        self.primal = quadratic + dot(self.c, self.x, self.width) + offset
        self.dual = -quadratic - hz - by + offset

    cdef inline double multiplicity(self, index i) noexcept:
        """Of a semidefinite row."""
        return 1 if self.row[i - self.split] == self.col[i - self.split] else 2


cdef class Residuals(Values):
    """With the norms of the residuals, and the sizes that they are divided by."""

    cdef readonly double cost_size, bound_size
    cdef readonly double gradient  # |Px + G'z + A'y + c|
    cdef readonly double equality  # |Ax - b|
    cdef readonly object slack  # h - Gx
    cdef readonly object rounding  # about the error of each of its entries; None of an operator
    cdef double* exact  # the entries of `slack`

    def __init__(self, problem, Terms G not None, Terms A not None, Terms P, point):
        Values.__init__(self, problem, P, point)
        check_shape(G, self.height, self.width)
        check_shape(A, self.equalities, self.width)
        self.cost_size = 1 + max(largest(self.c, self.width), largest(self.Px, self.width))
        self.bound_size = 1 + max(largest(self.h, self.height), largest(self.b, self.equalities))
        self.find_gradient(G, A)
        self.find_slack(G)
        cdef double* residual = self.memory.doubles(self.equalities)
        cdef index i
        A.multiply(self.x, residual, NULL)
        for i in range(self.equalities):
            residual[i] -= self.b[i]
        self.equality = norm(residual, self.equalities)

    cdef int find_gradient(self, Terms G, Terms A) except -1:
        cdef double* gradient = self.memory.doubles(self.width)
        cdef double* Ay = self.memory.doubles(self.width)
        cdef index j
        G.multiply_transposed(self.z, gradient, NULL, NULL)
        A.multiply_transposed(self.y, Ay, NULL, NULL)
        for j in range(self.width):
            gradient[j] = self.c[j] + gradient[j] + Ay[j] + self.Px[j]
        self.gradient = norm(gradient, self.width)
        if self.gradient < ROUNDED * self.cost_size and isinstance(G, Compressed):
            for j in range(self.width):
                gradient[j] = self.c[j] + Ay[j] + self.Px[j]
            (<Compressed>G).add_exact_transposed(self.z, gradient)
            self.gradient = norm(gradient, self.width)
        return 0

    cdef int find_slack(self, Terms G) except -1:
        cdef double* terms = NULL
        cdef index i
        self.slack = np.empty(self.height)
        self.exact = <double*>address(self.slack)
        if isinstance(G, Compressed):
            self.rounding = np.empty(self.height)
            terms = <double*>address(self.rounding)
        G.multiply(self.x, self.exact, terms)
        for i in range(self.height):
            self.exact[i] = self.h[i] - self.exact[i]
            if terms and terms[i]:  # a row without terms is exact
                terms[i] = DBL_EPSILON * (terms[i] + fabs(self.h[i]))
        return 0

    def of_vectors(self, vector):
        """The sum of |h - Gx - s| over the vector cones. The linear rows are one, or each diagonal block of a file."""
        cones = self.problem.cones
        cdef index later = len(cones.cone_start) - 1, first = 0, end, k
        cdef const index* start = indices_in(self.memory, cones.cone_start, later + 1)
        cdef const double* s = self.memory.doubles_of(vector, self.split)
        cdef double total = 0
        for size in self.problem.blocks or ():
            if size < 0:
                end = min(first - <index>size, start[0])
                total += distance(self.exact, s, first, end)
                first = end
        for k in range(later + 1):
            total += distance(self.exact, s, first, start[k])
            first = start[k]
        return total

    def of_matrices(self, values):
        """The same over the semidefinite blocks, for an S with these values on the cones' pattern."""
        cdef index entries = self.height - self.split, blocks = len(self.problem.cones.semidefinite), end = 0, k = 0
        cdef const index* orders = indices_in(self.memory, self.problem.cones.semidefinite, blocks)
        cdef const double* S = self.memory.doubles_of(values, entries)
        cdef double total = 0, squares, difference
        cdef index order
        for order in orders[:blocks]:
            end += order
            squares = 0
            while k < entries and self.col[k] < end:
                difference = self.exact[self.split + k] - S[k]
                squares += self.multiplicity(self.split + k) * difference * difference
                k += 1
            total += sqrt(squares)
        return total

    def complementarity(self, point):
        """s.z, rounded once, for an S on the cones' pattern."""
        cdef double* s = self.memory.doubles(self.height)
        write_rows(self.memory, self.problem.cones, point.s, point.S, s)
        return exact_inner(s, self.z, self.height)


cdef int check_shape(Terms M, index rows, index columns) except -1:
    if M.rows != rows or M.columns != columns:
        raise ValueError(f"a matrix has the shape {(M.rows, M.columns)}, not {(rows, columns)}")
    return 0


cdef double distance(const double* u, const double* v, index first, index end) noexcept:
    cdef double squares = 0
    cdef index i
    for i in range(first, end):
        squares += (u[i] - v[i]) * (u[i] - v[i])
    return sqrt(squares)


def self_dual_violation(cones, vector):
    """How far the least eigenvalue is below zero, in the linear rows and the second-order cones: u - |v| of (u, v)."""
    cdef Memory memory = Memory()
    cdef const double* u = memory.doubles_of(vector, cones.vector_rows)
    cdef const index* start = memory.indices_of(cones.cone_start)
    cdef double violation = 0
    cdef index i, k
    for i in range(start[0]):
        violation = max(violation, -u[i])
    for k in range(len(cones.second_order)):
        violation = max(violation, norm(u + start[k] + 1, start[k + 1] - start[k] - 1) - u[start[k]])
    return violation


def are_finite(*vectors):
    cdef Memory memory = Memory()
    for vector in vectors:
        if len(vector) and not all_finite(memory.doubles_of(vector, len(vector)), len(vector)):
            return False
    return True


def largest_entry(*vectors):
    """In size."""
    cdef Memory memory = Memory()
    cdef double size = 0
    for vector in vectors:
        size = worse(size, largest(memory.doubles_of(vector, len(vector)), len(vector)))
    return size
