"""The passes of the screen. A colour is a 64-bit hash, and sums of them are exact in any order."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from smcp.presolve._kernels.workspace cimport Columns, Workspace, at, float_array, index, index_array
from smcp.presolve.symmetry._kernels.mixing cimport mix

# A magnitude is rounded to 16 bits, after the addition of 2^-10 times the largest. Rounding errors then almost never
# part two equal values, nor a value from zero. The offset keeps short binary fractions from the edges of the bins.
cdef extern from *:
    const double FLOOR "(1.0 / 1024)"
    const uint64_t DROPPED_BITS "(52 - 16)"
    const uint64_t OFFSET "0x9E3779B97ULL"

cdef enum:
    SPREAD = 2  # an active variable whose entries have been seen to


cdef inline uint64_t rounded(double magnitude) noexcept nogil:
    cdef uint64_t bits
    magnitude += FLOOR
    memcpy(&bits, &magnitude, sizeof(double))
    return (bits + OFFSET) >> DROPPED_BITS


cdef inline uint64_t code(double value) noexcept nogil:
    """Of a value in units of the largest. It is zero for one that may be only rounding error."""
    return rounded(fabs(value)) - rounded(0)


cdef struct Scaled:  # a matrix, with a factor for each column and for each of its first rows
    Columns M
    double* column_factor
    double* row_factor
    index scaled_rows


cdef inline uint64_t code_at(const Scaled* S, index k, index i, index j) noexcept nogil:
    """Of the k-th stored entry, which is in row i and column j."""
    return code(S.M.value[k] * S.column_factor[j] * (S.row_factor[i] if i < S.scaled_rows else 1))


cdef inline double reciprocal(double largest) noexcept nogil:
    return 1 / largest if largest else 1


cdef void find_column_factors(Scaled* S, index first_row) noexcept nogil:
    cdef index j, k
    cdef double largest
    for j in range(S.M.width):
        largest = 0
        for k in range(at(S.M.start, j), at(S.M.start, j + 1)):
            if at(S.M.row, k) >= first_row:
                largest = max(largest, fabs(S.M.value[k]))
        S.column_factor[j] = reciprocal(largest)


cdef void find_row_factors(Scaled* S) noexcept nogil:
    cdef double* largest = S.row_factor
    cdef index i, j, k
    for j in range(S.M.width):
        for k in range(at(S.M.start, j), at(S.M.start, j + 1)):
            i = at(S.M.row, k)
            if i >= S.scaled_rows:
                break
            largest[i] = max(largest[i], fabs(S.M.value[k]) * S.column_factor[j])
    for i in range(S.scaled_rows):
        S.row_factor[i] = reciprocal(largest[i])


cdef void encode(const double* values, index count, const double* factor, index scaled, uint64_t* colour) noexcept:
    """The first so many values have a factor."""
    cdef double largest = 0
    cdef index k
    for k in range(count):
        largest = max(largest, fabs(values[k]) * (factor[k] if k < scaled else 1))
    cdef double unit = reciprocal(largest)
    for k in range(count):
        colour[k] = mix(code(values[k] * (factor[k] if k < scaled else 1) * unit))


cdef void add_product(const Scaled* S, const uint64_t* of_column, uint64_t* of_row) noexcept nogil:
    cdef index i, j, k
    for j in range(S.M.width):
        for k in range(at(S.M.start, j), at(S.M.start, j + 1)):
            i = at(S.M.row, k)
            of_row[i] += code_at(S, k, i, j) * of_column[j]


cdef inline index root(index* parent, index i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


cdef inline void join(index* parent, index i, index j) noexcept nogil:
    if parent[i] != parent[j]:
        i = root(parent, i)
        j = root(parent, j)
        parent[max(i, j)] = min(i, j)


@cython.final
cdef class Colours:
    """Of a problem's variables, equalities, rows and indices, and which of them no change of signs can make zero."""

    cdef Workspace work
    cdef Scaled G, A
    cdef index vector_rows, order
    cdef const index* row
    cdef const index* col
    cdef uint64_t* of_variable
    cdef uint64_t* of_equality
    cdef uint64_t* of_row  # zero for an entry without data
    cdef uint64_t* of_index
    cdef uint64_t* seen  # by each index
    cdef char* variable_is_active
    cdef char* equality_is_active
    cdef index* connected  # forests on the indices: by the pattern,
    cdef index* joined  # and by the entries of h and of the active variables
    cdef uint64_t* table  # of the colours that have been counted
    cdef uint64_t slots

    def __cinit__(self, problem):
        cdef Workspace work = Workspace()
        cones = problem.cones
        self.work = work
        self.vector_rows = cones.vector_rows
        self.order = cones.order
        self.G.M = work.columns(problem.G)
        self.A.M = work.columns(problem.A)
        cdef index variables = self.G.M.width, equalities = self.A.M.height, rows = self.G.M.height
        self.row = work.indices(cones.row, rows - self.vector_rows)
        self.col = work.indices(cones.col, rows - self.vector_rows)

        self.G.column_factor = self.A.column_factor = work.new_floats(variables)
        self.G.scaled_rows = cones.linear
        self.A.scaled_rows = equalities
        self.G.row_factor = work.new_floats(self.G.scaled_rows)
        self.A.row_factor = work.new_floats(equalities)
        find_column_factors(&self.G, self.vector_rows)
        find_row_factors(&self.G)
        find_row_factors(&self.A)

        self.of_variable = self._new_colours(variables)
        self.of_equality = self._new_colours(equalities)
        self.of_row = self._new_colours(rows)
        self.of_index = self._new_colours(self.order)
        self.seen = self._new_colours(self.order)
        encode(work.floats(problem.c, variables), variables, self.G.column_factor, variables, self.of_variable)
        encode(work.floats(problem.b, equalities), equalities, self.A.row_factor, equalities, self.of_equality)
        encode(work.floats(problem.h, rows), rows, self.G.row_factor, self.G.scaled_rows, self.of_row)
        self.slots = 2
        while self.slots < 2 * max(variables, equalities, self.order):
            self.slots *= 2
        self.table = self._new_colours(self.slots)
        self._begin(work.columns(problem.P))

    cdef uint64_t* _new_colours(self, index count) except NULL:
        return <uint64_t*>self.work.allocate(count, sizeof(uint64_t))

    cdef void _begin(self, Columns P) except *:
        """What has a cost or a right side is active. Variables and indices are factors, so their colours are odd."""
        cdef index k
        self.variable_is_active = self.work.new_flags(self.G.M.width)
        self.equality_is_active = self.work.new_flags(self.A.M.height)
        self.connected = self.work.new_indices(self.order)
        self.joined = self.work.new_indices(self.order)
        for k in range(self.G.M.width):
            self.variable_is_active[k] = self.of_variable[k] != 0 or (P.width and at(P.start, k) < at(P.start, k + 1))
            self.of_variable[k] = mix(self.of_variable[k] + 1) | 1
        for k in range(self.A.M.height):
            self.equality_is_active[k] = self.of_equality[k] != 0
        for k in range(self.order):
            self.connected[k] = self.joined[k] = k
            self.of_index[k] = 1
        for k in range(self.G.M.height - self.vector_rows):
            join(self.connected, self.row[k], self.col[k])
            if self.of_row[self.vector_rows + k]:
                join(self.joined, self.row[k], self.col[k])

    def factors(self):
        """Of the variables, of the linear rows and of the equalities."""
        return (
            float_array(self.G.column_factor, self.G.M.width),
            float_array(self.G.row_factor, self.G.scaled_rows),
            float_array(self.A.row_factor, self.A.scaled_rows),
        )

    def activate(self):
        """One pass that activates each variable with an entry in an active equality, or within a component.

        Its equalities become active, and its entries join their indices. Returns whether another pass may find more.
        """
        cdef index j, found = 0, left = 0
        for j in range(self.G.M.width):
            if self.variable_is_active[j] < SPREAD:
                if self.variable_is_active[j] or self._is_reached(j):
                    self._spread(j)
                    found += 1
                else:
                    left += 1
        return found > 0 and left > 0

    cdef bint _is_reached(self, index j) noexcept:
        cdef index i, k, entry
        for k in range(at(self.A.M.start, j), at(self.A.M.start, j + 1)):
            i = at(self.A.M.row, k)
            if self.equality_is_active[i] and code_at(&self.A, k, i, j):
                return True
        for k in range(at(self.G.M.start, j), at(self.G.M.start, j + 1)):
            i = at(self.G.M.row, k)
            entry = i - self.vector_rows
            if entry >= 0 and root(self.joined, self.row[entry]) == root(self.joined, self.col[entry]):
                if code_at(&self.G, k, i, j):
                    return True
        return False

    cdef void _spread(self, index j) noexcept:
        cdef index i, k, entry
        self.variable_is_active[j] = SPREAD
        for k in range(at(self.A.M.start, j), at(self.A.M.start, j + 1)):
            i = at(self.A.M.row, k)
            if code_at(&self.A, k, i, j):
                self.equality_is_active[i] = True
        for k in range(at(self.G.M.start, j), at(self.G.M.start, j + 1)):
            i = at(self.G.M.row, k)
            entry = i - self.vector_rows
            if entry >= 0 and self.joined[self.row[entry]] != self.joined[self.col[entry]]:
                if code_at(&self.G, k, i, j):
                    join(self.joined, self.row[entry], self.col[entry])

    def refine(self):
        """Rows and equalities see their variables, indices their entries, and then the variables see all of those."""
        cdef index k
        with nogil:
            add_product(&self.G, self.of_variable, self.of_row)
            add_product(&self.A, self.of_variable, self.of_equality)
            for k in range(self.vector_rows):
                self.of_row[k] = mix(self.of_row[k])
            for k in range(self.A.M.height):
                self.of_equality[k] = mix(self.of_equality[k])
            self._refine_indices()
            for k in range(self.G.M.width):
                self.of_variable[k] = mix(self.of_variable[k] + self._seen_by(k)) | 1

    cdef void _refine_indices(self) noexcept nogil:
        """Each sees the sum of its entries' colours, each times that of the entry's other index."""
        cdef uint64_t* of_entry = self.of_row + self.vector_rows
        cdef uint64_t* of_index = self.of_index
        cdef uint64_t* seen = self.seen
        cdef const index* row = self.row
        cdef const index* col = self.col
        cdef uint64_t own, in_column
        cdef index j, k = 0, entries = self.G.M.height - self.vector_rows
        for j in range(self.order):
            of_entry[k] = mix(of_entry[k] + 1)  # a column begins on the diagonal
            in_column = of_entry[k]
            k += 1
            while k < entries and col[k] == j:
                own = mix(of_entry[k])
                of_entry[k] = own
                seen[row[k]] += own * of_index[j]
                in_column += own * of_index[row[k]]
                k += 1
            seen[j] += in_column
        for j in range(self.order):
            of_index[j] = mix(of_index[j] + seen[j]) | 1
            seen[j] = 0

    cdef uint64_t _seen_by(self, index j) noexcept nogil:
        cdef uint64_t own, total = 0
        cdef index i, k, entry
        for k in range(at(self.G.M.start, j), at(self.G.M.start, j + 1)):
            i = at(self.G.M.row, k)
            entry = i - self.vector_rows
            own = self.of_row[i]
            if entry >= 0:
                own *= self.of_index[self.row[entry]] * self.of_index[self.col[entry]]
            total += code_at(&self.G, k, i, j) * own
        for k in range(at(self.A.M.start, j), at(self.A.M.start, j + 1)):
            i = at(self.A.M.row, k)
            total += code_at(&self.A, k, i, j) * mix(self.of_equality[i] + 1)
        return total

    cdef bint _is_new(self, uint64_t colour) noexcept:
        colour |= 1
        cdef uint64_t k = (colour >> 1) & (self.slots - 1)
        while self.table[k] and self.table[k] != colour:
            k = (k + 1) & (self.slots - 1)
        cdef bint is_new = self.table[k] == 0
        self.table[k] = colour
        return is_new

    cdef index _count(self, const uint64_t* colour, const char* is_active, index count) noexcept:
        cdef index k, distinct = 0
        memset(self.table, 0, self.slots * sizeof(uint64_t))
        for k in range(count):
            distinct += is_active[k] and self._is_new(colour[k])
        return distinct

    def active(self):
        """The number of active variables and equalities."""
        cdef index k, count = 0
        for k in range(self.G.M.width):
            count += self.variable_is_active[k] != 0
        for k in range(self.A.M.height):
            count += self.equality_is_active[k]
        return count

    def unknowns(self):
        """The number of colours of the active variables and equalities."""
        cdef index variables = self._count(self.of_variable, self.variable_is_active, self.G.M.width)
        return variables + self._count(self.of_equality, self.equality_is_active, self.A.M.height)

    def cells(self):
        """At the least index of each component of the active entries, how many colours it is the first to have."""
        cdef Workspace work = Workspace()
        cdef index* count = work.new_indices(self.order)
        cdef index i
        memset(self.table, 0, self.slots * sizeof(uint64_t))
        for i in range(self.order):
            count[root(self.joined, i)] += self._is_new(self.of_index[i])
        return index_array(count, self.order)

    def orders(self, bint of_active=False):
        """At the least index of each component of the pattern, or of the active entries, its order."""
        cdef Workspace work = Workspace()
        cdef index* count = work.new_indices(self.order)
        cdef index i
        for i in range(self.order):
            count[root(self.joined if of_active else self.connected, i)] += 1
        return index_array(count, self.order)

    def of_indices(self):
        """Their colours, none of which is zero."""
        return index_array(<index*>self.of_index, self.order).view("uint64")
