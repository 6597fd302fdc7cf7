"""The rows that are the argument of a logarithm, a root or a power. No tolerance excuses a wrong sign there."""

from dataclasses import replace

from libc.math cimport INFINITY, cos, exp2

from chompack._kernels.blas cimport index
from smcp._kernels.arena cimport Arena, address, as_floats
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.summaries cimport worse
from smcp.checking._kernels.system cimport System
from smcp.scaling._kernels.curtis_reid cimport Logarithms
from smcp.scaling._kernels.grouped cimport Grouped

cdef int ROUNDS = 8  # of moving x into the domain


cdef class Domain:
    """The leaders of the split cones; and the linear rows that give one of their followers a sign."""

    cdef System system
    cdef Grouped data
    cdef Compressed M
    cdef Arena arena
    cdef index* rows
    cdef index count

    def __init__(self, System system, split_rows):
        self.system = system
        self.data = system.data
        self.M = <Compressed?>system.M
        self.arena = Arena()
        self.rows = <index*>self.arena.allocate(self.data.vector_rows, sizeof(index))
        cdef const index* split = self.arena.indices(split_rows, len(split_rows))
        cdef const index* lengths = self.M.survey().row_lengths
        cdef list between = []
        cdef index i
        for i in split[: len(split_rows)]:
            if lengths[i] and self.data.row[i].leads[0]:
                self.add(i)
            elif lengths[i] and not self.data.row[i].inner:
                between.append(i)
        if between:
            self.add_linear_copies(between)

    cdef void add(self, index i) noexcept:
        self.rows[self.count] = i
        self.count += 1

    cdef int add_linear_copies(self, list rows) except -1:
        """They are told by their slack at an x without any pattern."""
        cdef Arena arena = Arena()
        cdef double* x = arena.zeros(self.data.width)
        cdef double* slack = arena.zeros(self.data.height)
        cdef index i, j
        for j in range(self.data.width):
            x[j] = cos(j + 1)
        self.least_slack(x, slack)
        cdef set prints = {slack[i] for i in rows}
        for i in range(self.data.linear):
            if slack[i] in prints:
                self.add(i)
        return 0

    cdef double least_slack(self, const double* x, double* slack) except? -1:
        """On these rows. Writes r - M x on all."""
        cdef double violation = -INFINITY
        cdef index i
        self.M.multiply(x, slack, NULL)
        for i in range(self.data.height):
            slack[i] = self.data.r[i] - slack[i]
        for i in self.rows[: self.count]:
            violation = worse(violation, -slack[i])
        return -violation

    def contains(self, point):
        cdef Arena arena = Arena()
        return self.least_slack(arena.floats(point.x, self.data.width), arena.zeros(self.data.height)) >= 0

    def moved_into(self, point):
        """x is moved across each row that is not positive, by as much as its residual (Cimmino's method)."""
        cdef Arena arena = Arena()
        cdef Grouped data = self.data
        cdef const double* given = arena.floats(point.x, data.width)
        cdef double* slack = arena.zeros(data.height)
        if not self.least_slack(given, slack) <= 0:
            return point
        cdef double* target = self.system.slack_rows(arena, point, slack)
        cdef index i, j
        for i in self.rows[: self.count]:
            target[i] = worse(target[i], -slack[i])

        cdef double* weights = arena.zeros(data.width)
        cdef double* squares = arena.zeros(data.height)
        self.write_metric(weights, squares)
        moved = as_floats(given, data.width)
        cdef double* x = <double*>address(moved)
        cdef double* shortfall = arena.zeros(data.height)
        cdef double* step = arena.zeros(data.width)
        cdef bint is_short
        for _ in range(ROUNDS):
            is_short = False
            for i in self.rows[: self.count]:
                shortfall[i] = (target[i] - slack[i]) / squares[i] if slack[i] <= 0 else 0
                is_short |= slack[i] <= 0 and target[i] != slack[i]
            if not is_short:
                break
            self.M.multiply_transposed(shortfall, step, NULL, NULL)
            for j in range(data.width):
                x[j] -= weights[j] * step[j]
            self.least_slack(x, slack)
        return replace(point, x=moved)

    cdef int write_metric(self, double* weights, double* squares) except -1:
        """The squares of the columns' natural scales, and the squared length of each row in those."""
        cdef Logarithms natural = (<object>self.data).fit.steady
        cdef index j, k
        for j in range(self.data.width):
            weights[j] = exp2(2 * min(max(natural.of_column[j], -200), 200))
            for k in range(self.M.start[j], self.M.start[j + 1]):
                squares[self.M.row[k]] += self.M.value[k] * self.M.value[k] * weights[j]
        return 0
