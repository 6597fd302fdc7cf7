"""The lower triangle of W = K^-1, a panel of columns at a time, without the parts that its decay makes negligible.

Let no diagonal entry of W exceed 1. Two bounds cut the solves short.

Going up the tree, what is left of the right side is b on one separator. Dropping it changes no entry by over |b|_1.

Going down, the entries x_i below a separator A follow from x_A alone, and x_i^2 <= x_A' (W_AA)^-1 x_A. That is at most
x_A' K_AA x_A, and so at most the sum of r_a x_a^2, where r holds the sums of the magnitudes in K's rows.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport index, inner_product
from chompack._kernels.fronts cimport Layout, Supernode
from chompack._kernels.solve cimport backward_step, forward_step


cdef class InverseColumns:
    """All indices are in elimination numbering. No entry of `values` is wrong by more than twice `negligible`."""

    cdef readonly object values
    cdef Layout layout
    cdef const double[::1] panels, row_sums
    cdef const index[::1] supernode_of
    cdef double[:, ::1] X
    cdef double[::1] scratch
    cdef double[::1] squares  # the squared length of each row of X
    cdef index[::1] first_descendant
    cdef index[::1] visited  # the supernodes whose rows of X are not zero
    cdef index visited_count, first, width
    cdef double negligible

    def __init__(self, Layout layout, panels, supernode_of, row_sums, double negligible, index width):
        cdef index k, parent
        self.layout = layout
        self.panels = panels
        self.supernode_of = supernode_of
        self.row_sums = row_sums
        self.negligible = negligible
        self.width = width
        self.values = np.zeros((layout.order, width))
        self.X = self.values
        self.scratch = np.empty(width * layout.widest + 1)
        self.squares = np.zeros(layout.order)
        self.visited = np.empty(layout.count, np.intp)
        self.first_descendant = np.arange(layout.count, dtype=np.intp)
        for k in range(layout.count):
            parent = layout.parent[k]
            if parent >= 0:
                self.first_descendant[parent] = min(self.first_descendant[parent], self.first_descendant[k])

    def compute(self, index first):
        """values[i, j] = W[i, first + j], for the rows from `first` on."""
        cdef index j, end = min(first + self.width, self.layout.order)
        cdef index lowest = self.supernode_of[first], highest = self.supernode_of[end - 1]
        with nogil:
            self.clear()
            self.first = first
            for j in range(first, end):
                self.X[j, j - first] = 1
            self.descend(self.ascend(lowest, highest), lowest, highest)

    def exceeding(self, double margin):
        """The rows and the columns of the panel's entries below the diagonal whose magnitudes exceed the margin."""
        cdef index count
        with nogil:
            count = self.list_exceeding(margin, NULL, NULL)
        found = np.empty((2, count + 1), np.intp)
        cdef index[:, ::1] entries = found
        with nogil:
            self.list_exceeding(margin, &entries[0, 0], &entries[1, 0])
        return found[:, :count]

    cdef void clear(self) noexcept nogil:
        cdef const Supernode* s
        cdef index k
        for k in range(self.visited_count):
            s = self.layout.nodes + self.visited[k]
            memset(&self.X[s.column, 0], 0, s.n * self.width * sizeof(double))
            memset(&self.squares[s.column], 0, s.n * sizeof(double))
        self.visited_count = 0

    cdef index ascend(self, index lowest, index highest) noexcept nogil:
        """Solve with L, on the panel's supernodes and then towards the root. Returns the last supernode."""
        cdef const Supernode* s
        cdef index i, k, joined = highest  # from here on, one separator holds all that is left
        cdef double left
        for k in range(lowest, highest + 1):
            forward_step(self.layout.nodes + k, &self.panels[0], &self.X[0, 0], self.width, &self.scratch[0])
            if k < highest:
                joined = max(joined, self.layout.parent[k])
        k = highest
        while self.layout.parent[k] >= 0:
            s = self.layout.nodes + k
            left = 0
            for i in range(s.a):
                left += sqrt(self.square(s.separator[i]))
            if k >= joined and left <= self.negligible:
                for i in range(s.a):
                    memset(&self.X[s.separator[i], 0], 0, self.width * sizeof(double))
                break
            k = self.layout.parent[k]
            forward_step(self.layout.nodes + k, &self.panels[0], &self.X[0, 0], self.width, &self.scratch[0])
        return k

    cdef void descend(self, index k, index lowest, index highest) noexcept nogil:
        """Solve with L', from supernode k down to the panel's lowest, past the subtrees that are negligible."""
        cdef const Supernode* s
        cdef index i
        while k >= lowest:
            s = self.layout.nodes + k
            if self.first_descendant[k] > highest and self.bound_below(s) <= self.negligible:
                k = self.first_descendant[k] - 1
                continue
            backward_step(s, &self.panels[0], &self.X[0, 0], self.width, &self.scratch[0])
            for i in range(s.column, s.column + s.n):
                self.squares[i] = self.square(i)
            self.visited[self.visited_count] = k
            self.visited_count += 1
            k -= 1

    cdef inline double square(self, index row) noexcept nogil:
        return inner_product(self.width, &self.X[row, 0], &self.X[row, 0])

    cdef inline double bound_below(self, const Supernode* s) noexcept nogil:
        cdef double total = 0
        cdef index i
        for i in range(s.a):
            total += self.row_sums[s.separator[i]] * self.squares[s.separator[i]]
        return sqrt(total)

    cdef index list_exceeding(self, double margin, index* rows, index* columns) noexcept nogil:
        """Only counts them if there is nowhere to write."""
        cdef const Supernode* s
        cdef index i, j, k, count = 0
        for k in range(self.visited_count):
            s = self.layout.nodes + self.visited[k]
            for i in range(s.column, s.column + s.n):
                if self.squares[i] < margin * margin:
                    continue
                for j in range(min(self.width, i - self.first)):
                    if fabs(self.X[i, j]) > margin:
                        if rows:
                            rows[count] = i
                            columns[count] = self.first + j
                        count += 1
        return count
