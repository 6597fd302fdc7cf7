# The parts that an entry k of M, in the column j, can play.

from chompack._kernels.blas cimport index
from smcp.scaling._kernels.grouped cimport Grouped


cdef inline bint is_sign(Grouped data, const index* row_lengths, index k) noexcept:
    """Whether it only gives its variable a sign."""
    cdef index i = data.compressed.row[k]
    return data.row[i].identity and data.r[i] == 0 and row_lengths[i] == 1


cdef inline bint absorbs(Grouped data, const double* group_sides, index j, index k) noexcept:
    """Whether it is in a cone with no right side, whose multiplier can cancel its variable's cost."""
    cdef index i = data.compressed.row[k]
    return data.row[i].identity and group_sides[data.row[i].first] == 0 and data.compressed.value[k] * data.c[j] < 0


cdef inline index slack_of(Grouped data, const index* row_lengths, index j) noexcept:
    """The group of the equality that is the only use of a variable, and that it can meet alone; or -1."""
    cdef index k, use = -1, direction = 0
    if data.c[j] != 0 or (data.quadratic is not None and data.quadratic.start[j] < data.quadratic.start[j + 1]):
        return -1
    for k in range(data.compressed.start[j], data.compressed.start[j + 1]):
        if is_sign(data, row_lengths, k):
            direction += (data.compressed.value[k] < 0) - (data.compressed.value[k] > 0)
        elif use >= 0:
            return -1
        else:
            use = k
    if use < 0:
        return -1
    cdef index i = data.compressed.row[use]
    cdef bint meets = data.compressed.value[use] * data.r[i] * direction >= 0
    return data.row[i].first if meets and i >= data.inequalities else -1
