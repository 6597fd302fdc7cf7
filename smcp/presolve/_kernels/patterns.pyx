"""What the rules ask first of a problem. Each answer takes a pass or two, and is nearly always no."""

from libc.math cimport fabs, sqrt

import numpy as np

from smcp.presolve._kernels.stacks cimport Stack, stack_of
from smcp.presolve._kernels.workspace cimport (
    Columns, Workspace, at, entries, float_array, index, index_array, length, where,
)


def empty_parts(problem):
    """None, or the variables, equalities and linear rows that have no entry, and what is zero in both G and h.

    That is the rows of whole cones that follow the linear rows, and semidefinite indices with their whole rows.
    """
    cones = problem.cones
    cdef Workspace work = Workspace()
    cdef Columns G = work.columns(problem.G), A = work.columns(problem.A), P = work.columns(problem.P)
    cdef index i, j, linear = cones.linear
    cdef char* occurs = work.new_flags(G.width)
    for j in range(G.width):
        occurs[j] = length(G, j) > 0 or length(A, j) > 0 or (P.width > 0 and length(P, j) > 0)
    cdef char* in_A = _rows_with_entries(work, A)
    cdef char* used = _rows_with_entries(work, G)
    cdef const double* h = work.floats(problem.h, G.height)
    for i in range(linear, G.height):
        used[i] |= h[i] != 0
    cdef bint is_full = _all(occurs, G.width) and _all(in_A, A.height) and _all(used, linear)
    if is_full and _all(used, G.height):
        return None

    cdef index vector_rows = cones.vector_rows, order = cones.order
    cdef char* in_used_cone = _in_used_cones(work, cones, used)
    cdef const index* row = work.indices(cones.row, G.height - vector_rows)
    cdef const index* col = work.indices(cones.col, G.height - vector_rows)
    cdef char* used_index = work.new_flags(order)
    for i in range(G.height - vector_rows):
        if used[vector_rows + i]:
            used_index[row[i]] = used_index[col[i]] = True
    if is_full and _all(in_used_cone, vector_rows) and _all(used_index, order):
        return None
    return (
        where(occurs, G.width, False),
        where(in_A, A.height, False),
        where(used, linear, False),
        where(in_used_cone, vector_rows, False),
        where(used_index, order, False),
    )


cdef char* _rows_with_entries(Workspace work, Columns M) except NULL:
    cdef char* used = work.new_flags(M.height)
    cdef index j, k
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            used[at(M.row, k)] = True
        if length(M, j) == M.height:
            break
    return used


cdef char* _in_used_cones(Workspace work, cones, const char* used) except NULL:
    """The linear rows, and those of the other cones of the vector rows in which any row is used."""
    cdef index count = len(cones.cone_start) - 1
    cdef const index* start = work.indices(cones.cone_start, count + 1)
    cdef char* result = work.new_flags(start[count])
    cdef index cone, i
    cdef char is_used
    for i in range(start[0]):
        result[i] = True
    for cone in range(count):
        is_used = False
        for i in range(start[cone], start[cone + 1]):
            is_used |= used[i]
        for i in range(start[cone], start[cone + 1]):
            result[i] = is_used
    return result


cdef bint _all(const char* flags, index count) noexcept:
    cdef index k
    cdef char every = True
    for k in range(count):
        every &= flags[k]
    return every


def single_bounds(matrix, index linear):
    """The variables that are alone in exactly one linear row of G, with that row and their coefficient in it."""
    cdef Workspace work = Workspace()
    cdef Columns G = work.columns(matrix)
    cdef char* count = work.new_flags(linear)  # up to two
    cdef index i, j, k, bounds, found = 0
    for j in range(G.width):
        for k in range(at(G.start, j), at(G.start, j + 1)):
            i = at(G.row, k)
            if i >= linear:
                break
            count[i] += count[i] < 2
    cdef index* variable = work.new_indices(G.width)
    cdef index* row = work.new_indices(G.width)
    cdef double* slope = work.new_floats(G.width)
    for j in range(G.width):
        bounds = 0
        for k in range(at(G.start, j), at(G.start, j + 1)):
            i = at(G.row, k)
            if i >= linear:
                break
            if count[i] == 1:
                bounds += 1
                variable[found] = j
                row[found] = i
                slope[found] = G.value[k]
        found += bounds == 1
    return index_array(variable, found), index_array(row, found), float_array(slope, found)


def costless(problem):
    """The variables that appear nowhere but in G."""
    cdef Workspace work = Workspace()
    cdef index j, width = len(problem.c)
    cdef const double* c = work.floats(problem.c, width)
    cdef char* elsewhere = work.new_flags(width)
    for j in range(width):
        elsewhere[j] = c[j] != 0
    cdef Columns A, P
    if not _all(elsewhere, width):
        A = work.columns(problem.A)
        P = work.columns(problem.P)
        for j in range(width):
            elsewhere[j] |= length(A, j) > 0 or (P.width > 0 and length(P, j) > 0)
    return where(elsewhere, width, False)


