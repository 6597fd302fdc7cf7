"""The independence of columns, shown on a dense sample of their rows."""

from libc.math cimport fabs

from chompack._kernels.blas cimport Matrix, matrix, potrf, syrk
from smcp.presolve._kernels.workspace cimport Columns, Workspace, at, index

cdef double LONG = 1e6  # multiplications, for which the GIL is worth giving up


def are_independent(sparse_matrix, columns, rows, double tolerance):
    """Whether the listed columns clearly are, on these increasing rows or on all.

    Each is scaled to a largest entry of 1. Their Gram matrix must then exceed tolerance I for each row.
    """
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(sparse_matrix)
    cdef index n, i, width = len(columns), height = M.height if rows is None else len(rows)
    cdef const index* column = work.indices(columns, width)
    cdef const index* row = NULL if rows is None else work.indices(rows, height)
    cdef Matrix sample = matrix(work.new_floats(height * width), height, width, height)
    cdef double* values
    cdef double largest
    for n in range(width):
        values = sample.data + n * height
        if row:
            _gather(M, column[n], row, height, values)
        else:
            for i in range(at(M.start, column[n]), at(M.start, column[n] + 1)):
                values[at(M.row, i)] = M.value[i]
        largest = 0
        for i in range(height):
            largest = max(largest, fabs(values[i]))
        if largest == 0:
            return False
        for i in range(height):
            values[i] /= largest
    cdef Matrix gram = matrix(work.new_floats(width * width), width, width, width)
    cdef bint is_definite
    if <double>height * width * width < LONG:
        return _exceeds(sample, gram, tolerance * height)
    with nogil:
        is_definite = _exceeds(sample, gram, tolerance * height)
    return is_definite


cdef bint _exceeds(Matrix sample, Matrix gram, double least) noexcept nogil:
    cdef index n
    syrk(1, sample, True, 0, gram)
    for n in range(gram.rows):
        gram.data[n * (gram.stride + 1)] -= least
    return potrf(gram) == 0


cdef void _gather(Columns M, index j, const index* row, index count, double* values) noexcept:
    """The entries of column j in these increasing rows, by bisection."""
    cdef index i, high, middle, low = at(M.start, j), end = at(M.start, j + 1)
    for i in range(count if low < end else 0):
        # The rows of a column are distinct, so this one is no further on than if none were missing.
        high = min(end - 1, low + max(row[i] - at(M.row, low), 0))
        if at(M.row, high) <= row[i]:
            low = high
        while low < high:
            middle = (low + high) // 2
            if at(M.row, middle) < row[i]:
                low = middle + 1
            else:
                high = middle
        if at(M.row, low) == row[i]:
            values[i] = M.value[low]
