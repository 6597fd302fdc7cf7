"""From semidefinite blocks to the rows of G, by way of keys.

The key of an entry on or below the diagonal is its column-major position in the block-diagonal matrix. The vector
rows have the negative keys. The aggregate pattern is the sorted set of the others, and has the whole diagonal.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

import numpy as np

from smcp.presolve._kernels.workspace cimport (
    Columns, Output, Workspace, address, at, entries, float_array, index, index_array, put,
)

cdef enum:
    REMEMBERED = 1 << 16  # keys, so that matrices with one pattern give it to the sort only once


def lower_keys(blocks, index order, index shift):
    """Of a dense array of shape (count, n, n), whose blocks lie `shift` places down the diagonal of a larger matrix.

    Returns the keys and the values of its nonzeros, each the rounded mean of two mirror entries; whether it is finite
    and symmetric to a few roundings of its largest entry; and whether it is so exactly.
    """
    cdef const double[:, :, :] M = blocks
    cdef index n = M.shape[1], b, i, j, corner, count = 0
    if M.shape[2] != n:
        raise ValueError("the blocks must be square")
    cdef Workspace work = Workspace()
    cdef index* key = work.new_indices(M.shape[0] * (n * (n + 1) // 2))
    cdef double* value = work.new_floats(M.shape[0] * (n * (n + 1) // 2))
    cdef double difference, largest = 0, worst = 0
    cdef bint is_finite = True
    for b in range(M.shape[0]):
        corner = (shift + b * n) * (order + 1)
        for j in range(n):
            for i in range(j, n):
                difference = M[b, j, i] - M[b, i, j]
                is_finite &= fabs(difference) < INFINITY
                largest = max(largest, fabs(M[b, i, j]))
                worst = max(worst, fabs(difference))
                key[count] = corner + j * order + i
                value[count] = M[b, i, j] / 2 + M[b, j, i] / 2 if difference else M[b, i, j]
                count += value[count] != 0
    cdef bint is_symmetric = is_finite and worst <= 100 * DBL_EPSILON * largest
    return index_array(key, count), float_array(value, count), is_symmetric, worst == 0


def rekeyed(matrix, index before, orders, index order):
    """The keys, the values and the column starts of a matrix in the user's rows, without the upper triangles.

    There each block is a whole square, and the blocks lie between the first `before` vector rows and the others.
    """
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    cdef index blocks = len(orders), b, i, j, k, n, row, col, first, end, stop, count = 0
    cdef const index* size = work.indices(orders, blocks)
    cdef index* first_row = work.new_indices(blocks + 1)
    cdef index* first_index = work.new_indices(blocks + 1)
    first_row[0] = before
    for b in range(blocks):
        first_row[b + 1] = first_row[b] + size[b] * size[b]
        first_index[b + 1] = first_index[b] + size[b]
    cdef index vector_rows = before + M.height - first_row[blocks]

    keys, values, starts = np.empty(entries(M), np.intp), np.empty(entries(M)), np.zeros(M.width + 1, np.intp)
    cdef index* key = <index*>address(keys)
    cdef double* value = <double*>address(values)
    cdef index* start = <index*>address(starts)
    for j in range(M.width):
        first = at(M.start, j)
        stop = end = at(M.start, j + 1)
        while first < end and at(M.row, first) < before:
            key[count] = at(M.row, first) - vector_rows
            value[count] = M.value[first]
            count += 1
            first += 1
        while end > first and at(M.row, end - 1) >= first_row[blocks]:
            end -= 1
        for k in range(end, stop):
            key[count] = at(M.row, k) - M.height
            value[count] = M.value[k]
            count += 1
        b = 0
        col = 0
        for k in range(first, end):
            i = at(M.row, k)
            if i >= first_row[b + 1]:
                b = _last_at_most(first_row, b, blocks, i)
                col = 0
            n = size[b]
            row = i - first_row[b] - col * n
            if row >= n:
                col += row // n
                row %= n
            key[count] = (first_index[b] + col) * order + first_index[b] + row
            value[count] = M.value[k]
            count += row >= col
        start[j + 1] = count
    keys.resize(count, refcheck=False)
    values.resize(count, refcheck=False)
    return keys, values, starts


def aggregate(lists, index order):
    """The aggregate pattern of these arrays of keys."""
    cdef Workspace work = Workspace()
    cdef index k, count = order, total = order, slots = 1
    for keys in lists:
        total += len(keys)
    while slots < min(total, REMEMBERED):
        slots *= 2
    cdef index* seen = work.new_indices(slots)
    merged = np.empty(total, np.intp)
    cdef index* pattern = <index*>address(merged)
    cdef const index* key
    for k in range(order):
        pattern[k] = k * (order + 1)
    for keys in lists:
        key = work.indices(keys, 0)
        for k in range(len(keys)):
            if key[k] > 0 and seen[key[k] & (slots - 1)] != key[k]:
                seen[key[k] & (slots - 1)] = pattern[count] = key[k]
                count += 1
    merged[:count].sort()
    total = count
    count = min(total, 1)
    for k in range(1, total):
        pattern[count] = pattern[k]
        count += pattern[k] != pattern[count - 1]
    return index_array(pattern, count)


def on_aggregate(keys, starts, constant_keys, index vector_rows, index order):
    """The rows of the keys of G's columns and of h, on the aggregate pattern of both. The keys of a column increase.

    Returns G's indices and its indptr, the rows of h's entries, and the row and the column of each of the pattern's.
    """
    pattern = aggregate((keys, constant_keys), order)
    cdef Workspace work = Workspace()
    cdef index j, k, size = len(pattern), width = len(starts) - 1
    cdef const index* known = work.indices(pattern, size)
    cdef const index* start = work.indices(starts, width + 1)
    cdef const index* key = work.indices(keys, start[width])
    cdef Output G = Output(vector_rows + size, width, start[width])
    cdef Columns M = G.M
    cdef index place
    for j in range(width):
        put(M.start, j + 1, start[j + 1])
        place = 0
        for k in range(start[j], start[j + 1]):
            if key[k] >= 0:
                place = _last_at_most(known, place, size, key[k])
            put(M.row, k, vector_rows + (key[k] if key[k] < 0 else place))

    cdef index count = len(constant_keys)
    cdef index* rows = work.new_indices(count)
    key = work.indices(constant_keys, count)
    place = 0
    for k in range(count):
        if key[k] >= 0:
            place = _last_at_most(known, place, size, key[k])
        rows[k] = vector_rows + (key[k] if key[k] < 0 else place)

    cdef index* row = work.new_indices(size)
    cdef index* col = work.new_indices(size)
    j = 0
    for k in range(size):
        j += known[k] >= (j + 1) * order  # no column is empty
        col[k] = j
        row[k] = known[k] - j * order
    return G.indices, G.indptr, index_array(rows, count), index_array(row, size), index_array(col, size)


cdef inline index _last_at_most(const index* rising, index low, index end, index value) noexcept:
    """The place of the last of rising[low:end] that is at most the value. It is looked for near the first."""
    cdef index step = 1
    while low + step < end and rising[low + step] <= value:
        low += step
        step *= 2
    while step > 1:
        step //= 2
        if low + step < end and rising[low + step] <= value:
            low += step
    return low
