"""The analysis of a sparse L D L' factorization: where everything lies, so that no later step has to search.

The factor is one array. The sparse columns come first, one after another, and then a column-major panel for each
front. A block is a sparse column or a front. Blocks are numbered in that order, so a parent comes after its children.
"""

cimport cython
from libc.stdint cimport INT32_MAX
from libc.string cimport memset

from chompack._kernels.adjacency cimport Graph, from_edges, narrowed, widened
from chompack._kernels.amalgamation cimport LONGEST_SPARSE, Grouping, group_columns
from chompack._kernels.arena cimport NONE
from chompack._kernels.elimination cimport Elimination, eliminate
from chompack._kernels.ordering cimport best_elimination


cdef enum:
    WINDOW = 4096  # sparse columns are sorted within stretches of the postorder, whose data stay in the cache


cdef struct Block:
    node* rows
    index updates  # of a sparse column, where those of its next row go
    node parent
    node latest_row, place  # the last row that it has been given, and where that lies in it


cdef struct Column:
    index start  # the place in the factor of the first row of its block
    node block


cdef struct Entry:
    index number
    node column


cdef struct Rows:  # of the permuted lower triangle
    index* start
    Entry* entries


@cython.final
cdef class Plan:
    def __init__(self, const index[::1] row, const index[::1] col, const double[::1] signs, permutation=None,
                 element_start=None):
        """For the entries (row, col), in either triangle. Without a permutation, it finds one.

        With elements, the last entries are not values but their members, each paired with the element's first pivot.
        """
        cdef Arena scratch = Arena()
        cdef Graph graph = from_edges(scratch, signs.shape[0], row, col)
        cdef Elimination L
        if permutation is None:
            L = best_elimination(scratch, graph)
        else:
            L = eliminate(scratch, graph, narrowed(scratch, permutation))
        self.arena = Arena()
        self.order = graph.order
        self.entries = row.shape[0] - (0 if element_start is None else element_start[len(element_start) - 1])

        cdef char* needs_front = <char*>scratch.zeros(self.order, sizeof(char))
        cdef index p
        for p in range(self.entries, row.shape[0]):
            needs_front[col[p]] = True
        cdef Grouping grouping = group_columns(scratch, L, needs_front)
        if L.size + grouping.panel_size > INT32_MAX:  # the sparse columns address the factor in 32 bits
            grouping = group_columns(scratch, L, <char*>memset(needs_front, True, self.order))
        cdef node* sequence = pivot_sequence(scratch, L, grouping)

        cdef node* position = scratch.nodes(self.order)
        self.pivots = self.arena.nodes(self.order)
        self.signs = <double*>self.arena.take(self.order, sizeof(double))
        for p in range(self.order):
            self.pivots[p] = L.permutation[sequence[p]]
            self.signs[p] = signs[self.pivots[p]]
            position[self.pivots[p]] = p
            self.sparse_count += grouping.front[p] == NONE

        cdef Column* columns = <Column*>scratch.take(self.order, sizeof(Column))
        cdef Block* blocks = <Block*>scratch.take(self.sparse_count + grouping.fronts, sizeof(Block))
        cdef Rows rows = sorted_rows(scratch, row, col, self.order, position)
        self.front_count = grouping.fronts
        for p in range(self.order):
            columns[p].block = p if p < self.sparse_count else self.sparse_count + grouping.front[sequence[p]]
        link_blocks(self, L, sequence, position, columns, blocks)
        if not grouping.is_exact:
            count_separators(self, rows, columns, blocks, grouping.separator)
        lay_out_sparse(self, L, sequence, columns, blocks)
        lay_out_fronts(self, grouping, sequence, columns, blocks)
        fill_rows(self, rows, columns, blocks)
        finish_blocks(self, blocks)
        if element_start is not None:
            place_elements(self, element_start, col, position, columns)

    def permutation(self):
        return widened(self.pivots, self.order)


