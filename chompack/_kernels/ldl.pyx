"""Multifrontal L D L' without pivoting, for matrices whose pivots have known signs.

The front of a supernode with N columns and a separator of A indices is kept in two column-major pieces: its panel,
(N + A) x N, which becomes that part of L in place, and its update matrix, A x A. A finished supernode adds its update
to its parent's front at once, so siblings never wait in memory. An update matrix thus lives from the end of the first
child to the end of its own supernode. Those at even depths nest in time, as do those at odd depths: two stacks.
An element, a dense matrix on a few indices, is added to the front that eliminates the first of them.
"""

cimport cython
from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport Matrix, add_multiple, index, matrix, part
from chompack._kernels.pivots cimport Pivots, factor_panel, finish_column, subtract_product


cdef extern from "substitution.h" nogil:
    void forward_panel(index width, index columns, const double* panel, double* x)
    void backward_panel(index width, index columns, const double* panel, double* x)


cdef enum:
    SHORT_RUN = 12  # a vector loop does not pay below this length


cdef struct Supernode:
    index first, columns
    index separator_first, separator
    index scattered  # the separator's indices from this one on are consecutive in the parent's front
    index panel, update  # offsets into the factor and into the stacks
    index parent
    index element, elements
    bint is_leaf, is_first_child
    bint is_bare  # a leaf of one column and no elements, whose update is never stored


cdef struct Element:
    index order
    index relative, value  # where its places in the front start, and its lower triangle


cdef struct Target:  # the parent's front, and the rows and columns of it that an update goes to
    Matrix panel, update
    const index* relative
    index scattered


