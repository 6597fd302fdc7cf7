"""The semidefinite blocks' share of the Schur complement: M_ij = A_i . H[A_j], where H[U] = P(Y U Y).

A group is one constraint's entries in one block. Each pair of groups is added once, on either side of the
diagonal of the target.
"""

from libc.math cimport M_SQRT1_2
from libc.string cimport memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *
from chompack._kernels.hessian cimport Factor, batch
from smcp._kernels.columns cimport ascend, couple, descend


cdef extern from "pairs.h" nogil:
    enum: PANEL
    ctypedef struct Term:
        index a, b, group
        double weight
    ctypedef struct Vectors:
        index order
        const index* start
        const index* index
        const double* value
    void pair_terms(const Term* terms, index count, const Vectors* vectors, const double* images, index width,
                    double scale, double* sums)
    void gather_columns(index rows, const index* last_term, index first_term, const double* source, index stride,
                        const index* which, double* target, index width)


cdef enum:
    TERMS, HESSIAN, PRODUCT, FACTORED  # as smcp.cones.techniques.Technique


cdef double POLL_SECONDS = 0.2


ctypedef struct Block:
    index first, end  # supernodes
    index column, order, entry, size
    index group, groups, active
    const index* slot  # of each group, in the target
    Matrix target
    Matrix Y  # only for a dense block


