"""How large a zero may be that rounding has spoilt."""

from smcp._kernels.memory cimport Memory
from smcp._kernels.summaries cimport largest

NOISE = 1e-12  # rounding leaves no more than this fraction of the data in a sum that should be zero
cdef double TINY = 1e-10  # beside a bound that may be far off, only what is this small in itself is noise
cdef double LAST_DIGITS = 1e-15, SMALL = 1e-4  # the same two, beside data that the solution has to reach


cdef double noise_in(const double* values, index count, double reached) noexcept:
    """In a right side or a cost. `reached` is the size of the data that the solution has to reach."""
    return max(min(NOISE * largest(values, count), TINY), min(LAST_DIGITS * reached, SMALL))


def noise_level(values):
    cdef Memory memory = Memory()
    return noise_in(memory.doubles_of(values, len(values)), len(values), 0)
