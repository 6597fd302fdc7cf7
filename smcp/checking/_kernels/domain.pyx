"""The rows that are the argument of a logarithm, a root or a power. No tolerance excuses a wrong sign there."""

from dataclasses import replace

from libc.math cimport INFINITY, cos, exp2

from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport Memory, copied
from smcp._kernels.pointers cimport address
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
    cdef Memory memory
    cdef index* rows
    cdef index count

    def __init__(self, System system):
        self.system = system
        self.data = system.data
        self.M = <Compressed?>system.M
        self.memory = Memory()
        self.rows = self.memory.indices(self.data.vector_rows)
        cdef const index* lengths = self.M.survey().row_lengths
        cdef list between = []
        cdef index i
        for i in range(self.data.linear, self.data.vector_rows):
            if not (self.data.row[i].split and lengths[i]):
                continue
            if self.data.row[i].leads[0]:
                self.add(i)
            elif not self.data.row[i].inner:
                between.append(i)
        if between:
            self.add_linear_copies(between)

    cdef void add(self, index i) noexcept:
        self.rows[self.count] = i
        self.count += 1

    cdef int add_linear_copies(self, list rows) except -1:
        """They are told by their slack at an x without any pattern."""
        cdef Memory memory = Memory()
        cdef double* x = memory.doubles(self.data.width)
        cdef double* slack = memory.doubles(self.data.height)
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
        cdef Memory memory = Memory()
        return self.least_slack(memory.doubles_of(point.x, self.data.width), memory.doubles(self.data.height)) >= 0

    def moved_into(self, point):
        """x is moved across each row that is not positive, by as much as its residual (Cimmino's method)."""
        cdef Memory memory = Memory()
        cdef Grouped data = self.data
        cdef const double* given = memory.doubles_of(point.x, data.width)
        cdef double* slack = memory.doubles(data.height)
        if not self.least_slack(given, slack) <= 0:
            return point
        cdef double* target = self.system.slack_rows(memory, point, slack)
        cdef index i, j
        for i in self.rows[: self.count]:
            target[i] = worse(target[i], -slack[i])

        cdef double* weights = memory.doubles(data.width)
        cdef double* squares = memory.doubles(data.height)
        self.write_metric(weights, squares)
        moved = copied(data.width, given)
        cdef double* x = <double*>address(moved)
        cdef double* shortfall = memory.doubles(data.height)
        cdef double* step = memory.doubles(data.width)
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
