"""Numbers that are equal for rows or groups whose entries have the same sizes, and almost surely for no others."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from chompack._kernels.blas cimport index
from smcp._kernels.pointers cimport address
from smcp.scaling._kernels.grouped cimport Grouped

cdef uint64_t MULTIPLIER = 6364136223846793005ULL, INCREMENT = 1442695040888963407ULL  # Knuth's generator


cdef double* row_prints(Memory memory, Compressed M) except NULL:
    """|M| w, for random w from 1 to 2 that are the same each time."""
    cdef double* weight = memory.doubles(M.columns)
    cdef double* prints = memory.doubles(M.rows)
    cdef uint64_t state = 0
    cdef index j
    for j in range(M.columns):
        state = state * MULTIPLIER + INCREMENT
        weight[j] = 1 + (state >> 12) * DBL_EPSILON
    M.multiply(weight, NULL, prints)
    return prints


def origins(Grouped data, Grouped original):
    """For each group, one of the original whose entries have the same sizes. None unless all have one."""
    if data.width != original.width:
        return None
    cdef Memory memory = Memory()
    cdef const double* wanted = group_prints(memory, data)
    cdef const double* known = group_prints(memory, original)
    cdef index slots = 2 * original.groups + 1, g
    cdef index* table = memory.indices(slots)  # open addressing: 1 plus a group of the original, or 0
    for g in range(original.groups):
        table[slot_of(known[g], known, table, slots)] = g + 1
    found = np.empty(data.groups, np.intp)
    cdef index* origin = <index*>address(found)
    for g in range(data.groups):
        origin[g] = table[slot_of(wanted[g], known, table, slots)] - 1
        if origin[g] < 0:
            return None
    return found


cdef const double* group_prints(Memory memory, Grouped data) except NULL:
    """A right side counts only in a row without entries, as a huge one would drown them."""
    cdef const double* of_row = row_prints(memory, data.entries())
    cdef double* prints = memory.doubles(data.groups)
    cdef double term
    cdef index i
    for i in range(data.height):
        term = of_row[i] or fabs(data.r[i])
        prints[data.row[i].first] += term
        prints[data.row[i].second] += term
    return prints


cdef inline index slot_of(double key, const double* known, const index* table, index slots) noexcept:
    """That which holds the key, or else the empty one where it would go."""
    cdef uint64_t bits
    memcpy(&bits, &key, sizeof(double))
    cdef index slot = (((bits * MULTIPLIER) >> 32) * <uint64_t>slots) >> 32
    while table[slot] and known[table[slot] - 1] != key:
        slot = slot + 1 if slot + 1 < slots else 0
    return slot
