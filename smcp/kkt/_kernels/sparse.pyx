"""The values of the regularised, quasi-definite KKT matrix, its factorisations and its solves."""

from libc.math cimport fabs, sqrt

import numpy as np
from numpy.linalg import LinAlgError

from chompack._kernels.blas cimport index
from chompack._kernels.factorization cimport Factorization
from smcp._kernels.maps cimport Piece
from smcp._kernels.memory cimport Memory, Scratch
from smcp._kernels.vectors cimport are_finite, assign, clear, combine, multiple, norm, squares
from smcp.kkt._kernels.kkt cimport Sides, Solver, Targets
from smcp.kkt._kernels.program cimport Shape, Variables
from smcp.kkt._kernels.terms cimport Entries, Term, put

cdef double LEAST_FRACTION = 1e-9  # of the regularisation, that is left when the whole of H or its inverse vanishes
cdef double MOST_LEVEL = 100  # of the regularisation, for a degenerate program whose pivots drown in rounding
cdef double LEAST_PIVOT = 1e-13  # a smaller one is replaced,
cdef double REPLACEMENT = 1e-7  # by this


cdef class Sparse(Solver):
    """The unknowns are x, y and those of the terms. The entries begin with the diagonal."""

    cdef readonly object row, col, signs
    cdef readonly list terms
    cdef Memory memory
    cdef Scratch scratch
    cdef Factorization factorization
    cdef void** members
    cdef index count, order, entry_count
    cdef double* values
    cdef double* quadratic  # P's diagonal
    cdef const double* shifts
    cdef double least_pivot, margin
    cdef double level, least_level, most_level  # the factor on the shifts
    cdef double on_x, on_multipliers  # the same in the latest factorisation, each for its unknowns
    cdef bint is_plain

    def __init__(self, program, list terms):
        cdef Term term
        self.data = program.compiled
        self.terms = terms
        self.memory = Memory()
        self.members = <void**>self.memory.indices(len(terms))
        cdef Shape shape = self.data.shape
        cdef Piece A = (<Piece>program.A).sparse()
        cdef Piece P = None if program.P is None else (<Piece>program.P).sparse()
        self.order = shape.n + shape.p + sum([term.unknowns for term in terms])
        self.entry_count = self.order + A.size + below_diagonal(P) + sum([term.entries for term in terms])
        self.keeps_slack = all([term.keeps_slack for term in terms])
        self.lay_out(A, P)

    cdef int lay_out(self, Piece A, Piece P) except -1:
        cdef Shape shape = self.data.shape
        cdef Memory memory = Memory()
        cdef index k, first = shape.n + shape.p
        cdef Term term
        self.row = np.empty(self.entry_count, np.intp)
        self.col = np.empty(self.entry_count, np.intp)
        self.signs = np.empty(self.order)
        self.values = self.memory.doubles(self.entry_count)
        self.quadratic = self.memory.doubles(shape.n)
        cdef double* signs = <double*>memory.data_of(self.signs)
        cdef Entries entries = Entries(<index*>memory.data_of(self.row), <index*>memory.data_of(self.col), self.values)
        for k in range(self.order):
            put(&entries, k, k, 0)
            signs[k] = 1 if k < shape.n else -1
        for k in range(A.size):
            put(&entries, shape.n + A.row[k], A.column[k], A.value[k])
        for k in range(0 if P is None else P.size):
            if P.row[k] > P.column[k]:
                put(&entries, P.row[k], P.column[k], P.value[k])
            elif P.row[k] == P.column[k]:
                self.quadratic[P.row[k]] += P.value[k]
        for term in self.terms:
            term.lay_out(first, &entries, signs)
            first += term.unknowns
            self.members[self.count] = <void*>term
            self.count += 1
        return 0

    def prepare(self, Factorization factorization, shifts, double least_level, double margin, double pivot_unit,
                bint is_plain):
        """The diagonal gains the shifts, and grows by the margin. Unless `is_plain`, `factor_with_care` is called.

        If the shifts are all of one size, they may be lowered as far as the `least_level`, and raised too.
        """
        self.level = 1
        self.least_level = least_level
        self.most_level = MOST_LEVEL if least_level < 1 else 1
        self.factorization = factorization
        self.shifts = self.memory.doubles_of(shifts, self.order)
        self.margin = margin
        self.least_pivot = LEAST_PIVOT * pivot_unit
        self.is_plain = is_plain
        self.scratch = Scratch(self.order + factorization.work_size)
        self.row = self.col = None

    def factor_with_care(self):
        raise NotImplementedError

    def assemble(self, double margin):
        with nogil:
            self.write_values(margin)

    def factor_assembled(self, triangles):
        """Returns how many pivots were replaced."""
        cdef Memory memory = Memory()
        cdef const double* elements = memory.doubles_of(triangles, len(triangles))
        cdef index replaced
        with nogil:
            replaced = self.factorization.factor(self.values, elements, self.level * self.least_pivot, REPLACEMENT)
        return replaced

    cdef int decompose(self) except -1 nogil:
        if self.is_plain:
            self.write_values(self.margin)
            self.factorization.factor(self.values, NULL, self.level * self.least_pivot, REPLACEMENT)
        else:
            with gil:
                self.factor_with_care()
        return 0

    cdef int write_values(self, double margin) except -1 nogil:
        """Towards a certificate the whole of H, or of its inverse, tends to zero. The shifts must not drown it."""
        cdef Shape shape = self.data.shape
        cdef double of_point = 0, of_inverse = 0
        cdef index k
        self.data.cone.add_squares(&of_point, &of_inverse)
        self.on_x = self.level * fraction(of_inverse, shape.m)
        self.on_multipliers = self.level * fraction(of_point, shape.m)
        combine(shape.n, 1, self.quadratic, self.on_x, self.shifts, self.values)
        multiple(self.order - shape.n, self.on_multipliers, self.shifts + shape.n, self.values + shape.n)
        for k in range(self.count):
            (<Term>self.members[k]).write(self.values, margin)
        multiple(self.order, 1 + margin, self.values, self.values)
        if not are_finite(self.entry_count, self.values):
            raise LinAlgError("the KKT matrix is not finite")
        return 0

    cdef Targets perturbation(self, const Variables* d) noexcept nogil:
        cdef double shift = fabs(self.shifts[0]), total = squares(self.data.shape.p, d.y)
        cdef index k
        for k in range(self.count):
            total += (<Term>self.members[k]).squares_of_unknowns(d.z + self.data.cone.start[k])
        return Targets(shift * self.on_x * norm(self.data.shape.n, d.x), shift * self.on_multipliers * sqrt(total))

    cdef bint regularise(self, double factor) noexcept nogil:
        cdef double level = min(max(factor * self.level, self.least_level), self.most_level)
        cdef bint changes = not 0.9 < level / self.level < 1.1
        self.level = level
        return changes

    cdef int substitute(self, Sides b, Variables* d) except -1 nogil:
        cdef Shape shape = self.data.shape
        cdef double* right = self.scratch.borrow()
        cdef index k, top
        try:
            assign(shape.n, b.x, right)
            assign(shape.p, b.y, right + shape.n)
            clear(self.order - shape.n - shape.p, right + shape.n + shape.p)
            for k in range(self.count if b.z else 0):
                top = self.data.cone.start[k]
                (<Term>self.members[k]).reduce(b.z + top, right, d.z + top)
            self.factorization.solve(right, right + self.order)
            assign(shape.n + shape.p, right, d.x)
            for k in range(self.count):
                top = self.data.cone.start[k]
                (<Term>self.members[k]).expand(right, b.z + top if b.z else NULL, d.s + top, d.z + top)
        finally:
            self.scratch.give_back(right)
        return 0


cdef inline double fraction(double squares, index count) noexcept nogil:
    return min(max(squares / count, LEAST_FRACTION), 1.0) if count else 1


cdef index below_diagonal(Piece P) except -1:
    cdef index k, count = 0
    for k in range(0 if P is None else P.size):
        count += P.row[k] > P.column[k]
    return count
