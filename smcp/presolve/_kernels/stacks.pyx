"""New matrices in compressed columns from parts of others. Sorted indices stay sorted."""

from smcp.presolve._kernels.workspace cimport Output, at, entries, length, put


cdef Stack stack_of(Workspace work, parts) except *:
    """Parts that are None or have no rows are passed over."""
    cdef Stack stack = Stack(0, <Columns*>work.allocate(len(parts), sizeof(Columns)), 0, parts[0].shape[1])
    cdef Columns M
    for matrix in parts:
        M = work.columns(matrix)
        if M.height == 0:
            continue
        if M.width != stack.width:
            raise ValueError("the parts differ in width")
        stack.part[stack.count] = M
        stack.count += 1
        stack.height += M.height
    return stack


def stacked(parts, columns=None, rows=None):
    """The parts set one above another: the listed columns, and the rows that a mask keeps. By default, all."""
    cdef Workspace work = Workspace()
    cdef Stack stack = stack_of(work, parts)
    cdef index width = stack.width if columns is None else len(columns)
    cdef const index* chosen = NULL if columns is None else work.indices(columns, width)
    cdef index* place = NULL
    cdef index height = stack.height
    if rows is not None:
        place = work.new_indices(stack.height)
        height = _number(work.flags(rows, stack.height), stack.height, place)

    cdef index n, p, j, k, i, top, count = 0
    for p in range(stack.count):
        for n in range(width):
            count += length(stack.part[p], chosen[n] if chosen else n)
    cdef Output output = Output(height, width, count)
    cdef Columns M, S = output.M
    count = 0
    for n in range(width):
        j = chosen[n] if chosen else n
        top = 0
        for p in range(stack.count):
            M = stack.part[p]
            for k in range(at(M.start, j), at(M.start, j + 1)):
                i = place[top + at(M.row, k)] if place else top + at(M.row, k)
                put(S.row, count, i)
                S.value[count] = M.value[k]
                count += i >= 0
            top += M.height
        put(S.start, n + 1, count)
    return output.finished()


cdef index _number(const char* kept, index count, index* place) noexcept:
    """Give the kept places consecutive numbers, and the others -1. Returns how many are kept."""
    cdef index i, total = 0
    for i in range(count):
        place[i] = total if kept[i] else -1
        total += kept[i] != 0
    return total


def transposed(matrix, rows=None):
    """The matrix whose columns are these distinct rows, or all the rows."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    cdef index width = M.height if rows is None else len(rows)
    cdef const index* chosen = NULL if rows is None else work.indices(rows, width)
    cdef index* count = work.new_indices(M.height)
    cdef index i, j, k, n, total = 0
    for k in range(entries(M)):
        count[at(M.row, k)] += 1
    for n in range(width):
        total += count[chosen[n] if chosen else n]

    cdef Output output = Output(M.width, width, total)
    cdef Columns T = output.M
    cdef index* after = work.new_indices(M.height)  # one past the place of a row's next entry; zero if it has none
    for n in range(width):
        i = chosen[n] if chosen else n
        after[i] = at(T.start, n) + 1
        put(T.start, n + 1, at(T.start, n) + count[i])
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            i = at(M.row, k)
            if after[i]:
                put(T.row, after[i] - 1, j)
                T.value[after[i] - 1] = M.value[k]
                after[i] += 1
    return output.finished()
