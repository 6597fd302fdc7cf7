"""Bounds and penalties that dwarf the rest of the data. They are mostly slack, and must not set the units.

Whether they are slack the data cannot tell: x >= 1, x <= 1e9 is x >= 1e-9, x <= 1 in other units. So the sizes of the
data fall into levels, and each level is one guess at the size of the solution. What lies above it is *far*.
"""

from libc.math cimport INFINITY, exp2, fabs, log, log2, rint, sqrt

from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport Memory, copied
from smcp._kernels.pointers cimport address
from smcp._kernels.summaries cimport largest, median
from smcp.scaling._kernels.grouped cimport Grouped
from smcp.scaling._kernels.roles cimport absorbs, is_sign, slack_of

cdef double FAR = 1e5  # a start that is too large by less than this costs two or three iterations


cdef struct Sizes:  # of some data. Noise has the size 0
    index count
    double* natural
    double* stated  # in the user's units


cdef class Outliers:
    """In these natural scales. `guesses` has pairs of a primal and a dual level, the likeliest first."""

    cdef readonly Grouped constraints
    cdef readonly list guesses
    cdef Memory memory
    cdef const double* groups
    cdef const double* columns
    cdef const index* row_lengths
    cdef Sizes sides  # of each group, and then where a QP's x would be without constraints
    cdef Sizes costs  # of each column, and then its part of P x

    def __init__(self, Grouped constraints, groups, columns):
        self.constraints = constraints
        self.memory = Memory()
        self.groups = self.memory.doubles_of(groups, constraints.groups)
        self.columns = self.memory.doubles_of(columns, constraints.width)
        self.row_lengths = constraints.entries().survey().row_lengths
        self.measure_costs()
        self.measure_sides()
        primal = levels(self.sides, self.forced_side() if is_spread(self.sides) else INFINITY)
        dual = [self.dual_levels(level) for level in primal]
        self.guesses = [(level, own[0]) for level, own in zip(primal, dual)]
        self.guesses += [(primal[0], level) for level in dual[0][1:]]

    def rescaled(self, guess):
        """If anything is far, scales in which nothing is: a far bound's row is small, as is a penalised variable."""
        cdef Grouped data = self.constraints
        cdef double primal, dual
        primal, dual = self.guesses[guess]
        cdef Memory memory = Memory()
        cdef double* gradient = memory.doubles(data.width)
        self.write_gradient(primal, gradient)
        cdef bint any_side = is_far(self.sides.natural, data.groups, primal)
        cdef bint any_cost = is_far(self.costs.natural, data.width, dual)
        if not (any_side or any_cost or is_far(gradient, data.width, dual)):
            return None

        groups = copied(data.groups, self.groups)
        columns = copied(data.width, self.columns)
        cdef double* group = <double*>address(groups)
        cdef double* column = <double*>address(columns)
        cdef index i, j
        for i in range(data.groups):
            group[i] /= excess(self.sides.natural[i], primal)
        for j in range(data.width):
            column[j] /= sqrt(excess(gradient[j], dual))
        if any_side or any_cost:
            self.follow_far_data(primal, dual, group, column)
        return groups, columns

    cdef int follow_far_data(self, double primal, double dual, double* group, double* column) except -1:
        """A penalised variable shrinks, and the slack of a far equality grows. So do the rows that bound them."""
        cdef Grouped data = self.constraints
        cdef Compressed M = data.compressed
        cdef Memory memory = Memory()
        cdef double* factor = memory.doubles(data.groups)
        cdef double* growth = memory.doubles(data.width)
        cdef index i, j, k, equality
        for i in range(data.groups):
            factor[i] = 1
        for j in range(data.width):
            self.raise_absorbing(j, excess(self.costs.natural[j], dual), factor)
        for j in range(data.width):
            equality = slack_of(data, self.row_lengths, j)
            growth[j] = excess(self.sides.natural[equality], primal) if equality >= 0 else 1
            for k in range(M.start[j], M.start[j + 1]):
                if growth[j] > 1 and is_sign(data, self.row_lengths, k):
                    factor[data.row[M.row[k]].first] = 1 / growth[j]
        for i in range(data.groups):
            group[i] *= factor[i]

        cdef double* rows = memory.doubles(data.height)
        cdef double size
        data.spread(group, rows)
        for j in range(data.width):
            size = 0
            for k in range(M.start[j], M.start[j + 1]):
                size = max(size, fabs(M.value[k]) * rows[M.row[k]])
            column[j] = min(column[j] * growth[j] / excess(self.costs.natural[j], dual), 1 / size)  # no entry above 1
        return 0

    cdef void raise_absorbing(self, index j, double penalty, double* factor) noexcept:
        """The groups whose multiplier takes up a variable's penalty: its own bounds, if it has any."""
        cdef Grouped data = self.constraints
        cdef Compressed M = data.compressed
        cdef bint has_bound = False
        cdef index k, group
        for k in range(M.start[j], M.start[j + 1]):
            has_bound |= absorbs(data, self.sides.natural, j, k) and self.row_lengths[M.row[k]] == 1
        for k in range(M.start[j], M.start[j + 1]):
            if absorbs(data, self.sides.natural, j, k) and (self.row_lengths[M.row[k]] == 1 or not has_bound):
                group = data.row[M.row[k]].first
                factor[group] = max(factor[group], penalty)

    cdef int measure_costs(self) except -1:
        cdef Grouped data = self.constraints
        cdef index j
        self.costs = new_sizes(self.memory, 2 * data.width)
        for j in range(data.width):
            if fabs(data.c[j]) > data.cost_noise:
                self.costs.stated[j] = fabs(data.c[j])
                self.costs.natural[j] = fabs(data.c[j]) * self.columns[j]
            self.costs.stated[data.width + j] = fabs(data.curvature[j])
        return 0

    cdef int measure_sides(self) except -1:
        cdef Grouped data = self.constraints
        cdef index i, j, group, count = 0
        self.sides = new_sizes(self.memory, data.groups + 1)
        for i in range(data.height):
            group = data.row[i].first
            if data.row[i].inner and fabs(data.r[i]) > max(data.side_noise, self.sides.stated[group]):
                self.sides.stated[group] = fabs(data.r[i])
                self.sides.natural[group] = fabs(data.r[i]) * self.groups[group]
        cdef double* free = self.memory.doubles(data.width)
        for j in range(data.width):
            if self.costs.natural[j] > 0 and self.curvature(j) > 0:
                free[count] = self.costs.natural[j] / self.curvature(j)
                count += 1
        self.sides.natural[data.groups] = self.sides.stated[data.groups] = median(free, count) if count else 0
        return 0

    cdef inline double curvature(self, index j) noexcept:
        cdef double entry = fabs(self.constraints.curvature[j])
        return self.columns[j] * self.columns[j] * entry if entry else 0

    cdef void write_gradient(self, double primal, double* gradient) noexcept:
        """The size of P x, for an x of this level."""
        cdef index groups = self.constraints.groups, j
        cdef double x = min(primal, largest(self.sides.natural, groups)) or self.sides.natural[groups] or 1
        for j in range(self.constraints.width):
            gradient[j] = self.curvature(j) * x

    cdef list dual_levels(self, double primal):
        self.write_gradient(primal, self.costs.natural + self.constraints.width)
        return levels(self.costs, self.forced_cost() if is_spread(self.costs) else INFINITY)

    cdef double forced_side(self) except? -1:
        """The largest right side that keeps x from being small: x = 0 is far from its group, which has no slack."""
        cdef Grouped data = self.constraints
        cdef double* room = self.memory.doubles(data.groups)
        cdef double forced = 0
        cdef index i, j, group
        for i in range(data.height):
            if data.row[i].inner and data.row[i].identity:
                room[data.row[i].first] = max(room[data.row[i].first], data.r[i])
        for j in range(data.width):
            group = slack_of(data, self.row_lengths, j)
            if group >= 0:
                room[group] = INFINITY
        for group in range(data.groups):
            if room[group] < self.sides.stated[group]:
                forced = max(forced, self.sides.natural[group])
        return forced

    cdef double forced_cost(self) noexcept:
        """The largest cost that no bound at zero can take up."""
        cdef Grouped data = self.constraints
        cdef double forced = 0
        cdef index j, k
        for j in range(data.width):
            for k in range(data.compressed.start[j], data.compressed.start[j + 1]):
                if absorbs(data, self.sides.natural, j, k):
                    break
            else:
                forced = max(forced, self.costs.natural[j])
        return forced


