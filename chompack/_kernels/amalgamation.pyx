"""Which columns of L D L' stay sparse, and how the others are joined into dense fronts.

The sparse columns are whole subtrees, at the bottom of the elimination tree. Above them, a front may join its elder
sibling or its parent. That saves the overhead of a front, and wastes arithmetic on the zeros that the union stores.
Along a band the waste grows as the square of the columns joined, and the cost for each column is least when the waste
equals the overhead. So a front grows until it does.
"""

from chompack._kernels.arena cimport NONE, index

# Nanoseconds for one factorization and the five solves that follow it.
cdef double FRONT = 400  # the calls and short loops of a front,
cdef double ROW = 6  # gathering and scattering one of its rows,
SCATTERED = 0.7  # an update through an index, by a front or by a sparse column,
cdef double DENSE_ENTRY = 2  # an entry of a front's panel,
FLOP = 0.04  # an operation on it,
cdef double SPARSE_ENTRY = 6  # and an entry of a sparse column

cdef enum:
    SHORT = 10  # a column with no more entries than this starts no front


cdef struct Group:  # of columns, filed under the last of them
    node columns  # 0 for a sparse column
    node separator
    unsigned int signature  # of the separator
    node joined  # the later column whose group took this one in, or NONE
    node youngest, elder  # the last of the fronts that are this column's children, and the sibling before this one
    bint is_bound  # to stay a front
    double waste
    double sparse_cost  # if its columns were sparse


cdef inline double overhead(double separator) noexcept nogil:
    return FRONT + ROW * separator + SCATTERED * separator * separator / 2


cdef inline double arithmetic(double columns, double separator) noexcept nogil:
    """The sum of DENSE_ENTRY w + FLOP w^2 over the columns, whose lengths w are evenly spaced about their mean."""
    cdef double mean = separator + (columns + 1) / 2
    return columns * (DENSE_ENTRY * mean + FLOP * (mean * mean + (columns * columns - 1) / 12))


cdef double front_cost(double columns, double separator) noexcept nogil:
    return overhead(separator) + arithmetic(columns, separator)


cdef Grouping group_columns(Arena arena, Elimination L, const char* needs_front) except *:
    """`needs_front` is by the nodes of the graph."""
    cdef Arena scratch = Arena()
    cdef Group* groups = <Group*>scratch.take(L.order, sizeof(Group))
    cdef Grouping grouping = Grouping(
        fronts=0, panel_size=0, front=arena.nodes(L.order), separator=arena.nodes(L.order), is_exact=True
    )
    cdef Group* group
    cdef node j, count
    with nogil:
        for j in range(L.order):
            groups[j].youngest = NONE
        for j in range(L.order):
            group = &groups[j]
            count = L.count[j]
            group.is_bound = count - 1 > LONGEST_SPARSE or needs_front[L.permutation[j]]
            group.columns = group.is_bound or count > SHORT or group.youngest != NONE
            if group.columns == 0:
                continue
            group.separator = count - 1
            group.signature = L.signature[j]
            group.joined = group.elder = NONE
            group.waste = 0
            group.sparse_cost = count * (SPARSE_ENTRY + SCATTERED * (count - 1) / 2)
            if group.youngest != NONE:
                join_children(groups, j)
            if L.parent[j] != NONE and join_elder(groups, j, &groups[L.parent[j]], L.count[L.parent[j]]):
                grouping.is_exact = False
        number_fronts(groups, L, &grouping)
    return grouping


cdef inline void join_children(Group* groups, node j) noexcept nogil:
    """The one with the longest separator first, since it is likely to add no zeros."""
    cdef node child = groups[j].youngest
    cdef node widest = child
    while child != NONE:
        if groups[child].separator > groups[widest].separator:
            widest = child
        child = groups[child].elder
    join(groups, widest, j, groups[j].separator)
    child = groups[j].youngest
    while child != NONE:
        if child != widest:
            join(groups, child, j, groups[j].separator)
        child = groups[child].elder


cdef inline bint join_elder(Group* groups, node j, Group* parent, node parent_count) noexcept nogil:
    """Unless they are twins, all that is known of the two separators is that they lie in the parent's column."""
    cdef Group* own = &groups[j]
    own.elder = parent.youngest
    parent.youngest = j
    if own.elder == NONE:
        return False
    cdef const Group* elder = &groups[own.elder]
    cdef bint are_twins = elder.signature == own.signature
    cdef node together = own.separator if are_twins else min(<index>elder.separator + own.separator, parent_count)
    if not join(groups, own.elder, j, together):
        return False
    own.elder = elder.elder
    if not are_twins:
        own.signature += elder.signature
    return True


cdef inline bint join(Group* groups, node early, node late, node separator) noexcept nogil:
    """Join the early group to the late one, with this separator, if that pays."""
    cdef Group* a = &groups[early]
    cdef Group* b = &groups[late]
    cdef double added = 0
    if a.separator != b.columns + separator:
        added = front_cost(a.columns + b.columns, separator) - front_cost(b.columns, b.separator)
        added -= arithmetic(a.columns, a.separator)
        if a.waste + added > overhead(a.separator):
            return False
    a.joined = late
    b.columns += a.columns
    b.separator = separator
    b.waste += a.waste + added
    b.sparse_cost += a.sparse_cost
    b.is_bound |= a.is_bound
    return True


cdef void number_fronts(Group* groups, Elimination L, Grouping* grouping) noexcept nogil:
    """A group with no front below it is dissolved if its columns cost less as sparse ones."""
    cdef Group* group
    cdef node j
    for j in range(L.order):
        group = &groups[j]
        grouping.front[j] = NONE
        if group.columns == 0:
            continue
        if group.joined != NONE:
            groups[group.joined].is_bound |= group.is_bound
        elif group.is_bound or group.sparse_cost > front_cost(group.columns, group.separator):
            grouping.front[j] = grouping.fronts
            grouping.separator[grouping.fronts] = group.separator
            grouping.fronts += 1
            grouping.panel_size += <double>group.columns * (group.columns + group.separator)
            if L.parent[j] != NONE:
                groups[L.parent[j]].is_bound = True
    for j in range(L.order - 1, -1, -1):
        if groups[j].columns and groups[j].joined != NONE:
            grouping.front[j] = grouping.front[groups[j].joined]
