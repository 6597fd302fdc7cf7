"""The data of a problem as the kernels of the scaling and of the check see it."""

import numpy as np

from libc.math cimport fabs, pow, sqrt
from libc.string cimport memset

from smcp._kernels.pointers cimport address
from smcp._kernels.summaries cimport worse
from smcp.scaling._kernels.zeros cimport noise_in


cdef class Grouped:
    """M x + s = r, whose rows fall into groups as the table says, and the objective."""

    def __init__(self, problem, table, index groups, side, Compressed compressed, Compressed quadratic):
        self.problem = problem
        self.table = table
        self.groups = groups
        self.side = side
        self.compressed = compressed
        self.quadratic = quadratic
        self.memory = Memory()
        self.height = len(table)
        self.width = len(problem.c)
        self.linear = problem.cones.linear
        self.vector_rows = problem.cones.vector_rows
        self.inequalities = len(problem.h)
        if compressed is not None and (compressed.rows != self.height or compressed.columns != self.width):
            raise ValueError("the constraints do not fit the cones and the cost")
        self.row = <Row*>address(table)
        self.r = self.memory.doubles_of(side, self.height)
        self.c = self.memory.doubles_of(problem.c, self.width)
        self.curvature = diagonal(self.memory, quadratic, self.width)
        self.side_noise = noise_in(self.r, self.height, violation_at_zero(self))
        self.cost_noise = noise_in(self.c, self.width, 0)

    cdef Compressed entries(self):
        if self.compressed is None:
            raise TypeError("an operator has no entries")
        return self.compressed

    cdef void spread(self, const double* per_group, double* per_row) noexcept:
        """For each row, the geometric mean of its groups' values."""
        cdef index i
        for i in range(self.height):
            per_row[i] = mean(&self.row[i], per_group)

    cdef void gather(self, const double* per_row, double* per_group) noexcept:
        """For each group, the largest of these sizes on the rows that touch it."""
        cdef const Row* row
        cdef index i
        memset(per_group, 0, self.groups * sizeof(double))
        for i in range(self.height):
            row = &self.row[i]
            per_group[row.first] = worse(per_group[row.first], per_row[i])
            if not row.inner:
                per_group[row.second] = worse(per_group[row.second], per_row[i])

    cdef void gather_leaders(self, const double* per_row, double* per_group, bint dual) noexcept:
        """The same among its leaders."""
        cdef const Row* row
        cdef index i
        memset(per_group, 0, self.groups * sizeof(double))
        for i in range(self.height):
            row = &self.row[i]
            if row.leads[dual]:
                per_group[row.first] = worse(per_group[row.first], per_row[i])

    cdef void share_sizes(self, double* sizes, double* per_group, bint dual) noexcept:
        """Raise each row's size as far as its cone forces it: to what its groups' leaders allow it."""
        cdef index i
        if self.inequalities == self.linear:  # each row is a group
            return
        self.gather_leaders(sizes, per_group, dual)
        for i in range(self.linear, self.inequalities):
            sizes[i] = worse(sizes[i], mean(&self.row[i], per_group))

    cdef int write_surroundings(self, double* per_row) except -1:
        """The largest entry of each row's groups. The rows of a split cone may be of any sizes, so each has its own."""
        cdef Memory memory = Memory()
        cdef const double* of_row = self.entries().survey().of_row
        cdef double* per_group = memory.doubles(self.groups)
        cdef index i
        self.gather(of_row, per_group)
        for i in range(self.height):
            per_row[i] = of_row[i] if self.row[i].split else mean(&self.row[i], per_group)
        return 0

    def surroundings(self):
        """For each row, the size beside which one of its entries may be negligible."""
        per_row = np.empty(self.height)
        self.write_surroundings(<double*>address(per_row))
        return per_row

    def rows(self, per_group):
        """For each row, the geometric mean of its groups' values."""
        cdef Memory memory = Memory()
        per_row = np.empty(self.height)
        self.spread(memory.doubles_of(per_group, self.groups), <double*>address(per_row))
        return per_row

    def largest(self, per_row):
        """For each group, the largest of these sizes on the rows that touch it."""
        cdef Memory memory = Memory()
        per_group = np.empty(self.groups)
        self.gather(memory.doubles_of(per_row, self.height), <double*>address(per_group))
        return per_group

    def largest_leader(self, per_row, bint dual=False):
        """The same among the leaders of a slack, or of a multiplier."""
        cdef Memory memory = Memory()
        per_group = np.empty(self.groups)
        self.gather_leaders(memory.doubles_of(per_row, self.height), <double*>address(per_group), dual)
        return per_group


cdef inline double mean(const Row* row, const double* per_group) noexcept:
    if row.inner:
        return per_group[row.first]
    if row.share == 0.5:
        return sqrt(per_group[row.first]) * sqrt(per_group[row.second])
    return pow(per_group[row.first], row.share) * pow(per_group[row.second], 1 - row.share)


cdef const double* diagonal(Memory memory, Compressed P, index order) except NULL:
    cdef double* entries = memory.doubles(order)
    cdef index j, k
    if P is None:
        return entries
    if P.rows != order or P.columns != order:
        raise ValueError("the quadratic term does not fit the cost")
    for j in range(order):
        for k in range(P.start[j], P.start[j + 1]):
            if P.row[k] == j:
                entries[j] = P.value[k]
                break
    return entries


cdef double violation_at_zero(Grouped data) noexcept:
    """Of the linear rows and the equalities."""
    cdef double violation = 0
    cdef index i
    for i in range(data.linear):
        violation = max(violation, -data.r[i])
    for i in range(data.inequalities, data.height):
        violation = max(violation, fabs(data.r[i]))
    return violation
