"""Between matrix entries and their positions in the packed columns of a clique tree."""

import numpy as np


def locate(tree, const Py_ssize_t[::1] row, const Py_ssize_t[::1] col):
    """The position of each entry, or -1 outside the embedding. Indices are in range and in the user's numbering."""
    cdef const Py_ssize_t[::1] position = tree.inverse_permutation, supernode_of = tree.supernode_of_column
    cdef const Py_ssize_t[::1] supernode_start = tree.supernode_start, column_start = tree.column_start
    cdef const Py_ssize_t[::1] separator_start = tree.separator_start, separators = tree.separators
    result = np.full(row.shape[0], -1, np.intp)
    cdef Py_ssize_t[::1] found = result
    cdef Py_ssize_t entry, i, j, k, slot, length, half
    with nogil:
        for entry in range(row.shape[0]):
            i = max(position[row[entry]], position[col[entry]])
            j = min(position[row[entry]], position[col[entry]])
            k = supernode_of[j]
            if i < supernode_start[k + 1]:
                found[entry] = column_start[j] + i - j
                continue
            slot = separator_start[k]
            length = separator_start[k + 1] - slot
            while length > 1:
                half = length // 2
                slot += half if separators[slot + half] <= i else 0
                length -= half
            if length and separators[slot] == i:
                found[entry] = column_start[j + 1] - (separator_start[k + 1] - slot)
    return result


def entry_rows(tree):
    """The row of each position, in the user's numbering."""
    cdef const Py_ssize_t[::1] permutation = tree.permutation, supernode_start = tree.supernode_start
    cdef const Py_ssize_t[::1] separator_start = tree.separator_start, separators = tree.separators
    result = np.empty(tree.size, np.intp)
    cdef Py_ssize_t[::1] row = result
    cdef Py_ssize_t filled = 0, i, j, k, slot
    with nogil:
        for k in range(supernode_start.shape[0] - 1):
            for j in range(supernode_start[k], supernode_start[k + 1]):
                for i in range(j, supernode_start[k + 1]):
                    row[filled] = permutation[i]
                    filled += 1
                for slot in range(separator_start[k], separator_start[k + 1]):
                    row[filled] = permutation[separators[slot]]
                    filled += 1
    return result
