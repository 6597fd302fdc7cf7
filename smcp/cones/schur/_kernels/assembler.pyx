"""The semidefinite blocks' share of the Schur complement: M_ij = A_i . H[A_j], where H[U] = P(Y U Y).

A group is one constraint's entries in one block. Each pair of groups is added once, on either side of the
diagonal of the target.
"""

from libc.math cimport M_SQRT1_2
from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *
from chompack._kernels.hessian cimport Factor, batch
from smcp.cones.schur._kernels.pairing cimport PANEL, Block, Pairing


cdef extern from "portable.h" nogil:
    double clock_seconds()


cdef enum:
    TERMS, HESSIAN, PRODUCT, FACTORED  # as smcp.cones.schur.techniques.Technique


cdef double POLL_SECONDS = 0.2


cdef class Assembler:
    """Holds the arrays of `smcp.cones.schur.techniques.Groups`, and room to work in."""

    cdef Layout layout
    cdef Factor factor
    cdef Pairing pairing
    cdef const index[::1] block_node, block_group, block_active, run_start
    cdef const index[::1] entry_first, entry_end, technique, position, row, col
    cdef const double[::1] value
    cdef index part, parts
    cdef double[::1] room, inverse_room
    cdef object poll
    cdef double next_poll

    def __init__(self, Layout layout, groups):
        self.layout, self.pairing, self.run_start = layout, Pairing(layout, groups.terms), groups.terms.run_start
        self.block_node, self.block_group, self.block_active = groups.block_node, groups.block_group, groups.block_active
        self.entry_first, self.entry_end, self.technique = groups.entry_first, groups.entry_end, groups.technique
        self.position, self.row, self.col, self.value = groups.position, groups.row, groups.col, groups.value
        self.room, self.inverse_room = np.empty(groups.room + 8), np.empty(groups.inverse_room + 1)

    def add(self, Factor factor, double[::1] target, const index[::1] base, const index[::1] stride,
            const index[::1] slot, index part, index parts, poll):
        """Add block k's share to the column-major matrix at target[base[k]], group g in row and column slot[g].

        The work is dealt out in turn to so many parts, by factored blocks, columns and batches of terms. `poll` is
        called a few times a second, and may raise.
        """
        cdef double[::1] space = self.layout.borrow()
        cdef double* room = <double*>((<size_t>&self.room[0] + 63) & ~(<size_t>63))
        cdef Block block
        cdef index k, g
        cdef int failed = 0
        self.factor, self.part, self.parts = factor, part, parts
        self.poll, self.next_poll = poll, clock_seconds() + POLL_SECONDS
        with nogil:
            for k in range(self.block_node.shape[0] - 1):
                if not self.block_active[k]:
                    continue
                block = self.block(k)
                block.slot, block.target = &slot[block.group], matrix(&target[base[k]], stride[k], stride[k], stride[k])
                if self.technique[block.group] == FACTORED:
                    if self.my_turn():
                        failed |= self.add_factored(&block, room, &space[0])
                    continue
                if block.end - block.first == 1:
                    self.invert(&block)
                for g in range(block.active):
                    if self.technique[block.group + g] != TERMS and self.my_turn():
                        self.add_column(&block, g, room, &space[0])
                self.add_terms(&block, room)
        self.layout.give_back(space.base)
        self.factor = None
        if failed:
            raise MemoryError

    cdef inline int my_turn(self) except -1 nogil:
        if clock_seconds() > self.next_poll:
            self.next_poll = clock_seconds() + POLL_SECONDS
            with gil:
                self.poll()
        self.part = (self.part + 1) % self.parts
        return self.part == 0

    cdef Block block(self, index k) noexcept nogil:
        cdef Block b
        cdef const Supernode* nodes = self.layout.nodes
        b.first, b.end = self.block_node[k], self.block_node[k + 1]
        b.column, b.order = nodes[b.first].column, nodes[b.end].column - nodes[b.first].column
        b.entry, b.size = nodes[b.first].entry, nodes[b.end].entry - nodes[b.first].entry
        b.group, b.groups = self.block_group[k], self.block_group[k + 1] - self.block_group[k]
        b.active = self.block_active[k]
        b.term, b.passive, b.end_term = self.run_start[2 * k], self.run_start[2 * k + 1], self.run_start[2 * k + 2]
        b.Y = matrix(NULL, b.order, b.order, b.order)
        return b

    cdef void invert(self, Block* b) noexcept nogil:
        b.Y.data = &self.inverse_room[0]
        copy_lower(inverse(self.layout.nodes + b.first, self.factor.inverses), b.Y)
        lauum(b.Y)
        mirror(b.Y)

    cdef int add_factored(self, const Block* b, double* room, double* work) noexcept nogil:
        """R(A)' R(A)."""
        cdef Matrix images = matrix(room, b.groups, b.size, b.groups)
        cdef Matrix gram = matrix(room + b.groups * b.size, b.groups, b.active, b.groups)
        cdef Matrix own = part(images, 0, 0, b.active, b.size)
        cdef index rest = b.groups - b.active
        cdef batch columns = batch(room, b.groups, 1)
        cdef double* column
        cdef index g, i, k
        memset(room, 0, b.groups * b.size * sizeof(double))
        for g in range(b.groups):
            for k in range(self.entry_first[b.group + g], self.entry_end[b.group + g]):
                room[(self.position[k] - b.entry) * b.groups + g] = self.value[k]
        if self.factor.forward_many(b.first, b.end, columns, columns, b.groups, work):
            return 1
        syrk(1, own, False, 0, part(gram, 0, 0, b.active, b.active))
        gemm(1, part(images, b.active, 0, rest, b.size), False, own, True, 0, part(gram, b.active, 0, rest, b.active))
        for g in range(b.active):
            column = b.target.data + b.slot[g] * b.target.stride
            for i in range(g, b.groups):
                column[b.slot[i]] += gram.data[i + g * b.groups]
        return 0

    cdef void add_column(self, const Block* b, index g, double* image, double* work) noexcept nogil:
        """H[A_g], then its inner products with the groups from g on."""
        cdef double* column = b.target.data + b.slot[g] * b.target.stride
        cdef double total
        cdef index i, k
        if self.technique[b.group + g] == PRODUCT:
            self.multiply(b, b.group + g, image, image + b.size, work)
        else:
            memset(image, 0, b.size * sizeof(double))
            for k in range(self.entry_first[b.group + g], self.entry_end[b.group + g]):
                image[self.position[k] - b.entry] = self.value[k]
            self.factor.forward(b.first, b.end, image, image, work)
            self.factor.adjoint(b.first, b.end, image, image, work)
        for i in range(g, b.groups):
            total = 0
            for k in range(self.entry_first[b.group + i], self.entry_end[b.group + i]):
                total += self.value[k] * image[self.position[k] - b.entry]
            column[b.slot[i]] += total

    cdef void multiply(self, const Block* b, index g, double* image, double* room, double* work) noexcept nogil:
        """Y A Y = (Y T_J) Y_J' + its transpose, where A = T + T' and J lists the nonzero columns of T."""
        cdef index k, n = b.order, used = 0
        cdef Matrix left = matrix(room, n, n, n), right = matrix(room + n * n, n, n, n)
        cdef Matrix U = front(self.layout.nodes + b.first, work)
        for k in range(self.entry_first[g], self.entry_end[g]):
            if k == self.entry_first[g] or self.col[k] != self.col[k - 1]:
                memset(left.data + used * n, 0, n * sizeof(double))
                copy(part(b.Y, 0, self.col[k] - b.column, n, 1), part(right, 0, used, n, 1))
                used += 1
            add_multiple(n, self.value[k] * (0.5 if self.row[k] == self.col[k] else M_SQRT1_2),
                         b.Y.data + (self.row[k] - b.column) * n, left.data + (used - 1) * n)
        syr2k(1, part(left, 0, 0, n, used), part(right, 0, 0, n, used), False, 0, U)
        store(U, n, image)

    cdef int add_terms(self, const Block* b, double* room) except -1 nogil:
        cdef index first = b.term, batch = self.pairing.batch
        if first < b.passive:
            memset(room, 0, (PANEL if b.Y.data else batch) * b.groups * sizeof(double))
            self.pairing.columns.couple(b.first, b.end - 1, self.factor.panels, self.factor.inverses)
        while first < b.passive:
            if self.my_turn():
                self.pairing.add(b, first, min(first + batch, b.passive), room)
            first += batch
        return 0
