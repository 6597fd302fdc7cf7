"""Write each sparse symmetric matrix as a short sum of terms weight (a b' + b a').

A matrix with a full diagonal on a few indices, such as a finite element's, becomes a sum of squares. That keeps the
Schur complement accurate: where W^-1 is large along the matrix's null space, other terms are large and cancel.
"""

from libc.math cimport fabs

import numpy as np

from chompack._kernels.blas cimport index


cdef enum:
    WIDEST_ELEMENT = 24  # on more indices, only the rank below is looked for
    LOW_RANK = 2


cdef double ROUNDING = 4e-15  # an entry that elimination leaves this small beside its terms is zero
cdef double PIVOT = 0.1  # the least ratio of a pivot to the largest entry that is left


cdef class Splitter:
    cdef const index[::1] row, col
    cdef const double[::1] value
    cdef index[::1] degree, place, nodes, a, b, lowest, start, support
    cdef double[::1] weight, coefficient, remainder, magnitude, pivot_row
    cdef index order, count, vectors

    cdef void split(self, index first, index end) noexcept nogil:
        cdef index k, touched = 0, diagonals = 0, entries = end - first
        for k in range(first, end):
            touched = self.touch(self.row[k], touched)
            if self.row[k] != self.col[k]:
                touched = self.touch(self.col[k], touched)
            else:
                diagonals += 1
        cdef bint element = diagonals == touched < entries and (touched <= WIDEST_ELEMENT or 3 * entries >= touched * touched)
        if not (element and self.squares(first, end, touched)):
            self.cover(first, end, touched)
        for k in range(touched):
            self.degree[self.nodes[k]] = self.place[self.nodes[k]] = 0

    cdef inline index touch(self, index node, index touched) noexcept nogil:
        self.degree[node] += 1
        if self.degree[node] > 1:
            return touched
        self.nodes[touched] = node
        return touched + 1

    cdef inline void add_term(self, index a, index b, double weight, index lowest) noexcept nogil:
        self.a[self.count], self.b[self.count] = a, b
        self.weight[self.count], self.lowest[self.count] = weight, lowest
        self.count += 1

    cdef bint squares(self, index first, index end, index n) noexcept nogil:
        """L D L' with diagonal pivoting, a term for each column, unless that is unstable or takes too many terms."""
        cdef index k, i, j, pivot, count = self.count, vectors = self.vectors
        cdef index most = n if n <= WIDEST_ELEMENT else LOW_RANK, room = self.start[vectors] + 2 * (end - first)
        cdef double largest, diagonal
        cdef double* A = &self.remainder[0]
        for k in range(n):
            self.place[self.nodes[k]] = k
        for k in range(n * n):
            A[k] = self.magnitude[k] = 0
        for k in range(first, end):
            i, j = self.place[self.row[k]], self.place[self.col[k]]
            A[i + j * n] = A[j + i * n] = self.value[k]
        for k in range(n):
            self.place[self.nodes[k]] = 0
        for k in range(most + 1):
            largest = diagonal = 0
            for j in range(n):
                if fabs(A[j + j * n]) > diagonal:
                    pivot, diagonal = j, fabs(A[j + j * n])
                for i in range(j, n):
                    largest = max(largest, fabs(A[i + j * n]))
            if largest == 0:
                return True
            if not diagonal >= PIVOT * largest or k == most or self.start[self.vectors] + n - k > room:
                break
            self.eliminate(n, pivot)
        self.count, self.vectors = count, vectors
        return False

    cdef void eliminate(self, index n, index pivot) noexcept nogil:
        """Add the term v v' / v_pivot for that column v of the remainder, and subtract it there."""
        cdef double* A = &self.remainder[0]
        cdef double* v = &self.pivot_row[0]
        cdef double product, diagonal = A[pivot + pivot * n]
        cdef index i, j, lowest = self.order, end = self.start[self.vectors]
        for i in range(n):
            v[i] = A[i + pivot * n]
            if v[i] != 0:
                self.support[end], self.coefficient[end] = self.nodes[i], v[i] / diagonal
                lowest, end = min(lowest, self.nodes[i]), end + 1
        if end == self.start[self.vectors] + 1:
            self.add_term(lowest, lowest, 0.5 * diagonal, lowest)
        else:
            self.add_term(self.order + self.vectors, self.order + self.vectors, 0.5 * diagonal, lowest)
            self.vectors += 1
            self.start[self.vectors] = end
        for j in range(n):
            for i in range(j, n):
                product = v[i] * (v[j] / diagonal)
                self.magnitude[i + j * n] += fabs(product)
                A[i + j * n] -= product
                if fabs(A[i + j * n]) <= ROUNDING * self.magnitude[i + j * n]:
                    A[i + j * n] = 0
                A[j + i * n] = A[i + j * n]

    cdef inline index hub(self, index k) noexcept nogil:
        return self.row[k] if self.degree[self.row[k]] > self.degree[self.col[k]] else self.col[k]

    cdef void cover(self, index first, index end, index touched) noexcept nogil:
        """Each entry goes to the busier of its two indices, and each such hub p makes one term e_p b' + b e_p'."""
        cdef index k, p, other, term, size
        cdef double value
        for k in range(first, end):
            self.place[self.hub(k)] += 1
        for k in range(touched):
            p, size = self.nodes[k], self.place[self.nodes[k]]
            if size == 0:
                continue
            self.place[p] = self.count
            self.add_term(p, p, 1, p)
            if size > 1:
                self.b[self.count - 1] = self.order + self.vectors
                self.vectors += 1
                self.start[self.vectors] = self.start[self.vectors - 1] + size
                self.weight[self.count - 1] = 0  # counts the entries placed, until the last makes it 1
        for k in range(first, end):
            p = self.hub(k)
            term, other = self.place[p], self.row[k] + self.col[k] - p
            value = 0.5 * self.value[k] if other == p else self.value[k]
            self.lowest[term] = min(self.lowest[term], other)
            if self.b[term] < self.order:
                self.b[term], self.weight[term] = other, value
                continue
            size = self.start[self.b[term] - self.order] + <index>self.weight[term]
            self.support[size], self.coefficient[size] = other, value
            self.weight[term] = 1 if size + 1 == self.start[self.b[term] - self.order + 1] else self.weight[term] + 1


