"""What stands in for the size of a row whose terms all vanish, as an active x >= 0 does (Arioli, Demmel and Duff)."""

from libc.math cimport INFINITY, exp2, fabs, sqrt

from smcp._kernels.compressed cimport Compressed
from smcp._kernels.pointers cimport allocate, duplicate
from smcp._kernels.summaries cimport median
from smcp.checking._kernels.system cimport System
from smcp.scaling._kernels.curtis_reid cimport Logarithms
from smcp.scaling._kernels.grouped cimport Grouped

cdef double ABOVE_LEAST = 100  # the floor is at most this many times the least size that the data gives a row
cdef double ABOVE_TYPICAL = 3  # and at most this many times 1 plus the median size, in the units of the problem
cdef double AUDIBLE = 1e-9  # of the floor. The natural units are rough, so this is well above rounding


cdef class NaturalUnits:
    """The scales that make the rows alike, and then the columns; and the sides and costs that are more than noise."""

    def __init__(self, System system, Logarithms logarithms):
        """An operator has no logarithms, and its rows keep their units."""
        cdef Grouped data = system.data
        cdef Memory scratch = Memory()
        cdef double* lengths = scratch.doubles(data.width)
        cdef index i, j
        self.memory = Memory()
        self.rows = self.memory.doubles(data.height)
        self.columns = self.memory.doubles(data.width)
        if logarithms is None:
            for i in range(data.height):
                self.rows[i] = 1
            system.M.multiply_transposed(NULL, NULL, self.rows, lengths)
        else:
            write_row_scales(scratch, data, logarithms, self.rows)
            write_lengths(scratch, <Compressed?>system.M, self.rows, lengths)
        for j in range(data.width):
            if lengths[j] > 0:
                self.columns[j] = 1 / lengths[j]
            else:
                self.columns[j] = 1 if logarithms is None else exp2(logarithms.of_column[j])
        self.sided = more_than_noise(self.memory, data.r, data.height, data.side_noise, self.rows)
        self.costly = more_than_noise(self.memory, data.c, data.width, data.cost_noise, self.columns)


cdef int write_row_scales(Memory scratch, Grouped data, Logarithms logarithms, double* rows) except -1:
    cdef double* groups = scratch.doubles(data.groups)
    cdef index i
    for i in range(data.groups):
        groups[i] = exp2(logarithms.of_group[i])
    data.spread(groups, rows)
    return 0


cdef int write_lengths(Memory scratch, Compressed M, const double* rows, double* lengths) except -1:
    """Of the columns of diag(rows) M."""
    cdef double* weight = scratch.doubles(M.rows)
    cdef index i, j
    for i in range(M.rows):
        weight[i] = rows[i] * rows[i]
    M.column_squares(weight, lengths)
    for j in range(M.columns):
        lengths[j] = sqrt(lengths[j])
    return 0


cdef char* more_than_noise(Memory memory, const double* values, index count, double noise,
                           const double* scales) except NULL:
    """An entry is noise only if it is tiny both as it stands and in natural units."""
    cdef char* is_data = <char*>allocate(memory, count, 1)
    cdef index i, loud = 0, nonzero = 0
    for i in range(count):
        is_data[i] = fabs(values[i]) > noise
        loud += is_data[i]
        nonzero += values[i] != 0
    if loud == nonzero:
        return is_data
    cdef double* natural = memory.doubles(count)
    loud = 0
    for i in range(count):
        natural[loud] = fabs(values[i]) * scales[i]
        loud += is_data[i]
    cdef double audible = AUDIBLE * floor_of(natural, loud)
    for i in range(count):
        is_data[i] |= fabs(values[i]) * scales[i] > audible
    return is_data


cdef double floor_of(double* sizes, index count) noexcept:
    """Among the smaller of these natural sizes, which it reorders. Infinite of none: the solutions are then a cone."""
    cdef double least = INFINITY, size
    if not count:
        return INFINITY
    for size in sizes[:count]:
        least = min(least, size)
    return min(median(sizes, count), ABOVE_LEAST * least)


cdef double cap_of(Memory memory, const double* sizes, index count) except? -1:
    """Natural units may give one row a large floor. It must also look small to a user who reads the rows as stated."""
    return ABOVE_TYPICAL * (1 + median(duplicate(memory, sizes, count), count)) if count else INFINITY
