"""The passes of the screen. A colour is a 64-bit hash, and sums of them are exact in any order."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np

from smcp.presolve._kernels.workspace cimport Columns, Workspace, at, entries, index
from smcp.presolve.symmetry._kernels.mixing cimport mix

# A magnitude is rounded to 16 bits, after the addition of 2^-10 times the largest. Rounding errors then almost never
# part two equal values, nor a value from zero. The offset keeps short binary fractions from the edges of the bins.
cdef double FLOOR = 2.0**-10
cdef uint64_t DROPPED_BITS = 52 - 16, OFFSET = 0x9E3779B97ULL


cdef inline uint64_t rounded(double magnitude) noexcept nogil:
    cdef uint64_t bits
    magnitude += FLOOR
    memcpy(&bits, &magnitude, 8)
    return (bits + OFFSET) >> DROPPED_BITS


cdef inline uint64_t colour_of(double value) noexcept nogil:
    """Of a value in units of the largest. It is zero for one that may be only rounding error."""
    return mix(rounded(fabs(value)) - rounded(0))


def column_factors(matrix, index first_row):
    """The reciprocal of each column's largest entry from this row on, or 1 if it has none."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    factors = np.empty(M.width)
    cdef double[::1] factor = factors
    cdef index j, k
    cdef double largest
    for j in range(M.width):
        largest = 0
        for k in range(at(M.start, j), at(M.start, j + 1)):
            if at(M.row, k) >= first_row:
                largest = max(largest, fabs(M.value[k]))
        factor[j] = 1 / largest if largest else 1
    return factors


def row_factors(matrix, const double[::1] column_factor, index rows):
    """The same of the first so many rows, once the columns have their factors. The other rows have 1."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    factors = np.ones(M.height)
    cdef double[::1] factor = factors
    cdef double* largest = work.new_floats(rows)
    cdef index i, j, k
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            i = at(M.row, k)
            if i >= rows:
                break
            largest[i] = max(largest[i], fabs(M.value[k]) * column_factor[j])
    for i in range(rows):
        if largest[i]:
            factor[i] = 1 / largest[i]
    return factors


def of_vector(const double[::1] values):
    """The colours of the magnitudes."""
    colours = np.zeros(values.shape[0], np.uint64)
    cdef uint64_t[::1] colour = colours
    cdef double largest = 0
    cdef index k
    for k in range(values.shape[0]):
        largest = max(largest, fabs(values[k]))
    cdef double factor = 1 / largest if largest else 1
    for k in range(values.shape[0]):
        colour[k] = colour_of(values[k] * factor)
    return colours


def of_matrix(matrix, const double[::1] row_factor, const double[::1] column_factor):
    """The colours of the magnitudes of the scaled entries."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    colours = np.empty(entries(M), np.uint64)
    cdef uint64_t[::1] colour = colours
    cdef index j, k
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            colour[k] = colour_of(M.value[k] * row_factor[at(M.row, k)] * column_factor[j])
    return colours


def absorb(uint64_t[::1] colour, const uint64_t[::1] seen):
    """Mix into each colour what it has seen."""
    cdef index k
    for k in range(colour.shape[0]):
        colour[k] = mix(colour[k] + seen[k])


def exchange(const index[::1] row, const index[::1] col, uint64_t[::1] of_entry, uint64_t[::1] of_index):
    """An entry sees its two indices, and each index sees the entry with the other. An entry of colour 0 is absent."""
    seen_array = np.zeros(of_index.shape[0], np.uint64)
    cdef uint64_t[::1] seen = seen_array
    cdef uint64_t entry
    cdef index i, j, k
    for k in range(row.shape[0]):
        entry = of_entry[k]
        if entry:
            i = row[k]
            j = col[k]
            seen[i] += mix(entry + of_index[j])
            if i != j:
                seen[j] += mix(entry + of_index[i])
            of_entry[k] = mix(entry + of_index[i] + of_index[j] + (i == j))
    absorb(of_index, seen_array)


cdef inline index root(index* parent, index i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


cdef inline void join(index* parent, index i, index j) noexcept nogil:
    i = root(parent, i)
    j = root(parent, j)
    parent[max(i, j)] = min(i, j)


def reach(problem, const uint64_t[::1] of_G, const uint64_t[::1] of_A, active_variables, active_equalities, least):
    """One pass that activates each variable with an entry in a vector row, an active equality or a component.

    Its equalities become active, and its entries join their indices. `least` has the least index of each index's
    component. All three arrays change in place. Returns how many variables became active.
    """
    cdef Workspace work = Workspace()
    cdef Columns G = work.columns(problem.G), A = work.columns(problem.A)
    cdef index first = problem.cones.vector_rows, order = problem.cones.order
    cdef const index* row = work.indices(problem.cones.row, G.height - first)
    cdef const index* col = work.indices(problem.cones.col, G.height - first)
    cdef char* variable = work.flags(active_variables, G.width)
    cdef char* equality = work.flags(active_equalities, A.height)
    cdef index* parent = work.indices(least, order)
    cdef index i, j, k, count = 0
    cdef bint is_reached
    for j in range(G.width):
        is_reached = variable[j]
        k = at(A.start, j)
        while not is_reached and k < at(A.start, j + 1):
            is_reached = of_A[k] and equality[at(A.row, k)]
            k += 1
        k = at(G.start, j)
        while not is_reached and k < at(G.start, j + 1):
            i = at(G.row, k) - first
            is_reached = of_G[k] and (i < 0 or root(parent, row[i]) == root(parent, col[i]))
            k += 1
        if is_reached:
            count += not variable[j]
            variable[j] = True
            for k in range(at(A.start, j), at(A.start, j + 1)):
                if of_A[k]:
                    equality[at(A.row, k)] = True
            for k in range(at(G.start, j), at(G.start, j + 1)):
                i = at(G.row, k) - first
                if i >= 0 and of_G[k] and parent[row[i]] != parent[col[i]]:
                    join(parent, row[i], col[i])
    for i in range(order):
        parent[i] = parent[parent[i]]
    return count