def split(index order, const index[::1] entry_start, const index[::1] row, const index[::1] col,
          const double[::1] value):
    """Split the matrices whose lower triangles, sorted by column and row, start at `entry_start`.

    Returns where each matrix's terms start; the terms' a, b, weight and lowest index; and the sparse vectors'
    starts, indices and values. Vectors below `order` are unit vectors, and order + k is the kth sparse one.
    """
    cdef Splitter s = Splitter()
    cdef index g, groups = entry_start.shape[0] - 1, entries = row.shape[0]
    cdef index[::1] term_start = np.zeros(groups + 1, np.intp)
    s.order, s.row, s.col, s.value = order, row, col, value
    s.degree, s.place, s.nodes = np.zeros(order, np.intp), np.zeros(order, np.intp), np.empty(order, np.intp)
    s.a, s.b, s.lowest = np.empty(entries, np.intp), np.empty(entries, np.intp), np.empty(entries, np.intp)
    s.start, s.support = np.zeros(entries + 1, np.intp), np.empty(2 * entries, np.intp)
    s.weight, s.coefficient, s.pivot_row = np.empty(entries), np.empty(2 * entries), np.empty(order)
    s.remainder, s.magnitude = np.empty((2, WIDEST_ELEMENT**2 + 3 * np.diff(entry_start).max(initial=0)))
    with nogil:
        for g in range(groups):
            s.split(entry_start[g], entry_start[g + 1])
            term_start[g + 1] = s.count
    used = s.start[s.vectors]
    terms = [array[: s.count].copy() for array in (s.a.base, s.b.base, s.weight.base, s.lowest.base)]
    vectors = s.start.base[: s.vectors + 1].copy(), s.support.base[:used].copy(), s.coefficient.base[:used].copy()
    return term_start.base, *terms, *vectors


def shelve(const index[::1] supernode_start, const index[::1] parent, const index[::1] until):
    """Give each row a shelf, from its own supernode down to supernode until[row]; or none, if that is past the root.

    Returns the shelves, and how many there are. Each block numbers its own from 0, and reuses the one freed last.
    """
    cdef index k, r, free = 0, used = 0, most = 0, count = parent.shape[0], order = until.shape[0]
    cdef index[::1] shelf = np.full(order, -1, np.intp), spare = np.empty(order, np.intp)
    cdef index[::1] leaving = np.full(count, -1, np.intp), next_leaving = np.empty(order, np.intp)
    with nogil:
        for k in range(count - 1, -1, -1):
            if parent[k] < 0:
                free = used = 0
            for r in range(supernode_start[k], supernode_start[k + 1]):
                if until[r] > k:
                    continue
                if free:
                    free -= 1
                    shelf[r] = spare[free]
                else:
                    shelf[r] = used
                    used += 1
                next_leaving[r], leaving[until[r]] = leaving[until[r]], r
            most, r = max(most, used), leaving[k]
            while r >= 0:
                spare[free], r = shelf[r], next_leaving[r]
                free += 1
    return shelf.base, most