@cython.final
cdef class Fronts:
    """Where each front lives, and the factorization and solves on storage that the caller provides."""

    cdef readonly index factor_size, work_size
    cdef index count, order, stacks_size, widest
    cdef object storage
    cdef Supernode* supernodes
    cdef const index[::1] separators, relative, element_relative
    cdef const index[:, ::1] elements

    def __init__(self, tree, const index[::1] panel_start, const index[::1] element_start, elements, element_relative):
        """Supernode k takes the rows element_start[k]:element_start[k + 1] of `elements`, each an Element."""
        self.elements, self.element_relative = elements, element_relative
        cdef const index[::1] first = tree.supernode_start, separator_first = tree.separator_start, parent = tree.parent
        self.count, self.order = len(tree), tree.order
        self.separators, self.relative = tree.separators, tree.relative
        self.storage = np.zeros(self.count * sizeof(Supernode) // sizeof(index) + 1, np.intp)
        cdef index[::1] view = self.storage
        self.supernodes = <Supernode*>&view[0]
        cdef Supernode* node
        cdef index k, largest_panel = 0
        for k in range(self.count):
            node = &self.supernodes[k]
            node.first, node.columns = first[k], first[k + 1] - first[k]
            node.separator_first, node.separator = separator_first[k], separator_first[k + 1] - separator_first[k]
            node.panel, node.parent = panel_start[k], parent[k]
            node.scattered = self.scattered_part(node)
            node.element, node.elements = element_start[k], element_start[k + 1] - element_start[k]
            node.is_leaf = k == 0 or parent[k - 1] != k
            node.is_bare = node.is_leaf and node.columns == 1 and node.elements == 0
            self.widest = max(self.widest, node.columns + node.separator)
            largest_panel = max(largest_panel, panel_start[k + 1] - panel_start[k])
        self.place_updates()
        self.factor_size = panel_start[self.count]
        self.work_size = self.stacks_size + largest_panel

    cdef index scattered_part(self, const Supernode* node) noexcept:
        """How much of the separator precedes its last consecutive run; all of it if that run is short."""
        cdef index end = node.separator_first + node.separator, p = end - 1
        while p > node.separator_first and self.relative[p - 1] + 1 == self.relative[p]:
            p -= 1
        return p - node.separator_first if end - p >= SHORT_RUN else node.separator

    cdef place_updates(self):
        """Play the factorization through on the two stacks, which lie one after the other."""
        cdef index[::1] stack = np.zeros(self.count, np.intp), is_open = np.zeros(self.count, np.intp)
        cdef index[2] top = [0, 0], peak = [0, 0]
        cdef Supernode* node
        cdef index k
        for k in range(self.count - 1, -1, -1):
            if self.supernodes[k].parent >= 0:
                stack[k] = 1 - stack[self.supernodes[k].parent]
        for k in range(self.count):
            node = &self.supernodes[k]
            if node.is_leaf:
                push(node, &top[stack[k]], &peak[stack[k]])
            if node.parent >= 0 and not is_open[node.parent]:
                node.is_first_child = is_open[node.parent] = True
                push(&self.supernodes[node.parent], &top[1 - stack[k]], &peak[1 - stack[k]])
            top[stack[k]] = node.update
        for k in range(self.count):
            self.supernodes[k].update += stack[k] * peak[0]
        self.stacks_size = peak[0] + peak[1]

    def factor(
        self, const double[::1] values, const index[::1] targets, const double[::1] triangles, const double[::1] signs,
        double threshold, double replacement, double[::1] factor, double[::1] diagonal, double[::1] work,
    ):
        """Factor the matrix that has values[p] at factor[targets[p]]. Returns the number of pivots replaced."""
        if self.order == 0:
            return 0
        cdef Pivots pivots = Pivots(&diagonal[0], &signs[0], threshold, replacement, 0)
        cdef const Supernode* node
        cdef const Element* element
        cdef double** columns = <double**>&work[self.stacks_size]
        cdef index k, p
        with nogil:
            memset(&factor[0], 0, self.factor_size * sizeof(double))
            for p in range(values.shape[0]):
                factor[targets[p]] += values[p]
            for k in range(self.count):
                node = &self.supernodes[k]
                if node.is_leaf and not node.is_bare:
                    clear_lower(update_of(node, &work[0]))
                for p in range(node.element, node.element + node.elements):
                    element = <const Element*>&self.elements[p, 0]
                    add_element(element.order, &triangles[element.value], columns, Target(
                        panel_of(node, &factor[0]), update_of(node, &work[0]), &self.element_relative[element.relative], 0
                    ))
                self.eliminate(node, &pivots, &factor[0], &work[0])
        return pivots.replaced

    cdef void eliminate(self, const Supernode* node, Pivots* pivots, double* factor, double* work) noexcept nogil:
        cdef Matrix panel = panel_of(node, factor), update = update_of(node, work)
        cdef double* scratch = work + self.stacks_size
        if node.columns == 1:
            finish_column(panel.data, panel.rows, pivots, node.first)
        else:
            factor_panel(panel, pivots, node.first, scratch)
        if node.parent < 0:
            return
        cdef const Supernode* parent = &self.supernodes[node.parent]
        cdef Target target = Target(
            panel_of(parent, factor), update_of(parent, work), &self.relative[node.separator_first], node.scattered
        )
        if node.is_first_child:
            clear_lower(target.update)
        if node.columns == 1:
            extend_add_column(panel.data + 1, pivots.values[node.first], update, node.is_bare, &target)
            return
        cdef Matrix below = part(panel, node.columns, 0, node.separator, node.columns)
        subtract_product(below, pivots, node.first, update, scratch)
        extend_add(update, &target)

    def solve(self, const double[::1] factor, const double[::1] diagonal, const index[::1] permutation, double[::1] b):
        """Overwrite b, which is in the user's numbering, with the solution."""
        if self.order == 0:
            return
        cdef double[::1] x = np.empty(self.order + self.widest)
        cdef const index* separators = &self.separators[0] if self.separators.shape[0] else NULL
        cdef index j, k
        with nogil:
            for j in range(self.order):
                x[j] = b[permutation[j]]
            for k in range(self.count):
                forward(&self.supernodes[k], &factor[0], separators, &x[0], &x[self.order])
            for j in range(self.order):
                x[j] /= diagonal[j]
            for k in range(self.count - 1, -1, -1):
                backward(&self.supernodes[k], &factor[0], separators, &x[0], &x[self.order])
            for j in range(self.order):
                b[permutation[j]] = x[j]


cdef void push(Supernode* node, index* top, index* peak) noexcept:
    node.update = top[0]
    if not node.is_bare:
        top[0] += node.separator * node.separator
    peak[0] = max(peak[0], top[0])


cdef inline Matrix panel_of(const Supernode* node, const double* factor) noexcept nogil:
    return matrix(factor + node.panel, node.columns + node.separator, node.columns, node.columns + node.separator)


cdef inline Matrix update_of(const Supernode* node, double* stacks) noexcept nogil:
    return matrix(stacks + node.update, node.separator, node.separator, node.separator)


cdef inline void clear_lower(Matrix square) noexcept nogil:
    cdef index j
    if square.rows <= 64:
        memset(square.data, 0, square.rows * square.rows * sizeof(double))
        return
    for j in range(square.rows):
        memset(square.data + j + j * square.stride, 0, (square.rows - j) * sizeof(double))


cdef inline double* target_column(const Target* target, index j) noexcept nogil:
    """The column that takes column j of the update, to be indexed by rows of the front from its diagonal on."""
    cdef index column = target.relative[j], in_panel = target.panel.cols
    if column < in_panel:
        return target.panel.data + column * target.panel.stride
    return target.update.data + (column - in_panel) * target.update.stride - in_panel


cdef void add_element(index order, const double* triangle, double** columns, Target target) noexcept nogil:
    """Add a packed lower triangle to a front, in which its indices may come in any order."""
    cdef const index* relative = target.relative
    cdef double* into
    cdef index i, j, own, sorted_from = order - 1
    for j in range(order):
        columns[j] = target_column(&target, j)
    while sorted_from > 0 and relative[sorted_from - 1] < relative[sorted_from]:
        sorted_from -= 1
    for j in range(order):
        into, own = columns[j], relative[j]
        if j >= sorted_from:
            for i in range(j, order):
                into[relative[i]] += triangle[i]
        else:
            for i in range(j, order):
                if relative[i] >= own:
                    into[relative[i]] += triangle[i]
                else:
                    columns[i][own] += triangle[i]
        triangle += order - j - 1


cdef void extend_add(Matrix U, const Target* target) noexcept nogil:
    """Add U to the parent's front."""
    cdef const index* relative = target.relative
    cdef double* into
    cdef index i, j, run
    for j in range(U.cols):
        into, run = target_column(target, j), max(j, target.scattered)
        for i in range(j, run):
            into[relative[i]] += U.data[i + j * U.stride]
        if run < U.rows:
            add_multiple(U.rows - run, 1, U.data + run + j * U.stride, into + relative[run])


cdef inline void extend_add_column(
    const double* column, double pivot, Matrix U, bint is_zero, const Target* target
) noexcept nogil:
    """Add U - column pivot column' to the parent's front. A zero U is not read."""
    cdef const index* relative = target.relative
    cdef double* into
    cdef double weight
    cdef index i, j, run
    for j in range(U.cols):
        into, run = target_column(target, j), max(j, target.scattered)
        weight = pivot * column[j]
        if is_zero:
            for i in range(j, run):
                into[relative[i]] -= weight * column[i]
        else:
            for i in range(j, run):
                into[relative[i]] += U.data[i + j * U.stride] - weight * column[i]
        if run < U.rows:
            add_multiple(U.rows - run, -weight, column + run, into + relative[run])
            if not is_zero:
                add_multiple(U.rows - run, 1, U.data + run + j * U.stride, into + relative[run])


cdef inline void forward(
    const Supernode* node, const double* factor, const index* separators, double* x, double* front
) noexcept nogil:
    """This supernode's columns of x = L^-1 x."""
    cdef const double* panel = factor + node.panel
    cdef const index* rows = separators + node.separator_first
    cdef index width = node.columns + node.separator, i, j
    cdef double value = x[node.first]
    if node.columns == 1:
        for i in range(node.separator):
            x[rows[i]] -= panel[1 + i] * value
        return
    for j in range(node.columns):
        front[j] = x[node.first + j]
    memset(front + node.columns, 0, node.separator * sizeof(double))
    forward_panel(width, node.columns, panel, front)
    for j in range(node.columns):
        x[node.first + j] = front[j]
    for i in range(node.separator):
        x[rows[i]] += front[node.columns + i]


cdef inline void backward(
    const Supernode* node, const double* factor, const index* separators, double* x, double* front
) noexcept nogil:
    """This supernode's rows of x = L'^-1 x."""
    cdef const double* panel = factor + node.panel
    cdef const index* rows = separators + node.separator_first
    cdef index width = node.columns + node.separator, i, j
    cdef double value = x[node.first]
    if node.columns == 1:
        for i in range(node.separator):
            value -= panel[1 + i] * x[rows[i]]
        x[node.first] = value
        return
    for i in range(node.separator):
        front[node.columns + i] = x[rows[i]]
    for j in range(node.columns):
        front[j] = x[node.first + j]
    backward_panel(width, node.columns, panel, front)
    for j in range(node.columns):
        x[node.first + j] = front[j]
