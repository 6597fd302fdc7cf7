"""The Schur complement by terms: a batch of them, in panels, against themselves and all later terms of their block.

A term's images are Y a and Y b. Terms are sorted by their lowest index, so a batch needs its images from that row on
only, and a later term can be paired as soon as the solve has come down to its lowest row.
"""

from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


cdef extern from "pairs.h" nogil:
    void pair_terms(const Term* terms, index count, const Vectors* vectors, const double* images, index width,
                    double scale, double* sums)
    void shelve_rows(index rows, const index* shelf, const index* last, index panel, const double* source,
                     index stride, const index* which, double* images, index width)


PANEL_TERMS = PANEL  # for the code that lays the terms out


cdef class Pairing:
    """Holds the arrays of `smcp.cones.schur.terms.Terms`. The sums at the start of the room are zero between calls."""

    def __cinit__(self, Layout layout, terms):
        cdef const unsigned char[::1] records = terms.records.view(np.uint8)
        self.layout, self.arrays, self.columns = layout, terms, Columns(layout, terms.node_of)
        self.terms = <const Term*>&records[0] if records.shape[0] else NULL
        self.vectors.order, self.vectors.shelf = layout.order, index_address(terms.shelf)
        self.vectors.start, self.vectors.index = index_address(terms.vectors.start), index_address(terms.vectors.index)
        self.vectors.value = address(terms.vectors.value)
        self.last, self.batch, self.shelves = terms.last, terms.batch, terms.shelves
        self.place = np.full(layout.order + len(terms.vectors.start), -1, np.intp)
        self.wanted, self.which, self.widths = np.empty((3, 2 * self.batch), np.intp)

    cdef void add(self, const Block* b, index first, index stop, double* room) noexcept nogil:
        cdef index p
        if not b.Y.data:
            self.by_solves(b, first, stop, room)
            return
        for p in range((stop - first + PANEL - 1) // PANEL):
            self.by_inverse(b, first + p * PANEL, min(first + (p + 1) * PANEL, stop), room)

    cdef index width(self, index first, index stop) noexcept nogil:
        """Of a panel's images."""
        cdef index e
        for e in range(first, stop):
            if self.terms[e].a != self.terms[e].b:
                return 2 * PANEL
        return PANEL

    cdef void by_inverse(self, const Block* b, index first, index stop, double* room) noexcept nogil:
        """One panel of a dense block."""
        cdef const Vectors* vectors = &self.vectors
        cdef const double* source[2 * PANEL]
        cdef double* images = room + PANEL * b.groups
        cdef double* image = images + 2 * PANEL * b.order
        cdef index e, r, k, v, width = self.width(first, stop), top = self.terms[first].lowest - b.column
        if b.passive < b.end_term:
            top = min(top, self.terms[b.passive].lowest - b.column)
        for e in range(width):
            k = first + e % PANEL
            if k >= stop:
                source[e] = source[0]
                continue
            v = self.terms[k].a if e < PANEL else self.terms[k].b
            if v < vectors.order:
                source[e] = b.Y.data + (v - b.column) * b.order
                continue
            k = vectors.start[v - vectors.order]
            memset(image, 0, b.order * sizeof(double))
            add_rows(vectors.start[v - vectors.order + 1] - k, vectors.index + k, vectors.value + k, 1,
                     b.Y.data - b.column * b.order + top, b.order, b.order - top, image + top)
            source[e], image = image, image + b.order
        for r in range(top, b.order):
            if self.last[b.column + r] >= first:
                image = images + vectors.shelf[b.column + r] * width
                for e in range(width):
                    image[e] = source[e][r]
        self.pair(first, stop, first, b.end_term, images, width, room)
        self.flush(b, first, stop, room)

    cdef void by_solves(self, const Block* b, index first, index stop, double* room) noexcept nogil:
        """Going down the tree, `active` and `passive` are where the terms that have been paired start."""
        cdef index panels = (stop - first + PANEL - 1) // PANEL, shelving = 2 * PANEL * min(self.shelves, b.order)
        cdef index active = b.passive, passive = b.end_term, k = b.end, p, panel, end, active_end, passive_end
        cdef double* shelves = room + self.batch * b.groups
        cdef double* images
        cdef double* sums
        cdef const Supernode* s
        cdef Matrix own
        self.load(b, first, stop, shelves + panels * shelving)
        self.columns.ascend(self.columns.node_of[self.terms[first].lowest], b.end)
        while active > first or passive > b.passive:
            k -= 1
            s, own, active_end, passive_end = self.layout.nodes + k, self.columns.descend(k), active, passive
            while active > first and self.terms[active - 1].lowest >= s.column:
                active -= 1
            while passive > b.passive and self.terms[passive - 1].lowest >= s.column:
                passive -= 1
            for p in range(panels):
                panel, end = first + p * PANEL, min(first + (p + 1) * PANEL, stop)
                images, sums = shelves + p * shelving, room + p * PANEL * b.groups
                shelve_rows(s.n, self.vectors.shelf + s.column, &self.last[s.column], panel, own.data, own.stride,
                            &self.which[2 * PANEL * p], images, self.widths[p])
                self.pair(panel, end, active, active_end, images, self.widths[p], sums)
                self.pair(panel, end, passive, passive_end, images, self.widths[p], sums)
        for p in range(panels):
            self.flush(b, first + p * PANEL, min(first + (p + 1) * PANEL, stop), room + p * PANEL * b.groups)

    cdef void load(self, const Block* b, index first, index stop, double* room) noexcept nogil:
        """Give the distinct vectors of these terms to the solve, and note which of them each panel takes."""
        cdef const Vectors* vectors = &self.vectors
        cdef const Term* term
        cdef index p, e, k, v, count = 0
        for p in range((stop - first + PANEL - 1) // PANEL):
            self.widths[p] = self.width(first + p * PANEL, min(first + (p + 1) * PANEL, stop))
            for e in range(2 * PANEL):
                term = self.terms + min(first + p * PANEL + e % PANEL, stop - 1)
                v = term.a if e < PANEL else term.b
                if self.place[v] < 0:
                    self.place[v], self.wanted[count] = count, v
                    count += 1
                self.which[2 * PANEL * p + e] = self.place[v]
        self.columns.clear(count, b.order, room)
        for e in range(count):
            v = self.wanted[e]
            self.place[v] = -1
            if v < vectors.order:
                self.columns.put(v, e, 1)
                continue
            for k in range(vectors.start[v - vectors.order], vectors.start[v - vectors.order + 1]):
                self.columns.put(vectors.index[k], e, vectors.value[k])

    cdef void pair(self, index panel, index stop, index low, index high, const double* images, index width,
                   double* sums) noexcept nogil:
        """The panel [panel, stop) with those of the terms [low, high) that are in it or after it.

        Within the panel each pair is met in both orders.
        """
        low = max(low, panel)
        cdef index middle = max(low, min(high, stop))
        if low < middle:
            pair_terms(self.terms + low, middle - low, &self.vectors, images, width, 1, sums)
        if middle < high:
            pair_terms(self.terms + middle, high - middle, &self.vectors, images, width, 2, sums)

    cdef void flush(self, const Block* b, index panel, index stop, double* sums) noexcept nogil:
        """Move the sums to the target, eight columns at a time so that the cache can follow the writes."""
        cdef double* column[PANEL]
        cdef double weight[PANEL]
        cdef double* row
        cdef index e, g, tile, end, chunk, count = stop - panel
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


cdef inline bint any_nonzero(const double* x, index count) noexcept nogil:
    cdef index i
    for i in range(count):
        if x[i] != 0:
            return True
    return False
