"""Each cone's part of the sparse KKT matrix [P, A', G'; A, 0, 0; G, 0, -H^-1], and of its right sides and solutions."""

cimport cython

import numpy as np

from smcp._kernels.memory cimport copy_from
from smcp._kernels.vectors cimport assign, clear, multiple, squares
from smcp.cones._kernels.orthant cimport OrthantKernel


cdef class Term:
    def __init__(self, Kernel cone, Piece G):
        self.cone = cone
        self.G = G
        self.memory = Memory()

    cdef int lay_out(self, index first, Entries* entries, double* signs) except -1:
        raise NotImplementedError

    cdef int write(self, double* diagonal, double margin) except -1 nogil:
        raise NotImplementedError

    cdef int reduce(self, const double* bz, double* right, double* spare) except -1 nogil:
        raise NotImplementedError

    cdef int expand(self, const double* solution, const double* bz, double* ds, double* dz) except -1 nogil:
        raise NotImplementedError

    cdef double squares_of_unknowns(self, const double* dz) noexcept nogil:
        return 0 if self.keeps_slack else squares(self.cone.size, dz)


def by_rows(Kernel cone, Piece G):
    return Inequalities(cone, G) if isinstance(cone, OrthantKernel) else Rows(cone, G)


@cython.final
cdef class Rows(Term):
    """z is an unknown, so the ordering can leave a dense row for last."""

    cdef object row, col, signs
    cdef index* diagonal  # the places in the stencil

    def __init__(self, Kernel cone, Piece G):
        super().__init__(cone, G.sparse())
        self.row, self.col, self.signs = cone.stencil()
        self.entries = self.G.size + len(self.row)
        self.unknowns = len(self.signs)

    cdef int lay_out(self, index first, Entries* entries, double* signs) except -1:
        cdef Memory memory = Memory()
        cdef const index* row = memory.indices_of(self.row)
        cdef const index* col = memory.indices_of(self.col)
        cdef index k
        self.first = first
        for k in range(self.G.size):
            put(entries, first + self.G.row[k], self.G.column[k], self.G.value[k])
        self.values = entries.value
        self.diagonal = self.memory.indices(self.unknowns)
        for k in range(len(self.row)):
            put(entries, first + row[k], first + col[k], 0)
            if row[k] == col[k]:
                self.diagonal[row[k]] = k
        copy_from(self.signs, self.unknowns, signs + first)
        self.row = self.col = self.signs = None
        return 0

    cdef int write(self, double* diagonal, double margin) except -1 nogil:
        cdef index k
        self.cone.write_stencil(self.values)
        for k in range(self.unknowns):
            self.values[self.diagonal[k]] *= 1 + margin
        return 0

    cdef int reduce(self, const double* bz, double* right, double* spare) except -1 nogil:
        assign(self.cone.size, bz, right + self.first)
        return 0

    cdef int expand(self, const double* solution, const double* bz, double* ds, double* dz) except -1 nogil:
        assign(self.cone.size, solution + self.first, dz)
        self.cone.inverse_hessian(dz, ds)
        multiple(self.cone.size, -1, ds, ds)
        return 0


ctypedef struct Bound:  # the row g x_j <= h
    int row
    int variable
    double entry


