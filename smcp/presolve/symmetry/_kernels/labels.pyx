"""Signed partitions. The label +k or -k puts an element in class k with that sign, and the label 0 makes it zero.

Values are integers modulo 2^64, so equal sums are equal in any order, and opposite ones opposite.
"""

from libc.math cimport log2
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np

from chompack._kernels.blas cimport matrix, syrk
from smcp.presolve._kernels.workspace cimport Workspace, index
from smcp.presolve.symmetry._kernels.mixing cimport mix


cdef struct Slot:  # of a hash table: the new class of the elements with this old class and this value
    uint64_t value
    int32_t old
    int32_t new  # 0 while the slot is free


cdef inline Slot* find(Slot* table, uint64_t mask, int32_t old, uint64_t value) noexcept nogil:
    """Their slot, or the free one that they would take."""
    cdef uint64_t k = mix(value + (<uint64_t>old << 32)) & mask
    while table[k].new and (table[k].old != old or table[k].value != value):
        k = (k + 1) & mask
    return table + k


def refine(index[::1] label, const uint64_t[::1] value):
    """Split the classes, in place, until these values are constant on each but for its signs. Returns their number.

    Classes are numbered in the order of their first elements.
    """
    cdef Workspace work = Workspace()
    cdef uint64_t size = 64, place, signed
    cdef Slot* table = <Slot*>work.allocate(size, sizeof(Slot))
    cdef Slot* larger
    cdef Slot* slot
    cdef index k, sign
    cdef int32_t old, count = 0
    for k in range(label.shape[0]):
        if label[k] == 0 and value[k] == 0:
            continue
        sign = -1 if label[k] < 0 or (label[k] == 0 and <int64_t>value[k] < 0) else 1
        old = <int32_t>(sign * label[k])
        signed = <uint64_t>sign * value[k]
        slot = find(table, size - 1, old, signed)
        if not slot.new:
            count += 1
            slot[0] = Slot(signed, old, count)
        label[k] = sign * slot.new
        if 2 * <uint64_t>count > size:
            larger = <Slot*>work.allocate(4 * size, sizeof(Slot))
            for place in range(size):
                if table[place].new:
                    find(larger, 4 * size - 1, table[place].old, table[place].value)[0] = table[place]
            table = larger
            size *= 4
    return count


cdef inline uint64_t draw(index label, uint64_t seed) noexcept nogil:
    """A random odd number for the class of a label."""
    return mix(mix(seed) + <uint64_t>(label if label > 0 else -label)) | 1


cdef inline index sign_of(index label) noexcept nogil:
    return (label > 0) - (label < 0)


def drawn(const index[::1] label, uint64_t seed):
    """A random element of the subspace that the partition stands for."""
    values = np.empty(label.shape[0], np.uint64)
    cdef uint64_t[::1] value = values
    cdef index k
    for k in range(label.shape[0]):
        value[k] = <uint64_t>sign_of(label[k]) * draw(label[k], seed)
    return values


def square(const index[::1] label, const index[::1] orders, uint64_t seed, uint64_t[::1] value):
    """Write the square of a random element. Both are whole lower triangles of blocks, by columns.

    The element has integers below 2^bits, with n 4^bits <= 2^53, so that the BLAS makes no rounding error.
    """
    cdef Workspace work = Workspace()
    cdef index block, i, j, k, n, start = 0, largest = np.max(orders)
    cdef int bits = <int>((53 - log2(largest)) / 2)
    cdef double* X = work.new_floats(largest * largest)
    cdef double* product = work.new_floats(largest * largest)
    with nogil:
        for block in range(orders.shape[0]):
            n = orders[block]
            k = start
            for j in range(n):
                for i in range(j, n):
                    X[i + j * n] = sign_of(label[k]) * <int64_t>(draw(label[k], seed) >> (64 - bits))
                    X[j + i * n] = X[i + j * n]
                    k += 1
            syrk(1, matrix(X, n, n, n), False, 0, matrix(product, n, n, n))
            for j in range(n):
                for i in range(j, n):
                    value[start] = <uint64_t><int64_t>product[i + j * n]
                    start += 1
