"""The factor R of the Hessian H = R* R of -log det at S = L L', its adjoint, and their inverses.

On a supernode with panel [C; E], let M = [C 0; E I] and B B' = P(S^-1)_AA. Leaves first, R forms
G = M^-1 F M^-T, passes G_AA up, and keeps G_NN and B' G_AN. The other three maps transpose or undo these steps.
"""

from libc.math cimport M_SQRT1_2, M_SQRT2
from libc.stdlib cimport free, malloc

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


cdef extern from "lanes.h" nogil:
    void factor_lanes(const Supernode* first, const Supernode* end, const double* panels, const double* roots,
                      batch source, batch target, index count, double* work)


cdef enum:
    WIDEST_FOR_LANES = 72  # beyond this a front of lanes leaves the cache, and level-3 BLAS is faster
    FRONTS_IN_CACHE = 2048  # entries, of LANES doubles each
    ROWS_IN_CACHE = 64

# For the callers of `apply_many`, which share out its columns and estimate its cost.
LANE_COUNT = LANES
WIDEST_LANE_FRONT = WIDEST_FOR_LANES


cdef class Factor:
    def __cinit__(self, Layout layout, const double[::1] panels, const double[::1] inverses, const double[::1] roots):
        self.layout, self.arrays = layout, (panels, inverses, roots)
        self.panels, self.inverses, self.roots = address(panels), address(inverses), address(roots)

    def apply(self, const double[::1] source, double[::1] target, bint adjoint, bint invert):
        """target = R, R*, R^-1 or R*^-1 of source, which may be the same array."""
        cdef double[::1] space = self.layout.borrow()
        cdef double* work = address(space)
        cdef double* scratch = work + self.layout.front_size
        cdef const Supernode* s
        cdef index k, count = self.layout.count
        with nogil:
            if adjoint and invert:
                for k in range(count - 1, -1, -1):
                    s = self.layout.nodes + k
                    undo_adjoint(s, panel(s, self.panels), root(s, self.roots), &source[s.entry], &target[s.entry],
                                 work, scratch)
            elif invert:
                for k in range(count):
                    s = self.layout.nodes + k
                    undo_forward(s, panel(s, self.panels), root(s, self.roots), &source[s.entry], &target[s.entry],
                                 work, scratch)
            elif adjoint:
                self.adjoint(0, count, address(source), address(target), work)
            else:
                self.forward(0, count, address(source), address(target), work)
        self.layout.give_back(space.base)

    def apply_many(self, const double[:, :] source, double[:, :] target):
        """R of each column of source, which may be the same array as target."""
        if source.shape[0] == 0 or source.shape[1] == 0:
            return
        cdef double[::1] space = self.layout.borrow()
        cdef batch columns = batch(<double*>&source[0, 0], source.strides[0] // 8, source.strides[1] // 8)
        cdef batch images = batch(&target[0, 0], target.strides[0] // 8, target.strides[1] // 8)
        cdef int failed
        with nogil:
            failed = self.forward_many(0, self.layout.count, columns, images, source.shape[1], &space[0])
        self.layout.give_back(space.base)
        if failed:
            raise MemoryError

    cdef void forward(self, index first, index end, const double* source, double* target, double* work) noexcept nogil:
        cdef double* scratch = work + self.layout.front_size
        cdef const Supernode* s
        cdef index k, entry
        for k in range(first, end):
            s = self.layout.nodes + k
            entry = s.entry - self.layout.nodes[first].entry
            if s.n == 1:
                forward_column(s, self.panels + s.panel + 1, self.inverses[s.inverse], self.roots + s.root,
                               source + entry, target + entry, work, scratch)
            else:
                forward_block(s, AN(s, panel(s, self.panels)), inverse(s, self.inverses), root(s, self.roots),
                              source + entry, target + entry, work, scratch)

    cdef void adjoint(self, index first, index end, const double* source, double* target, double* work) noexcept nogil:
        cdef double* scratch = work + self.layout.front_size
        cdef const Supernode* s
        cdef index k, entry
        for k in range(end - 1, first - 1, -1):
            s = self.layout.nodes + k
            entry = s.entry - self.layout.nodes[first].entry
            if s.n == 1:
                adjoint_column(s, self.panels + s.panel + 1, self.inverses[s.inverse], self.roots + s.root,
                               source + entry, work)
            else:
                adjoint_block(s, AN(s, panel(s, self.panels)), inverse(s, self.inverses), root(s, self.roots),
                              source + entry, work, scratch)
            store(front(s, work), s.n, target + entry)

    cdef int forward_many(self, index first, index end, batch source, batch target, index count,
                          double* work) noexcept nogil:
        """Returns nonzero if memory ran out."""
        cdef const Supernode* nodes = self.layout.nodes
        cdef index k, i, widest = 0, lowest = nodes[first].front, highest = 0
        cdef index size = nodes[end].entry - nodes[first].entry
        for k in range(first, end):
            widest = max(widest, nodes[k].n + nodes[k].a)
            lowest = min(lowest, nodes[k].front)
            highest = max(highest, nodes[k].front + (nodes[k].n + nodes[k].a) * (nodes[k].n + nodes[k].a))
        if widest <= WIDEST_FOR_LANES and count > 1:
            return self.forward_in_lanes(first, end, source, target, count, lowest, highest - lowest)
        cdef double* room = <double*>malloc(size * sizeof(double))
        if not room:
            return 1
        for k in range(count):
            for i in range(size):
                room[i] = source.data[i * source.down + k * source.across]
            self.forward(first, end, room, room, work)
            for i in range(size):
                target.data[i * target.down + k * target.across] = room[i]
        free(room)
        return 0

    cdef int forward_in_lanes(self, index first, index end, batch source, batch target, index count, index lowest,
                              index fronts) noexcept nogil:
        """Neighbouring batches share their cache lines, so several go through the supernodes in step."""
        cdef const Supernode* nodes = self.layout.nodes
        cdef index abreast = max(1, min((count + LANES - 1) // LANES, FRONTS_IN_CACHE // fronts, 16))
        cdef index k, start, stop, column, left = 0
        cdef double* room = <double*>malloc(LANES * (abreast * fronts + 1) * sizeof(double))
        if not room:
            return 1
        cdef double* aligned = <double*>((<size_t>room + 63) & ~(<size_t>63)) - LANES * lowest
        while left < count:
            start = stop = first
            while start < end:
                while stop < end and nodes[stop].entry - nodes[start].entry < ROWS_IN_CACHE:
                    stop += 1
                for k in range(min(abreast, (count - left + LANES - 1) // LANES)):
                    column = left + k * LANES
                    if source.data != target.data:  # a whole batch is faster than a part, even if it repeats work
                        column = max(0, min(column, count - LANES))
                    factor_lanes(nodes + start, nodes + stop, self.panels, self.roots,
                                 shifted(source, nodes[start].entry - nodes[first].entry, column),
                                 shifted(target, nodes[start].entry - nodes[first].entry, column),
                                 min(count - column, <index>LANES), aligned + k * LANES * fronts)
                start = stop
            left += abreast * LANES
        free(room)
        return 0


cdef inline batch shifted(batch matrices, index entry, index column) noexcept nogil:
    matrices.data += entry * matrices.down + column * matrices.across
    return matrices


cdef inline void forward_column(const Supernode* s, const double* e, double reciprocal, const double* B,
                                const double* source, double* target, double* work, double* t) noexcept nogil:
    cdef double* F = work + s.front
    cdef double total, x = reciprocal * reciprocal * (source[0] + (0 if s.is_leaf else F[0]))
    cdef index i, j
    for i in range(s.a):
        t[i] = 0.5 * x * e[i] - reciprocal * (M_SQRT1_2 * source[i + 1] + (0 if s.is_leaf else F[i + 1]))
    pass_up_rank_two(s, t, e, work)
    target[0] = x
    for j in range(s.a - 1, -1, -1):
        t[j] += 0.5 * x * e[j]
        total = 0
        for i in range(j, s.a):
            total += B[i + j * s.a] * t[i]
        target[j + 1] = -M_SQRT2 * total


cdef void forward_block(const Supernode* s, Matrix E, Matrix C_inverse, Matrix B, const double* source,
                        double* target, double* work, double* scratch) noexcept nogil:
    cdef Matrix F = assemble(s, source, work), half = matrix(scratch, s.a, s.n, s.a)
    congruence(C_inverse, False, NN(s, F), scratch)
    if s.a:
        trmm_right(AN(s, F), C_inverse, True)
        symm_right(0.5, E, NN(s, F), 0, half)
        add(-1, half, AN(s, F))
        syr2k(-1, AN(s, F), E, False, 1, AA(s, F))
        add(-1, half, AN(s, F))
        trmm_left(B, True, AN(s, F))
        pass_up(s, work)
    store(F, s.n, target)


cdef inline void adjoint_column(const Supernode* s, const double* e, double reciprocal, const double* B,
                                const double* source, double* work) noexcept nogil:
    cdef double* K = work + s.front
    cdef double total, x = source[0]
    cdef index i, j
    inherit_times(s, e, K + 1, work)
    for i in range(s.a):
        total = 0
        for j in range(i + 1):
            total += B[i + j * s.a] * source[j + 1]
        total *= M_SQRT1_2
        x -= e[i] * (2 * total - K[i + 1])
        K[i + 1] = reciprocal * (total - K[i + 1])
    K[0] = reciprocal * reciprocal * x


cdef void adjoint_block(const Supernode* s, Matrix E, Matrix C_inverse, Matrix B, const double* source,
                        double* work, double* scratch) noexcept nogil:
    cdef Matrix K = inherit(s, work), half = matrix(scratch, s.a, s.n, s.a)
    load(source, s.n, K)
    if s.a:
        trmm_left(B, False, AN(s, K))
        symm_left(0.5, AA(s, K), E, 0, half)
        add(-1, half, AN(s, K))
        syr2k(-1, AN(s, K), E, True, 1, NN(s, K))
        add(-1, half, AN(s, K))
        trmm_right(AN(s, K), C_inverse, False)
    congruence(C_inverse, True, NN(s, K), scratch)


cdef inline void undo_forward(const Supernode* s, Matrix L, Matrix B, const double* source, double* target,
                              double* work, double* scratch) noexcept nogil:
    cdef Matrix F = front(s, work), G = matrix(scratch, F.rows, s.n, F.rows), E = AN(s, L)
    cdef double* t = scratch + 1
    cdef double total, x = source[0]
    cdef index i, j
    if s.n == 1:
        for j in range(s.a - 1, -1, -1):
            total = M_SQRT1_2 * source[j + 1]
            for i in range(s.a - 1, j, -1):
                total -= B.data[i + j * s.a] * t[i]
            t[j] = total * (1 / B.data[j + j * s.a])
        target[0] = L.data[0] * L.data[0] * x + (0 if s.is_leaf else F.data[0])
        for i in range(s.a):
            target[i + 1] = M_SQRT2 * (L.data[0] * (t[i] + x * E.data[i]) + (0 if s.is_leaf else F.data[i + 1]))
            t[i] += 0.5 * x * E.data[i]
        pass_up_rank_two(s, t, E.data, work)
        return
    cdef Matrix half = matrix(scratch + F.rows * s.n, s.a, s.n, s.a)
    load(source, s.n, G)
    if s.a:
        trsm_left(B, True, AN(s, G))
        symm_right(0.5, E, NN(s, G), 0, half)
        add(1, half, AN(s, G))
        syr2k(1, AN(s, G), E, False, 0 if s.is_leaf else 1, AA(s, F))
        add(1, half, AN(s, G))
        trmm_right(AN(s, G), NN(s, L), True)
        pass_up(s, work)
    congruence(NN(s, L), False, NN(s, G), half.data)
    if not s.is_leaf:
        for j in range(s.n):
            add_multiple(F.rows - j, 1, F.data + j + j * F.stride, G.data + j + j * G.stride)
    store(G, s.n, target)


cdef inline void undo_adjoint(const Supernode* s, Matrix L, Matrix B, const double* source, double* target,
                              double* work, double* scratch) noexcept nogil:
    cdef Matrix K = front(s, work), G = matrix(scratch, K.rows, s.n, K.rows), E = AN(s, L)
    cdef double total, x
    cdef index i, j
    load(source, s.n, K)
    if s.n == 1:
        inherit_times(s, E.data, scratch, work)
        x = L.data[0] * L.data[0] * K.data[0]
        for i in range(s.a):
            total = L.data[0] * K.data[i + 1]
            x += E.data[i] * (2 * total + scratch[i])
            total += scratch[i]
            for j in range(i):
                total -= B.data[i + j * s.a] * scratch[j]
            scratch[i] = total * (1 / B.data[i + i * s.a])
            target[i + 1] = M_SQRT2 * scratch[i]
        target[0] = x
        return
    cdef Matrix half = matrix(scratch + K.rows * s.n, s.a, s.n, s.a)
    inherit(s, work)
    load(source, s.n, G)
    congruence(NN(s, L), True, NN(s, G), half.data)
    if s.a:
        trmm_right(AN(s, G), NN(s, L), False)
        symm_left(0.5, AA(s, K), E, 0, half)
        add(1, half, AN(s, G))
        syr2k(1, AN(s, G), E, True, 1, NN(s, G))
        add(1, half, AN(s, G))
        trsm_left(B, False, AN(s, G))
    store(G, s.n, target)