cdef Sizes new_sizes(Memory memory, index count) except *:
    return Sizes(count, memory.doubles(count), memory.doubles(count))


cdef bint is_spread(Sizes sizes) noexcept:
    """Over more than one level."""
    return largest(sizes.natural, sizes.count) > FAR * least_above(sizes, 0)


cdef list levels(Sizes sizes, double forced):
    """The largest size in each level, from the forced one up. Those nearest 1 in the user's units go first."""
    cdef double bottom = max(least_above(sizes, 0), forced), above, top
    cdef list found = []
    while bottom < INFINITY:
        above = least_above(sizes, FAR * bottom)
        top = largest_below(sizes, sqrt(FAR) * bottom if above < INFINITY else INFINITY)
        found.append((fabs(mean_logarithm(sizes, bottom, FAR * bottom)), top))
        bottom = above
    return [level for _, level in sorted(found)] or [largest(sizes.natural, sizes.count)]


cdef double least_above(Sizes sizes, double bound) noexcept:
    cdef double least = INFINITY, size
    for size in sizes.natural[: sizes.count]:
        least = min(least, size if size > bound else INFINITY)
    return least


cdef double largest_below(Sizes sizes, double bound) noexcept:
    cdef double most = 0, size
    for size in sizes.natural[: sizes.count]:
        most = max(most, size if size <= bound else 0)
    return most


cdef double mean_logarithm(Sizes sizes, double low, double high) noexcept:
    """Of the stated sizes, where the natural ones are in this range."""
    cdef double total = 0
    cdef index i, count = 0
    for i in range(sizes.count):
        if low <= sizes.natural[i] <= high:
            total += log(sizes.stated[i])
            count += 1
    return total / count


cdef inline double excess(double size, double level) noexcept:
    """The power of two by which a size is above a level."""
    cdef double ratio = size / (level or 1)
    return exp2(rint(log2(ratio))) if ratio > 1 else 1


cdef bint is_far(const double* sizes, index count, double level) noexcept:
    return excess(largest(sizes, count), level) > 1
