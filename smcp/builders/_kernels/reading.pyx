"""The user's matrices as new ones in compressed columns: finite, sorted, and with neither duplicates nor zeros.

Nothing about the arrays of a sparse matrix is taken on trust, as SciPy builds one from any.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isnan
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from smcp.presolve._kernels.workspace cimport Columns, Integers, Output, Workspace, at, entries, index, length, put

from smcp.errors import InputError

cdef enum:
    PANEL = 8  # columns of a dense matrix are read together, so that its layout does not matter


cdef struct Entry:
    index row
    index place
    double value


def from_vector(array, name):
    """A finite vector with the entries of a real array."""
    values = np.array(array, np.float64, order="C").ravel()
    cdef Workspace work = Workspace()
    _check_finite(work.floats(values, len(values)), len(values), name)
    return values


def has_infinity(array):
    """Whether a real array has an infinite entry."""
    cdef Workspace work = Workspace()
    cdef index count = array.size, k
    cdef const double* value = work.floats(array.ravel(), count)
    for k in range(count):
        if fabs(value[k]) == INFINITY:
            return True
    return False


def from_dense(const double[:, :] array, name):
    cdef index height = array.shape[0], width = array.shape[1], panel, i, j, total = 0
    cdef Workspace work = Workspace()
    cdef index* place = work.new_indices(width)
    for panel in range((width + PANEL - 1) // PANEL):
        for i in range(height):
            for j in range(panel * PANEL, min(panel * PANEL + PANEL, width)):
                place[j] += array[i, j] != 0
    for j in range(width):
        total += place[j]
    cdef Output output = Output(height, width, total)
    cdef Columns M = output.M
    _set_starts(M, place)
    for panel in range((width + PANEL - 1) // PANEL):
        for i in range(height):
            for j in range(panel * PANEL, min(panel * PANEL + PANEL, width)):
                if array[i, j] != 0:
                    _append(M, place, i, j, array[i, j])
    _check_finite(M.value, entries(M), name)
    return output.finished()


def from_compressed(matrix, name):
    """Of a CSC or CSR matrix."""
    cdef index height, width, i, j, k
    height, width = matrix.shape
    cdef bint by_columns = matrix.format == "csc"
    cdef index major = width if by_columns else height
    cdef Workspace work = Workspace()
    cdef Integers start = work.integers(matrix.indptr, 0)
    if len(matrix.indptr) != major + 1 or not _rises(start, major, min(len(matrix.indices), len(matrix.data))):
        raise InputError(f"{name} is a damaged sparse matrix: indptr must rise from 0 to the number of entries")
    cdef index count = at(start, major)
    cdef Integers minor = work.integers(matrix.indices, count)
    cdef const double* value = work.floats(matrix.data, count)
    _check_range(minor, count, height if by_columns else width, (height, width), name)

    cdef Output output = Output(height, width, count)
    cdef Columns M = output.M
    cdef index* place
    if by_columns:
        for j in range(width + 1):
            put(M.start, j, at(start, j))
        for k in range(count):
            put(M.row, k, at(minor, k))
        memcpy(M.value, value, count * sizeof(double))
    else:
        place = _make_room(work, M, minor, count)
        for i in range(height):
            for k in range(at(start, i), at(start, i + 1)):
                _append(M, place, i, at(minor, k), value[k])
    _tidy(work, M, name)
    return output.finished()


def from_coordinates(rows, columns, values, shape, name):
    cdef Workspace work = Workspace()
    cdef index k, count = len(values)
    cdef Integers row = work.integers(rows, count), col = work.integers(columns, count)
    cdef const double* value = work.floats(values, count)
    _check_range(row, count, shape[0], shape, name)
    _check_range(col, count, shape[1], shape, name)
    cdef Output output = Output(shape[0], shape[1], count)
    cdef Columns M = output.M
    cdef index* place = _make_room(work, M, col, count)
    for k in range(count):
        _append(M, place, at(row, k), at(col, k), value[k])
    _tidy(work, M, name)
    return output.finished()


def mirrored(matrix):
    """The symmetric matrix with the lower triangle of one of these, or None if all off its diagonal is above it."""
    cdef Workspace work = Workspace()
    cdef Columns L = work.columns(matrix)
    cdef index* place = work.new_indices(L.width)
    cdef index i, j, k, above = 0, below = 0
    for j in range(L.width):
        for k in range(at(L.start, j), at(L.start, j + 1)):
            i = at(L.row, k)
            above += i < j
            below += i > j
            place[j] += i >= j
            place[i] += i > j
    if above and not below:
        return None
    cdef Output output = Output(L.width, L.width, entries(L) - above + below)
    cdef Columns M = output.M
    _set_starts(M, place)
    for j in range(L.width):
        for k in range(at(L.start, j), at(L.start, j + 1)):
            i = at(L.row, k)
            if i >= j:
                _append(M, place, i, j, L.value[k])
            if i > j:
                _append(M, place, j, i, L.value[k])
    return output.finished()


cdef bint _rises(Integers start, index count, index limit) noexcept:
    cdef index j
    cdef bint falls = False
    for j in range(count):
        falls |= at(start, j + 1) < at(start, j)
    return at(start, 0) == 0 and at(start, count) <= limit and not falls


cdef int _check_range(Integers indices, index count, index limit, shape, name) except -1:
    cdef index k
    for k in range(count):
        if not 0 <= at(indices, k) < limit:
            raise InputError(f"{name} is a damaged sparse matrix: index {at(indices, k)} is out of range for {shape}")
    return 0


cdef int _check_finite(const double* value, index count, name) except -1:
    cdef index k
    for k in range(count):
        if not fabs(value[k]) < INFINITY:
            break
    else:
        return 0
    for k in range(count):
        if isnan(value[k]):
            raise InputError(f"{name} contains NaN")
    raise InputError(f"{name} contains infinity")


cdef index* _make_room(Workspace work, Columns M, Integers col, index count) except NULL:
    """For entries in these columns. Returns where the first of each column goes."""
    cdef index* place = work.new_indices(M.width)
    cdef index k
    for k in range(count):
        place[at(col, k)] += 1
    _set_starts(M, place)
    return place


cdef void _set_starts(Columns M, index* place) noexcept:
    """From the length of each column, which is replaced by its start."""
    cdef index j
    for j in range(M.width):
        put(M.start, j + 1, at(M.start, j) + place[j])
        place[j] = at(M.start, j)


cdef inline void _append(Columns M, index* place, index i, index j, double value) noexcept:
    put(M.row, place[j], i)
    M.value[place[j]] = value
    place[j] += 1


cdef int _tidy(Workspace work, Columns M, name) except -1:
    """Sort each column, add up its duplicates, and leave out its zeros."""
    _check_finite(M.value, entries(M), name)
    cdef Entry* scratch = NULL
    cdef index j, k, first, end = 0, count = 0, longest = 0
    cdef double value
    for j in range(M.width):
        longest = max(longest, length(M, j))
    for j in range(M.width):
        first = end
        end = at(M.start, j + 1)
        if not _is_sorted(M.row, first, end):
            if not scratch:
                scratch = <Entry*>work.allocate(longest, sizeof(Entry))
            _sort_and_add(M, first, end, scratch)
        for k in range(first, end):
            value = M.value[k]
            put(M.row, count, at(M.row, k))
            M.value[count] = value
            count += value != 0
        put(M.start, j + 1, count)
    return _check_finite(M.value, entries(M), name) if scratch else 0


cdef inline bint _is_sorted(Integers row, index first, index end) noexcept:
    cdef index k
    for k in range(first + 1, end):
        if at(row, k) <= at(row, k - 1):
            return False
    return True


cdef void _sort_and_add(Columns M, index first, index end, Entry* scratch) noexcept:
    """The last of the duplicates of an entry takes their sum, and the others become zeros."""
    cdef index k
    for k in range(first, end):
        scratch[k - first] = Entry(at(M.row, k), k, M.value[k])
    qsort(scratch, end - first, sizeof(Entry), _compare)
    for k in range(first, end):
        put(M.row, k, scratch[k - first].row)
        M.value[k] = scratch[k - first].value
        if k > first and at(M.row, k - 1) == at(M.row, k):
            M.value[k] += M.value[k - 1]
            M.value[k - 1] = 0


cdef int _compare(const void* first, const void* second) noexcept nogil:
    cdef const Entry* a = <const Entry*>first
    cdef const Entry* b = <const Entry*>second
    if a.row != b.row:
        return -1 if a.row < b.row else 1
    return -1 if a.place < b.place else 1