cdef class Assembler:
    """Holds the arrays of `smcp.cones.techniques.Groups`, and room to work in."""

    cdef Layout layout
    cdef Factor factor
    cdef const index[::1] block_node, block_group, block_active, block_term, block_passive
    cdef const index[::1] entry_first, entry_end, technique
    cdef const index[::1] position, row, col, lowest, last_term, node_of
    cdef const double[::1] value
    cdef const Term* terms
    cdef Vectors vectors
    cdef object groups
    cdef index batch_terms, part, parts
    cdef index[::1] place, wanted
    cdef unsigned char[::1] reached
    cdef double[::1] room, inverse_room, couplings
    cdef object poll
    cdef double next_poll

    def __init__(self, Layout layout, groups):
        cdef const unsigned char[::1] records = groups.terms.view(np.uint8)
        self.layout, self.groups, self.batch_terms = layout, groups, groups.batch_terms
        self.block_node, self.block_group, self.block_term = groups.block_node, groups.block_group, groups.block_term
        self.block_active, self.block_passive = groups.block_active, groups.block_passive
        self.entry_first, self.entry_end, self.technique = groups.entry_first, groups.entry_end, groups.technique
        self.position, self.row, self.col, self.value = groups.position, groups.row, groups.col, groups.value
        self.terms, self.lowest = <const Term*>&records[0] if records.shape[0] else NULL, groups.lowest
        self.vectors.order, self.vectors.start = layout.order, index_address(groups.vector_start)
        self.vectors.index, self.vectors.value = index_address(groups.vector_index), address(groups.vector_value)
        self.place = np.full(layout.order + len(groups.vector_start), -1, np.intp)
        self.room, self.inverse_room = np.empty(groups.room + 8), np.empty(groups.inverse_room + 1)
        self.last_term, self.node_of, self.wanted = groups.last_term, groups.node_of, np.empty(2 * self.batch_terms, np.intp)
        self.reached, self.couplings = np.zeros(layout.count, np.uint8), np.empty(layout.panel_size - layout.inverse_size + 1)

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
        self.poll, self.next_poll = poll, now() + POLL_SECONDS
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
                self.add_terms(&block, self.block_term[k], self.block_passive[k], self.block_term[k + 1], room)
        self.layout.give_back(space.base)
        self.factor = None
        if failed:
            raise MemoryError

    cdef inline int my_turn(self) except -1 nogil:
        if now() > self.next_poll:
            self.next_poll = now() + POLL_SECONDS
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

    cdef int add_terms(self, const Block* b, index first, index passive, index end, double* room) except -1 nogil:
        """Terms are sorted by their lowest index, so a panel needs its images from that row on only."""
        cdef double* sums = room
        cdef double* images = sums + PANEL * b.groups
        cdef double* solved = images + 2 * PANEL * b.order
        cdef index panel, stop, count, width, e, solved_width = 0
        if first < passive:
            memset(sums, 0, PANEL * b.groups * sizeof(double))
            for e in range(b.first, b.end - 1):
                couple(self.layout.nodes + e, self.factor.panels, self.factor.inverses, &self.couplings[0])
        while first < passive:
            stop = min(first + self.batch_terms, passive)
            if not self.my_turn():
                first = stop
                continue
            if not b.Y.data:
                solved_width = self.solve(b, first, stop, solved)
            panel = first
            while panel < stop:
                count, width = min(<index>PANEL, stop - panel), PANEL
                for e in range(panel, panel + count):
                    if self.terms[e].a != self.terms[e].b:
                        width = 2 * PANEL
                if b.Y.data:
                    self.images_by_inverse(b, panel, count, images, width, solved)
                else:
                    self.images_by_solves(b, panel, count, images, width, solved, solved_width)
                pair_terms(self.terms + panel, count, &self.vectors, images - b.column * width, width, 1, sums)
                pair_terms(self.terms + panel + count, end - panel - count, &self.vectors, images - b.column * width,
                           width, 2, sums)
                self.flush(b, panel, count, sums)
                panel += count
            for e in range(first, stop):
                self.place[self.terms[e].a] = self.place[self.terms[e].b] = -1
            first = stop
        return 0

    cdef index solve(self, const Block* b, index first, index stop, double* X) noexcept nogil:
        """Y v for the distinct vectors v of these terms, as column place[v] of X. Returns the width of X."""
        cdef const Supernode* nodes = self.layout.nodes
        cdef index e, k, v, side, width = 0, node = self.node_of[self.lowest[first]]
        for e in range(first, stop):
            for side in range(2):
                v = self.terms[e].b if side else self.terms[e].a
                if self.place[v] < 0:
                    self.place[v], self.wanted[width] = width, v
                    width += 1
        cdef index count = width, rounded = (width + 7) // 8 * 8
        width = rounded | 8  # an odd number of cache lines, so that a band of columns uses all the cache's sets
        cdef double* scratch = X + b.order * width
        X -= b.column * width
        for e in range(count):
            v = self.wanted[e] - self.vectors.order
            if v < 0:
                self.put(self.wanted[e], e, 1, X, width)
                continue
            for k in range(self.vectors.start[v], self.vectors.start[v + 1]):
                self.put(self.vectors.index[k], e, self.vectors.value[k], X, width)
        for k in range(node, b.end):
            if self.reached[k]:
                ascend(nodes + k, &self.couplings[0], self.factor.inverses, matrix(X, rounded, 0, width), scratch)
        for k in range(b.end - 1, node - 1, -1):
            descend(nodes + k, &self.couplings[0], self.reached[k], matrix(X, rounded, 0, width), scratch)
            self.reached[k] = False
        return width

    cdef inline void put(self, index row, index column, double value, double* X, index width) noexcept nogil:
        """Only the rows on the paths from the nonzeros to the root are ever cleared."""
        cdef const Supernode* nodes = self.layout.nodes
        cdef index k = self.node_of[row]
        while k >= 0 and not self.reached[k]:
            memset(X + nodes[k].column * width, 0, nodes[k].n * width * sizeof(double))
            self.reached[k] = True
            k = self.layout.parent[k]
        X[row * width + column] = value

    cdef void images_by_solves(self, const Block* b, index panel, index count, double* images, index width,
                               const double* solved, index solved_width) noexcept nogil:
        cdef index source[2 * PANEL]
        cdef index e, top = self.lowest[panel] - b.column
        for e in range(PANEL):
            source[e] = self.place[self.terms[panel + min(e, count - 1)].a]
            source[PANEL + e] = self.place[self.terms[panel + min(e, count - 1)].b]
        gather_columns(b.order - top, &self.last_term[b.column + top], panel, solved + top * solved_width,
                       solved_width, source, images + top * width, width)

    cdef void images_by_inverse(self, const Block* b, index panel, index count, double* images, index width,
                                double* room) noexcept nogil:
        cdef const double* source[2 * PANEL]
        cdef index e, r, k, v, top = self.lowest[panel] - b.column
        for e in range(width):
            k = panel + min(e % PANEL, count - 1)
            v = self.terms[k].a if e < PANEL else self.terms[k].b
            if e % PANEL >= count:
                source[e] = source[0]
            elif v < self.vectors.order:
                source[e] = b.Y.data + (v - b.column) * b.order
            else:
                k = self.vectors.start[v - self.vectors.order]
                memset(room + e * b.order, 0, b.order * sizeof(double))
                add_rows(self.vectors.start[v - self.vectors.order + 1] - k, self.vectors.index + k,
                         self.vectors.value + k, 1, b.Y.data - b.column * b.order + top, b.order, b.order - top,
                         room + e * b.order + top)
                source[e] = room + e * b.order
        for r in range(top, b.order):
            for e in range(width):
                images[r * width + e] = source[e][r]

    cdef void flush(self, const Block* b, index panel, index count, double* sums) noexcept nogil:
        """Move the sums to the target, eight columns at a time so that the cache can follow the writes."""
        cdef double* column[PANEL]
        cdef double weight[PANEL]
        cdef double* row
        cdef index e, g, tile, end, chunk
        for e in range(count):
            g = self.terms[panel + e].group
            column[e], weight[e] = b.target.data + b.slot[g] * b.target.stride, self.terms[panel + e].weight
            sums[g * PANEL + e] *= 2  # both orders of a pair land on the diagonal
        for tile in range(0, b.groups, 64):
            end = min(tile + 64, b.groups)
            for chunk in range(0, count, 8):
                for g in range(tile, end):
                    row = sums + g * PANEL
                    if row[chunk] == 0 and not any_nonzero(row + chunk, 8):
                        continue
                    for e in range(chunk, min(chunk + 8, count)):
                        column[e][b.slot[g]] += weight[e] * row[e]
            memset(sums + tile * PANEL, 0, (end - tile) * PANEL * sizeof(double))


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef inline bint any_nonzero(const double* x, index count) noexcept nogil:
    cdef index i
    for i in range(count):
        if x[i] != 0:
            return True
    return False