def idle_entries(matrix, columns):
    """The rows, the columns and the values of the entries of these columns that are alone in both."""
    cdef Workspace work = Workspace()
    cdef Columns G = work.columns(matrix)
    cdef const index* column = work.indices(columns, 0)
    cdef char* count = work.new_flags(G.height)  # up to two
    cdef index n, k, found = 0
    for k in range(entries(G)):
        count[at(G.row, k)] += count[at(G.row, k)] < 2
    arrays = np.empty(len(columns), np.intp), np.empty(len(columns), np.intp), np.empty(len(columns))
    cdef index[::1] row = arrays[0], col = arrays[1]
    cdef double[::1] value = arrays[2]
    for n in range(len(columns)):
        k = at(G.start, column[n])
        if length(G, column[n]) == 1 and count[at(G.row, k)] == 1:
            row[found] = at(G.row, k)
            col[found] = column[n]
            value[found] = G.value[k]
            found += 1
    return arrays[0][:found], arrays[1][:found], arrays[2][:found]


def diagonal_signs(cones, matrix, columns):
    """For each of these columns of G, the sign that it would have as a semidefinite matrix, or 0 if it is none.

    The test is necessary only: no entry in a second-order cone, one sign on the linear rows and the diagonal,
    and no negative principal minor of order two.
    """
    cdef Workspace work = Workspace()
    cdef Columns G = work.columns(matrix)
    cdef index count = len(columns), linear = cones.linear, vector_rows = G.height - len(cones.row)
    cdef const index* column = work.indices(columns, count)
    cdef const index* row = work.indices(cones.row, 0)
    cdef const index* col = work.indices(cones.col, G.height - vector_rows)
    cdef double* sign = work.new_floats(count)
    cdef double* root = work.new_floats(cones.order)
    cdef index n, k, entry, first, last, reached
    for n in range(count):
        first = at(G.start, column[n])
        last = at(G.start, column[n] + 1)
        if first == last:
            continue
        sign[n] = 1.0 if G.value[first] > 0 else -1.0
        # Read backwards, a diagonal entry comes before the rest of its row, so most columns fail at once.
        reached = last
        for k in range(last - 1, first - 1, -1):
            entry = at(G.row, k) - vector_rows
            if entry >= 0 and row[entry] != col[entry]:
                if root[row[entry]] == 0:
                    sign[n] = 0.0
                    break
            elif linear <= at(G.row, k) < vector_rows or sign[n] * G.value[k] <= 0:
                sign[n] = 0.0
                break
            elif entry >= 0:
                root[col[entry]] = sqrt(fabs(G.value[k]))
            reached = k
        for k in range(reached, last):
            entry = at(G.row, k) - vector_rows
            if entry >= 0 and fabs(G.value[k]) > (1 + 1e-12) * root[row[entry]] * root[col[entry]]:
                sign[n] = 0.0
        for k in range(reached, last):
            if at(G.row, k) >= vector_rows:
                root[col[at(G.row, k) - vector_rows]] = 0.0
    return float_array(sign, count)


cdef struct Row:
    index count  # of its entries in the columns that are left
    index names  # the exclusive or of those columns, which names the last of them once it is alone


def unpeeled(parts):
    """The columns that are left when one that is alone in some row is removed, again and again.

    The parts are set one above another, and are read one at a time for as long as a column is left.
    """
    cdef Workspace work = Workspace()
    cdef Stack stack = stack_of(work, parts)
    cdef char* peeled = work.new_flags(stack.width)
    cdef Row** rows = <Row**>work.allocate(stack.count, sizeof(Row*))  # of the parts that have been read
    cdef index* lonely = work.new_indices(stack.width)
    cdef index p, q, i, j, k, done = 0, found = 0
    cdef Columns M
    cdef Row* row
    for p in range(stack.count):
        M = stack.part[p]
        if found == stack.width or _has_two_full_columns(M, peeled):
            continue
        rows[p] = <Row*>work.allocate(M.height, sizeof(Row))
        for j in range(M.width):
            for k in range(at(M.start, j), at(M.start, j if peeled[j] else j + 1)):
                row = &rows[p][at(M.row, k)]
                row.count += 1
                row.names ^= j
        for i in range(M.height):
            found = _note_if_alone(rows[p][i], peeled, lonely, found)
        while done < found < stack.width:
            j = lonely[done]
            done += 1
            for q in range(p + 1):
                M = stack.part[q]
                for k in range(at(M.start, j), at(M.start, j + 1 if rows[q] else j)):
                    row = &rows[q][at(M.row, k)]
                    row.count -= 1
                    row.names ^= j
                    found = _note_if_alone(row[0], peeled, lonely, found)
    return where(peeled, stack.width, False)


cdef inline index _note_if_alone(Row row, char* peeled, index* lonely, index found) noexcept:
    if row.count != 1 or peeled[row.names]:
        return found
    peeled[row.names] = True
    lonely[found] = row.names
    return found + 1


cdef bint _has_two_full_columns(Columns M, const char* peeled) noexcept:
    cdef index j, full = 0
    for j in range(M.width):
        full += length(M, j) == M.height and not peeled[j]
    return full >= 2