@cython.final
cdef class Inequalities(Term):
    """Linear rows. One with a single entry g needs no unknown: it adds (g / w)^2 to its variable's diagonal."""

    cdef Bound* bounds
    cdef index bound_count
    cdef index* rows  # of the unknowns
    cdef index* lengths
    cdef const double* w
    cdef const double* inverse_w

    def __init__(self, OrthantKernel cone, Piece G):
        cdef index i, k
        super().__init__(cone, G.sparse())
        self.w = cone.w
        self.inverse_w = cone.inverse_w
        self.lengths = self.memory.indices(cone.size)
        for k in range(self.G.size):
            self.lengths[self.G.row[k]] += 1
        for i in range(cone.size):
            self.bound_count += self.lengths[i] == 1
        self.unknowns = cone.size - self.bound_count
        self.entries = self.G.size - self.bound_count
        self.keeps_slack = self.unknowns == 0

    cdef int lay_out(self, index first, Entries* entries, double* signs) except -1:
        cdef Memory memory = Memory()
        cdef index* place = memory.indices(self.cone.size)  # among the bounds, or among the unknowns
        cdef index i, k, count = 0
        self.first = first
        self.rows = self.memory.indices(self.unknowns)
        self.bounds = <Bound*>self.memory.doubles(2 * self.bound_count)
        for i in range(self.cone.size):
            if self.lengths[i] == 1:
                place[i] = i - count
            else:
                place[i] = first + count
                signs[first + count] = -1
                self.rows[count] = i
                count += 1
        for k in range(self.G.size):
            i = self.G.row[k]
            if self.lengths[i] == 1:
                self.bounds[place[i]] = Bound(i, self.G.column[k], self.G.value[k])
            else:
                put(entries, place[i], self.G.column[k], self.G.value[k])
        return 0

    cdef int write(self, double* diagonal, double margin) except -1 nogil:
        cdef double root
        cdef index k
        for k in range(self.bound_count):
            root = self.bounds[k].entry * self.inverse_w[self.bounds[k].row]
            diagonal[self.bounds[k].variable] += root * root
        for k in range(self.unknowns):
            root = self.w[self.rows[k]]
            diagonal[self.first + k] -= root * root
        return 0

    cdef double squares_of_unknowns(self, const double* dz) noexcept nogil:
        cdef double total = 0
        cdef index k
        for k in range(self.unknowns):
            total += dz[self.rows[k]] * dz[self.rows[k]]
        return total

    cdef int reduce(self, const double* bz, double* right, double* spare) except -1 nogil:
        cdef const double* inverse_w = self.inverse_w
        cdef Bound bound
        cdef index k
        for k in range(self.bound_count):
            bound = self.bounds[k]
            right[bound.variable] += bound.entry * (bz[bound.row] * inverse_w[bound.row] * inverse_w[bound.row])
        for k in range(self.unknowns):
            right[self.first + k] = bz[self.rows[k]]
        return 0

    cdef int expand(self, const double* solution, const double* bz, double* ds, double* dz) except -1 nogil:
        cdef const double* inverse_w = self.inverse_w
        cdef const double* w = self.w
        cdef double change
        cdef index i, k
        for k in range(self.bound_count):
            i = self.bounds[k].row
            change = (bz[i] if bz else 0) - self.bounds[k].entry * solution[self.bounds[k].variable]
            ds[i] = change
            dz[i] = -change * inverse_w[i] * inverse_w[i]
        for k in range(self.unknowns):
            i = self.rows[k]
            change = solution[self.first + k]
            dz[i] = change
            ds[i] = -change * w[i] * w[i]
        return 0


@cython.final
cdef class Eliminated(Term):
    """A matrix cone adds its own G' H G, dense on the variables of each block: by a stencil, or as elements."""

    cdef object contribution, stencil, diagonal
    cdef readonly object blocks, triangles
    cdef object product  # the kernel of all the cones, which has the scaling
    cdef index number

    def __init__(self, product, index number, Piece G, contribution):
        super().__init__(product.kernels[number], G)
        self.product = product
        self.number = number
        self.contribution = contribution
        self.keeps_slack = True
        self.blocks = contribution.elements()
        if self.blocks is None:
            self.stencil = contribution.stencil()
            self.entries = len(self.stencil.row)
            self.unknowns = len(self.stencil.signs)
            self.diagonal = np.flatnonzero(self.stencil.row == self.stencil.col)

    cdef int lay_out(self, index first, Entries* entries, double* signs) except -1:
        if self.blocks is not None:
            return 0
        cdef Memory memory = Memory()
        cdef const index* row = memory.indices_of(self.stencil.row)
        cdef const index* col = memory.indices_of(self.stencil.col)
        cdef index n = self.G.columns, k
        self.values = entries.value
        for k in range(self.entries):
            put(entries, row[k] if row[k] < n else row[k] - n + first, col[k] if col[k] < n else col[k] - n + first, 0)
        copy_from(self.stencil.signs, self.unknowns, signs + first)
        self.stencil = None
        return 0

    cdef int write(self, double* diagonal, double margin) except -1 nogil:
        with gil:
            scaling = self.product.scaling().parts[self.number]
            if self.blocks is not None:
                self.triangles = self.blocks.triangles(scaling.inverse, margin)
                return 0
            values = self.contribution.stencil_values(scaling)
            values[self.diagonal] *= 1 + margin
            return copy_from(values, self.entries, self.values)

    cdef int reduce(self, const double* bz, double* right, double* spare) except -1 nogil:
        self.cone.hessian(bz, spare)
        return self.G.add_adjoint(1, spare, right)

    cdef int expand(self, const double* solution, const double* bz, double* ds, double* dz) except -1 nogil:
        if bz:
            assign(self.cone.size, bz, ds)
        else:
            clear(self.cone.size, ds)
        self.G.add_image(-1, solution, ds)
        self.cone.hessian(ds, dz)
        multiple(self.cone.size, -1, dz, dz)
        return 0