cdef node* pivot_sequence(Arena arena, Elimination L, Grouping grouping) except NULL:
    """The columns in their final order: the sparse ones by level and length, and then front by front.

    Columns of one level do not wait for each other, and a run of one length is a loop without surprises. Every column
    still follows its descendants, so each pivot has the value that the ordering meant it to have: a tiny regularized
    one is never moved ahead of the eliminations that would have enlarged it.
    """
    cdef node* level = arena.filled(L.order, 0)
    cdef node* length = arena.filled(L.order, 0)
    cdef node levels = 0, floor = 0, j
    for j in range(L.order):
        if j % WINDOW == 0:
            floor = levels
        if grouping.front[j] == NONE:
            length[j] = L.count[j] - 1
            level[j] = max(level[j], floor)
            levels = max(levels, level[j] + 1)
            if L.parent[j] != NONE:
                level[L.parent[j]] = max(level[L.parent[j]], level[j] + 1)
    for j in range(L.order):
        if grouping.front[j] != NONE:
            level[j] = levels + grouping.front[j]
    cdef node* by_length = sorted_by(arena, L.order, NULL, length, LONGEST_SPARSE + 1)
    return sorted_by(arena, L.order, by_length, level, levels + grouping.fronts)


cdef node* sorted_by(Arena arena, node count, const node* items, const node* key, node keys) except NULL:
    """A stable counting sort of a permutation, or of the identity."""
    cdef node* cursor = arena.filled(keys + 1, 0)
    cdef node* result = arena.nodes(count)
    cdef node item, k
    for item in range(count):
        cursor[key[item] + 1] += 1
    for k in range(keys):
        cursor[k + 1] += cursor[k]
    for k in range(count):
        item = items[k] if items else k
        result[cursor[key[item]]] = item
        cursor[key[item]] += 1
    return result


cdef int lay_out_sparse(Plan plan, Elimination L, const node* sequence, Column* columns, Block* blocks) except -1:
    cdef Run* runs = <Run*>plan.arena.take(plan.sparse_count, sizeof(Run))
    cdef index run_count = 0, updates = 0
    cdef node j, length
    for j in range(plan.sparse_count):
        length = L.count[sequence[j]] - 1
        if run_count == 0 or runs[run_count - 1].length != length:
            runs[run_count] = Run(length, 0)
            run_count += 1
        runs[run_count - 1].count += 1
        columns[j].start = plan.sparse_size
        blocks[j].updates = updates
        updates += length * (length + 1) // 2
        plan.sparse_size += length + 1
        plan.flops += (length + 1) * (length + 1)
    cdef node* rows = plan.arena.nodes(plan.sparse_size)
    for j in range(plan.sparse_count):
        blocks[j].rows = rows + columns[j].start
    plan.sparse = Columns(run_count, runs, rows, <uint32_t*>plan.arena.take(updates, sizeof(uint32_t)))
    plan.size = plan.factor_size = plan.sparse_size
    return 0


cdef int lay_out_fronts(Plan plan, Grouping grouping, const node* sequence, Column* columns, Block* blocks) except -1:
    plan.fronts = <Front*>plan.arena.zeros(plan.front_count, sizeof(Front))
    cdef Front* front
    cdef index indices = 0
    cdef node first = plan.sparse_count, j, k
    for j in range(plan.sparse_count, plan.order):
        plan.fronts[grouping.front[sequence[j]]].columns += 1
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        front.first = first
        front.separator = grouping.separator[k]
        front.width = front.columns + front.separator
        front.panel = plan.factor_size
        front.element = NONE
        for j in range(front.columns):
            columns[first + j].start = front.panel + <index>j * front.width
        first += front.columns
        plan.factor_size += <index>front.columns * front.width
        indices += front.width + front.separator
    cdef node* unused = plan.arena.nodes(indices)
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        front.rows = blocks[plan.sparse_count + k].rows = unused
        front.relative = unused + front.width
        unused = front.relative + front.separator
    return 0


cdef void link_blocks(
    Plan plan, Elimination L, const node* sequence, const node* position, const Column* columns, Block* blocks
) noexcept:
    """A block's parent is that of its last column."""
    cdef Block* block
    cdef node j, parent
    for j in range(plan.order):
        block = &blocks[columns[j].block]
        parent = L.parent[sequence[j]]
        block.parent = NONE if parent == NONE else columns[position[L.permutation[parent]]].block
        block.latest_row = block.place = NONE


cdef void count_separators(Plan plan, Rows rows, const Column* columns, Block* blocks, node* separator) noexcept:
    """By the walks of `fill_rows`."""
    cdef node i, k
    cdef index p
    memset(separator, 0, plan.front_count * sizeof(node))
    for i in range(plan.order):
        blocks[columns[i].block].latest_row = i
        for p in range(rows.start[i], rows.start[i + 1]):
            k = columns[rows.entries[p].column].block
            while blocks[k].latest_row != i:
                blocks[k].latest_row = i
                if k >= plan.sparse_count:
                    separator[k - plan.sparse_count] += 1
                k = blocks[k].parent
    for k in range(plan.sparse_count + plan.front_count):
        blocks[k].latest_row = NONE


