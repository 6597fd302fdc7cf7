"""One point's residuals, each entry against its terms and a floor. smcp.checking.componentwise says why."""

from libc.math cimport INFINITY, fabs, isnan, log2

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory, copied
from smcp._kernels.pointers cimport address, duplicate
from smcp._kernels.summaries cimport deviation, dot, worse
from smcp.checking._kernels.floors cimport NaturalUnits, cap_of, floor_of
from smcp.checking._kernels.system cimport System, ratio
from smcp.scaling._kernels.grouped cimport Grouped

cdef double FAR_BELOW = 1e-18  # the floor: as far as an interior-point method gets in one attempt


cdef class Measured:
    """One point, with the sizes of its rows and columns. A figure that is not a number is given as infinite."""

    cdef System system
    cdef Grouped data
    cdef NaturalUnits units
    cdef Memory memory
    cdef const double* x
    cdef double* s
    cdef double* z
    cdef double* weighted_z  # each row times its multiplicity
    cdef double* exact_slack  # r - M x
    cdef double* Mz  # M'z
    cdef double* Px
    cdef double* x_terms  # |M| |x|
    cdef double* row_sizes  # |M| |x| + |s| + |r|, as the cones share them; and then the floor
    cdef double* z_sizes  # |z|, as the cones share it
    cdef double* z_terms  # |M'| z_sizes
    cdef double* gradient_sizes  # |c| + |P| |x|
    cdef double* column_sizes  # the sum of those two; and then the floor
    cdef double* per_group  # scratch
    cdef double primal_floor, dual_floor
    cdef double largest_free  # of the sizes that a QP's cost gives x

    def __init__(self, System system, list rivals, point):
        self.system = system
        self.data = system.data
        self.memory = Memory()
        self.per_group = self.memory.doubles(self.data.groups)
        self.x = self.memory.doubles_of(point.x, self.data.width)
        self.measure_rows(point)
        self.measure_columns(point)
        self.units = rivals[0] if len(rivals) == 1 else min(rivals, key=self.spread_in)
        self.find_floors()
        add_floor(self.memory, self.row_sizes, self.data.height, self.primal_floor, self.units.rows)
        add_floor(self.memory, self.column_sizes, self.data.width, self.dual_floor, self.units.columns)

    cdef int measure_rows(self, point) except -1:
        cdef Grouped data = self.data
        cdef index i
        self.exact_slack = self.memory.doubles(data.height)
        self.x_terms = self.memory.doubles(data.height)
        self.row_sizes = self.memory.doubles(data.height)
        self.system.M.multiply(self.x, self.exact_slack, self.x_terms)
        for i in range(data.height):
            self.exact_slack[i] = data.r[i] - self.exact_slack[i]
        self.s = self.system.slack_rows(self.memory, point, self.exact_slack)
        for i in range(data.height):
            self.row_sizes[i] = self.x_terms[i] + fabs(self.s[i]) + fabs(data.r[i])
        data.share_sizes(self.row_sizes, self.per_group, dual=False)
        return 0

    cdef int measure_columns(self, point) except -1:
        cdef Grouped data = self.data
        cdef Memory scratch = Memory()
        cdef double* weighted_sizes = scratch.doubles(data.height)
        cdef index i, j
        self.z = self.system.multiplier_rows(self.memory, point)
        self.z_sizes = self.memory.doubles(data.height)
        self.weighted_z = self.memory.doubles(data.height)
        for i in range(data.height):
            self.z_sizes[i] = fabs(self.z[i])
        data.share_sizes(self.z_sizes, self.per_group, dual=True)
        for i in range(data.height):
            self.weighted_z[i] = data.row[i].multiplicity * self.z[i]
            weighted_sizes[i] = data.row[i].multiplicity * self.z_sizes[i]

        self.Mz = self.memory.doubles(data.width)
        self.z_terms = self.memory.doubles(data.width)
        self.Px = self.memory.doubles(data.width)
        self.gradient_sizes = self.memory.doubles(data.width)
        self.column_sizes = self.memory.doubles(data.width)
        self.system.M.multiply_transposed(self.weighted_z, self.Mz, weighted_sizes, self.z_terms)
        if self.system.P is not None:
            self.system.P.multiply(self.x, self.Px, self.gradient_sizes)
        for j in range(data.width):
            self.gradient_sizes[j] += fabs(data.c[j])
            self.column_sizes[j] = self.z_terms[j] + self.gradient_sizes[j]
        return 0

    def spread_in(self, NaturalUnits units):
        """How unlike the sizes of the rows are, in these units."""
        cdef double* logarithms = self.memory.doubles(self.data.height)
        cdef index i, count = 0
        for i in range(self.data.height):
            if self.row_sizes[i] > 0:
                logarithms[count] = log2(units.rows[i] * self.row_sizes[i])
                count += 1
        return deviation(logarithms, count)

    cdef int find_floors(self) except -1:
        """From the natural sizes of the rows and columns that have data. A QP's cost gives x a size as a side does."""
        cdef Grouped data = self.data
        cdef Memory scratch = Memory()
        cdef const double* column = self.units.columns
        cdef double* curvature = scratch.doubles(data.width)
        cdef double* sizes = scratch.doubles(data.height + 2 * data.width)
        cdef index i, j, count = 0
        if self.system.P is not None:
            self.system.P.multiply(column, NULL, curvature)
            for j in range(data.width):
                curvature[j] *= column[j]

        for i in range(data.height):
            if self.units.sided[i]:
                sizes[count] = self.units.rows[i] * self.row_sizes[i]
                count += 1
        for j in range(data.width):
            if self.units.costly[j] and curvature[j] > 0:
                sizes[count] = fabs(self.x[j]) / column[j] + column[j] * fabs(data.c[j]) / curvature[j]
                self.largest_free = worse(self.largest_free, sizes[count])
                count += 1
        self.primal_floor = floor_of(sizes, count)

        count = 0
        for j in range(data.width):
            if self.units.costly[j]:
                sizes[count] = column[j] * self.column_sizes[j]
                count += 1
            if curvature[j] > 0:
                sizes[count] = column[j] * self.column_sizes[j] + curvature[j] * self.primal_floor
                count += 1
        self.dual_floor = floor_of(sizes, count)
        return 0

    def primal_error(self):
        cdef double* s = self.s
        cdef double error = 0
        cdef index i
        if self.system.rotated.count:
            s = duplicate(self.memory, s, self.data.height)
            self.system.rotated.pull_in(s, dual=False)
        for i in range(self.data.height):
            error = worse(error, ratio(s[i] - self.exact_slack[i], self.row_sizes[i]))
        return figure(error)

    def dual_error(self):
        """Beyond what the digits explain that the rotated cones have lost."""
        cdef double* excused = self.memory.doubles(self.data.width)
        cdef double* lost
        cdef double error = 0, residual
        cdef index j
        if self.system.rotated.count:
            lost = self.memory.doubles(self.data.height)
            self.system.rotated.write_lost_digits(self.z, lost)
            self.system.M.multiply_transposed(NULL, NULL, lost, excused)
        for j in range(self.data.width):
            residual = worse(0, fabs(self.Px[j] + self.Mz[j] + self.data.c[j]) - excused[j])
            error = worse(error, ratio(residual, self.column_sizes[j]))
        return figure(error)

    def gap_errors(self):
        """Of c'x + r'z + x'Px and of s'z: with the floor, and with one that is far lower."""
        cdef Grouped data = self.data
        cdef double size = 0
        cdef double gap = add_part(data.c, self.x, data.width, &size)
        gap += add_part(data.r, self.weighted_z, data.height, &size)
        gap += add_part(self.x, self.Px, data.width, &size)
        gap = worse(fabs(gap), fabs(dot(self.s, self.weighted_z, data.height)))
        cdef double least = self.primal_floor * self.dual_floor
        return figure(gap / (size + least)), figure(gap / (size + FAR_BELOW * least))

    def growth(self):
        """How far the terms of x, or of z, exceed all the data that they have to meet. A far bound is not such data."""
        cdef Grouped data = self.data
        cdef NaturalUnits units = self.units
        cdef double* reach = duplicate(self.memory, self.x_terms, data.height)
        cdef double side = self.largest_free, cost = 0, of_x = 0, of_z = 0
        cdef index i, j
        data.share_sizes(reach, self.per_group, dual=False)
        for i in range(data.height):
            of_x = worse(of_x, units.rows[i] * self.x_terms[i])
            if units.sided[i] and fabs(data.r[i]) <= 2 * reach[i]:
                side = worse(side, units.rows[i] * fabs(data.r[i]))
        for j in range(data.width):
            of_z = worse(of_z, units.columns[j] * self.z_terms[j])
            cost = worse(cost, units.columns[j] * self.gradient_sizes[j])
        return figure(max(of_x / side if side != 0 else 0, of_z / cost if cost != 0 else 0))

    def slack(self):
        """Its rows, and their sizes with the floor."""
        return copied(self.data.height, self.s), copied(self.data.height, self.row_sizes)

    def multiplier(self):
        """The same of z."""
        sizes = copied(self.data.height, self.z_sizes)
        cdef double* size = <double*>address(sizes)
        cdef index i
        for i in range(self.data.height):
            size[i] += self.dual_floor * self.units.rows[i]
        return copied(self.data.height, self.z), sizes


cdef int add_floor(Memory memory, double* sizes, index count, double floor, const double* scales) except -1:
    cdef double cap = cap_of(memory, sizes, count)
    cdef index i
    for i in range(count):
        sizes[i] -= worse(-floor / scales[i], -cap)  # plus the lesser, or NaN
    return 0


cdef double add_part(const double* u, const double* v, index count, double* size) noexcept:
    """Returns u'v. The size gains that and its largest term."""
    cdef double total = dot(u, v, count), term = 0
    cdef index i
    for i in range(count):
        term = worse(term, fabs(u[i] * v[i]))
    size[0] += fabs(total) + term
    return total


cdef inline double figure(double value) noexcept:
    return INFINITY if isnan(value) else value
