"""Rows and columns that are multiples of one another, by a hash of their entries over the first."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from smcp.presolve._kernels.stacks cimport Stack, stack_of
from smcp.presolve._kernels.workspace cimport Columns, Workspace, at, float_array, index, index_array, where

cdef enum:
    DROPPED_BITS = 30  # of a ratio's 52, so that rounding errors next to never change a hash
    ROUNDS = 3  # of comparisons among the columns that share a hash


cdef struct Line:  # what has been seen of a row or a column
    uint64_t hash
    double reciprocal  # of its first entry
    double size  # of its largest


cdef struct Vector:
    index count
    index* row
    double* value


cdef inline void _absorb(Line* line, index position, double value) noexcept:
    if line.size == 0:
        line.reciprocal = 1 / value
    line.size = max(line.size, fabs(value))
    cdef double ratio = value * line.reciprocal
    cdef uint64_t bits
    memcpy(&bits, &ratio, 8)
    bits = (bits + 0x15555555ULL) >> DROPPED_BITS  # it steps at two thirds of a unit, far from any short number
    line.hash = ((line.hash << 23 | line.hash >> 41) ^ bits ^ (<uint64_t>position << 34)) * 0x9E3779B97F4A7C15ULL


cdef index* _first_alike(Workspace work, const Line* lines, index count) except NULL:
    """For each line, the first that has its hash. An empty one is like no other."""
    cdef int bits = 1
    while (<index>1 << bits) < 2 * count:
        bits += 1
    cdef index n, slot, mask = (<index>1 << bits) - 1
    cdef index* table = work.new_indices(mask + 1)  # one more than the number of a line
    cdef index* first = work.new_indices(count)
    for n in range(count):
        first[n] = n
        if lines[n].size == 0:
            continue
        slot = lines[n].hash >> (64 - bits)
        while table[slot] and lines[table[slot] - 1].hash != lines[n].hash:
            slot = (slot + 1) & mask
        if table[slot]:
            first[n] = table[slot] - 1
        else:
            table[slot] = n + 1
    return first


def facing_rows(G, h, index linear, double thin):
    """The linear rows of Gx <= h whose multiples may leave no more than a thin slab between them."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(G)
    cdef const double* side = work.floats(h, linear)
    cdef Line* lines = <Line*>work.allocate(linear, sizeof(Line))
    cdef index i, j, k
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            i = at(M.row, k)
            if i >= linear:
                break
            _absorb(&lines[i], j, M.value[k])
    cdef const index* first = _first_alike(work, lines, linear)

    # Divided by its largest entry, with the sign of its first, a row bounds g'x from above or from below.
    cdef double* top = work.new_floats(linear)
    cdef double* bottom = work.new_floats(linear)
    for i in range(linear):
        top[i] = INFINITY
        bottom[i] = -INFINITY
        if lines[i].reciprocal > 0:
            top[first[i]] = min(top[first[i]], side[i] / lines[i].size)
        elif lines[i].reciprocal < 0:
            bottom[first[i]] = max(bottom[first[i]], -side[i] / lines[i].size)
    cdef char* facing = work.new_flags(linear)
    for i in range(linear):
        j = first[i]
        facing[i] = top[j] < INFINITY and top[j] - bottom[j] <= 2 * thin * max(fabs(top[j]), 1)
    return where(facing, linear, True)


def multiples(parts, among, ignored, cost, double same):
    """(column, leader, factor) for `proportional_columns`."""
    cdef Workspace work = Workspace()
    cdef Stack stack = stack_of(work, parts)
    cdef index n, k, count = len(among)
    cdef const index* column = work.indices(among, count)
    cdef const double* costs = NULL if cost is None else work.floats(cost, stack.width)
    cdef char* skipped = work.new_flags(stack.height)
    cdef const index* rows
    if ignored is not None:
        rows = work.indices(ignored, len(ignored))
        for k in range(len(ignored)):
            skipped[rows[k]] = True

    cdef Vector own = Vector(0, work.new_indices(stack.height + 1), work.new_floats(stack.height + 1))
    cdef Line* lines = <Line*>work.allocate(count, sizeof(Line))
    for n in range(count):
        _gather(stack, skipped, costs, column[n], &own)
        for k in range(own.count):
            _absorb(&lines[n], own.row[k], own.value[k])
    cdef const index* first = _first_alike(work, lines, count)
    cdef index* following = work.new_indices(count)  # the next with the same hash, or zero
    for n in range(count - 1, -1, -1):
        if first[n] != n:
            following[n] = following[first[n]]
            following[first[n]] = n

    # Each column is compared with the largest that has its hash. Those that differ try again among themselves.
    cdef Vector largest = Vector(0, work.new_indices(stack.height + 1), work.new_floats(stack.height + 1))
    cdef index* pending = work.new_indices(count)
    cdef index* members = work.new_indices(count)
    cdef index* leaders = work.new_indices(count)
    cdef double* factors = work.new_floats(count)
    cdef index waiting, differing, leader, before, found = 0
    for n in range(count):
        if first[n] != n or not following[n]:
            continue
        waiting = _chain(following, n, pending)
        for _ in range(ROUNDS):
            if waiting < 2:
                break
            leader = _largest(lines, pending, waiting)
            _gather(stack, skipped, costs, column[leader], &largest)
            before = found
            differing = 0
            for k in range(waiting):
                _gather(stack, skipped, costs, column[pending[k]], &own)
                factors[found] = _factor(own, largest, same)
                if factors[found]:
                    members[found] = column[pending[k]]
                    leaders[found] = column[leader]
                    found += 1
                else:
                    pending[differing] = pending[k]
                    differing += 1
            waiting = differing
            if found == before + 1:
                found = before
    return index_array(members, found), index_array(leaders, found), float_array(factors, found)


cdef inline void _gather(Stack stack, const char* skipped, const double* cost, index j, Vector* vector) noexcept:
    """Column j without the skipped rows, with its cost beneath it."""
    cdef index p, k, top = 0, count = 0
    cdef Columns M
    for p in range(stack.count):
        M = stack.part[p]
        for k in range(at(M.start, j), at(M.start, j + 1)):
            vector.row[count] = top + at(M.row, k)
            vector.value[count] = M.value[k]
            count += not skipped[top + at(M.row, k)]
        top += M.height
    if cost and cost[j] != 0:
        vector.row[count] = top
        vector.value[count] = cost[j]
        count += 1
    vector.count = count


cdef index _chain(const index* following, index n, index* members) noexcept:
    cdef index count = 1
    members[0] = n
    while following[n]:
        n = following[n]
        members[count] = n
        count += 1
    return count


cdef index _largest(const Line* lines, const index* among, index count) noexcept:
    cdef index k, best = among[0]
    for k in range(1, count):
        if lines[among[k]].size > lines[best].size:
            best = among[k]
    return best


cdef double _factor(Vector u, Vector v, double same) noexcept:
    """The f with u = f v, or zero."""
    if u.count != v.count:
        return 0
    cdef double f = u.value[0] / v.value[0]
    cdef index k
    for k in range(u.count):
        if u.row[k] != v.row[k] or not fabs(u.value[k] - f * v.value[k]) <= same * fabs(u.value[k]):
            return 0
    return f