cdef int fill_rows(Plan plan, Rows rows, const Column* columns, Block* blocks) except -1:
    """Row i joins the blocks on the paths from its entries up to its own block.

    The rows are taken in turn. So each block's come out sorted, and the place of (i, j) is always the latest of j's.
    """
    cdef Arena scratch = Arena()
    cdef node* reached = scratch.nodes(plan.order)
    plan.targets = <index*>plan.arena.take(rows.start[plan.order], sizeof(index))
    cdef Block* block
    cdef Front* front
    cdef node i, j, k, count, q
    cdef index p
    with nogil:
        for i in range(plan.order):
            append_row(&blocks[columns[i].block], i)
            count = 0
            for p in range(rows.start[i], rows.start[i + 1]):
                j = rows.entries[p].column
                k = columns[j].block
                while blocks[k].latest_row != i:
                    append_row(&blocks[k], i)
                    reached[count] = k
                    count += 1
                    k = blocks[k].parent
                plan.targets[rows.entries[p].number] = latest_place(columns[j], blocks)
            for q in range(count):
                block = &blocks[reached[q]]
                if reached[q] < plan.sparse_count:
                    for k in range(block.place):
                        plan.sparse.updates[block.updates + k] = latest_place(columns[block.rows[1 + k]], blocks)
                    block.updates += block.place
                else:
                    front = &plan.fronts[reached[q] - plan.sparse_count]
                    front.relative[block.place - front.columns] = blocks[block.parent].place
    return 0


cdef inline void append_row(Block* block, node i) noexcept nogil:
    block.latest_row = i
    block.place += 1
    block.rows[block.place] = i


cdef inline index latest_place(Column column, const Block* blocks) noexcept nogil:
    return column.start + blocks[column.block].place


cdef Rows sorted_rows(
    Arena arena, const index[::1] row, const index[::1] col, node order, const node* position
) except *:
    cdef Rows rows
    rows.start = <index*>arena.zeros(order + 2, sizeof(index))
    rows.entries = <Entry*>arena.take(row.shape[0], sizeof(Entry))
    cdef index* cursor = rows.start + 1  # where a row goes on, and in the end where the next one starts
    cdef node i, j
    cdef index p
    for p in range(row.shape[0]):
        cursor[max(position[row[p]], position[col[p]]) + 1] += 1
    for i in range(order):
        cursor[i + 1] += cursor[i]
    for p in range(row.shape[0]):
        i = max(position[row[p]], position[col[p]])
        j = min(position[row[p]], position[col[p]])
        rows.entries[cursor[i]] = Entry(p, j)
        cursor[i] += 1
    return rows


cdef void finish_blocks(Plan plan, const Block* blocks) noexcept:
    """Count what the fronts hold, and put all rows in the user's numbering, in which a solve works in place."""
    cdef node* rows = <node*>plan.sparse.rows
    cdef const Block* block
    cdef Front* front
    cdef index p, length
    cdef node k
    for p in range(plan.sparse_size):
        rows[p] = plan.pivots[rows[p]]
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        block = &blocks[plan.sparse_count + k]
        front.parent = NONE if block.parent == NONE else block.parent - plan.sparse_count
        plan.widest = max(plan.widest, front.width)
        for p in range(front.width):
            front.rows[p] = plan.pivots[front.rows[p]]
        for length in range(front.separator + 1, front.width + 1):
            plan.size += length
            plan.flops += <double>length * length


cdef int place_elements(
    Plan plan, const index[::1] start, const index[::1] col, const node* position, const Column* columns
) except -1:
    """Each goes to the front of its first pivot, whose column has all its members."""
    cdef index count = start.shape[0] - 1, e, p
    cdef node* relative = plan.arena.nodes(start[count])
    cdef Element* element
    cdef Front* front
    cdef Column column
    plan.elements = <Element*>plan.arena.take(count, sizeof(Element))
    for e in range(count):
        column = columns[position[col[plan.entries + start[e]]]]
        front = &plan.fronts[column.block - plan.sparse_count]
        element = &plan.elements[e]
        element.order = start[e + 1] - start[e]
        element.value = plan.triangle_size
        element.relative = relative + start[e]
        element.following = front.element
        front.element = e
        plan.triangle_size += <index>element.order * (element.order + 1) // 2
        for p in range(start[e], start[e + 1]):
            relative[p] = plan.targets[plan.entries + p] - column.start
    return 0
