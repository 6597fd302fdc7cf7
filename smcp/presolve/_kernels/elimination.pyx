"""Null vectors of a sparse matrix, by Gaussian elimination within a budget.

The columns are taken in turn, the shortest first. From each, multiples of the remainders of the earlier ones are
subtracted until it is zero in their pivot rows:

    column[s] = remainder[s] + sum over t < s of multiplier[s][t] remainder[t].

A column that leaves no remainder is a combination of the others. One that leaves a small remainder waits for a later
round, so that the columns which are kept are far from dependent if any choice of them is.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.float cimport DBL_MIN
from libc.math cimport fabs, sqrt

from smcp.presolve._kernels.workspace cimport (
    Columns, Output, Workspace, at, entries, float_array, index, index_array, length, put,
)

cdef double THRESHOLD = 0.1  # a pivot is at least this fraction of the largest entry of its remainder
cdef double ROUND = 1e-2  # each round takes remainders that are smaller by this factor,
cdef double NOMINATED = 1e-10  # down to this, at which a column is tried on the data as a combination of the others


cdef struct Entry:
    index place
    double value


@cython.final
cdef class Vectors:
    """Sparse vectors, which are written one after another."""

    cdef index count, end, capacity
    cdef index* start
    cdef Entry* entry

    def __dealloc__(self):
        PyMem_Free(self.entry)

    cdef int append(self, index place, double value) except -1:
        cdef void* larger
        if self.end == self.capacity:
            larger = PyMem_Realloc(self.entry, (2 * self.capacity + 256) * sizeof(Entry))
            if not larger:
                raise MemoryError
            self.entry = <Entry*>larger
            self.capacity = 2 * self.capacity + 256
        self.entry[self.end] = Entry(place, value)
        self.end += 1
        return 0

    cdef void close(self) noexcept:
        self.count += 1
        self.start[self.count] = self.end

    cdef void abandon(self) noexcept:
        """Forget the vector that is being written."""
        self.end = self.start[self.count]


cdef Vectors _vectors(Workspace work, index most):
    cdef Vectors vectors = Vectors()
    vectors.start = work.new_indices(most + 1)
    return vectors


cdef struct Sum:  # a dense vector that knows which of its places have been touched
    double* value
    char* is_touched
    index* touched
    index count


cdef Sum _sum(Workspace work, index size) except *:
    return Sum(work.new_floats(size), work.new_flags(size), work.new_indices(size), 0)


cdef inline bint _add(Sum* x, index i, double term, double cancelled) noexcept:
    """Returns whether the place is new. What is left of terms that cancel is no entry."""
    cdef double total = x.value[i] + term
    x.value[i] = total if fabs(total) > cancelled * fabs(term) else 0
    if x.is_touched[i]:
        return False
    x.is_touched[i] = True
    x.touched[x.count] = i
    x.count += 1
    return True


cdef void _clear(Sum* x) noexcept:
    cdef index k
    for k in range(x.count):
        x.value[x.touched[k]] = 0
        x.is_touched[x.touched[k]] = False
    x.count = 0


cdef struct Heap:  # the least is at the top
    index* key
    index count


cdef inline void _push(Heap* heap, index key) noexcept:
    cdef index k = heap.count
    heap.count += 1
    while k and heap.key[(k - 1) // 2] > key:
        heap.key[k] = heap.key[(k - 1) // 2]
        k = (k - 1) // 2
    heap.key[k] = key


cdef inline index _pop(Heap* heap) noexcept:
    heap.count -= 1
    cdef index least = heap.key[0], last = heap.key[heap.count], k = 0, child = 1
    while child < heap.count:
        child += child + 1 < heap.count and heap.key[child + 1] < heap.key[child]
        if last <= heap.key[child]:
            break
        heap.key[k] = heap.key[child]
        k = child
        child = 2 * k + 1
    heap.key[k] = last
    return least


@cython.final
cdef class Elimination:
    """Of R M diag(1/scale), where R balances the rows and each column has norm 1.

    A null vector d must leave a residual of at most `tolerance` times its 1-norm.
    """

    cdef Workspace work
    cdef Columns M
    cdef double* row_scale
    cdef double* scale
    cdef double tolerance
    cdef index budget  # the operations that are left
    cdef index* crowd  # for each row, its entries in the remainders and in the columns still to come
    cdef index* step_after  # for each row, one more than the step of which it is the pivot row, or zero
    cdef Entry* pivot  # of each step
    cdef index* column_of  # each step
    cdef Vectors remainders, multipliers, directions
    cdef index* dependent  # for each direction: its column, |M d| in the matrix's own units, and its size
    cdef double* residual
    cdef double* size
    cdef Sum x, weights
    cdef Heap steps

    def __cinit__(self, matrix, double tolerance):
        cdef Workspace work = Workspace()
        cdef Columns M = work.columns(matrix)
        self.work = work
        self.M = M
        self.tolerance = tolerance
        self.crowd = work.new_indices(M.height)
        self.step_after = work.new_indices(M.height)
        self.pivot = <Entry*>work.allocate(M.width, sizeof(Entry))
        self.column_of = work.new_indices(M.width)
        self.remainders = _vectors(work, M.width)
        self.multipliers = _vectors(work, M.width)
        self.directions = _vectors(work, M.width)
        self.dependent = work.new_indices(M.width)
        self.residual = work.new_floats(M.width)
        self.size = work.new_floats(M.width)
        self.x = _sum(work, M.height)
        self.weights = _sum(work, M.width)
        self.steps = Heap(work.new_indices(M.width), 0)
        self.equilibrate()

    cdef int equilibrate(self) except -1:
        """The columns are normalised before R is chosen, so that their own scaling has no influence on it."""
        cdef Columns M = self.M
        cdef double* unit = self.work.new_floats(entries(M))
        self.row_scale = self.work.new_floats(M.height)
        self.scale = self.work.new_floats(M.width)
        cdef index i, j, k
        cdef double norm
        for j in range(M.width):
            for k in range(at(M.start, j), at(M.start, j + 1)):
                self.scale[j] = max(self.scale[j], fabs(M.value[k]))
            for k in range(at(M.start, j), at(M.start, j + 1)):
                i = at(M.row, k)
                unit[k] = M.value[k] / self.scale[j]
                self.row_scale[i] = max(self.row_scale[i], fabs(unit[k]), DBL_MIN)
                self.crowd[i] += 1
        for j in range(M.width):
            norm = 0
            for k in range(at(M.start, j), at(M.start, j + 1)):
                unit[k] /= self.row_scale[at(M.row, k)]
                norm += unit[k] * unit[k]
            norm = sqrt(norm)
            for k in range(at(M.start, j), at(M.start, j + 1)):
                unit[k] /= norm
            self.scale[j] *= norm
        self.M.value = unit
        return 0

    def settles(self, index budget):
        """Whether so many operations show each nonzero column to be independent of the others, or dependent."""
        cdef index* waiting = self.shortest_first()
        cdef index j, n, later, count = self.M.width
        cdef double largest, least = 1
        cdef bint is_clear = True
        self.budget = budget
        while count:
            least *= ROUND
            later = 0
            for n in range(count):
                j = waiting[n]
                if length(self.M, j) == 0:
                    continue
                largest = self.reduce(j)
                if self.budget < 0:
                    return False
                if largest <= NOMINATED:
                    is_clear &= self.find_direction(j)
                elif largest >= least:
                    self.keep(j, largest)
                else:
                    self.multipliers.abandon()
                    waiting[later] = j
                    later += 1
                _clear(&self.x)
            count = later
        return is_clear

    def found(self):
        """None, or the fields of `Dependencies`. What has been found holds even if the rest is not settled."""
        cdef Vectors d = self.directions
        if d.count == 0:
            return None
        cdef Output output = Output(self.M.width, d.count, d.end)
        cdef index n, k
        for n in range(d.count):
            for k in range(d.start[n], d.start[n + 1]):
                put(output.M.row, k, d.entry[k].place)
                output.M.value[k] = d.entry[k].value * self.scale[self.dependent[n]] / self.scale[d.entry[k].place]
            put(output.M.start, n + 1, d.start[n + 1])
        return (
            index_array(self.dependent, d.count),
            output.finished(),
            float_array(self.residual, d.count),
            float_array(self.scale, self.M.width),
            float_array(self.size, d.count),
        )

    cdef index* shortest_first(self) except NULL:
        cdef index* place = self.work.new_indices(self.M.height + 2)
        cdef index* order = self.work.new_indices(self.M.width)
        cdef index j
        for j in range(self.M.width):
            place[length(self.M, j) + 1] += 1
        for j in range(self.M.height):
            place[j + 1] += place[j]
        for j in range(self.M.width):
            order[place[length(self.M, j)]] = j
            place[length(self.M, j)] += 1
        return order

    cdef double reduce(self, index j) except -1:
        """Leave the remainder of column j in x, and write its multipliers. Returns its largest entry."""
        cdef Sum x = self.x
        cdef const index* step_after = self.step_after
        cdef const Entry* entry = self.remainders.entry
        cdef const index* start = self.remainders.start
        cdef double multiplier, largest = 0, cancelled = self.tolerance / 2
        cdef index i, k, s
        for k in range(at(self.M.start, j), at(self.M.start, j + 1)):
            i = at(self.M.row, k)
            if _add(&x, i, self.M.value[k], 0) and step_after[i]:
                _push(&self.steps, step_after[i] - 1)
        while self.steps.count:
            s = _pop(&self.steps)
            multiplier = x.value[self.pivot[s].place] / self.pivot[s].value
            x.value[self.pivot[s].place] = 0
            if multiplier == 0:
                continue
            self.multipliers.append(s, multiplier)
            self.budget -= 1 + start[s + 1] - start[s]
            for k in range(start[s], start[s + 1]):
                i = entry[k].place
                if _add(&x, i, -multiplier * entry[k].value, cancelled) and step_after[i]:
                    _push(&self.steps, step_after[i] - 1)
        for k in range(x.count):
            largest = max(largest, fabs(x.value[x.touched[k]]))
        self.budget -= 2 * x.count
        self.x = x
        return largest

    cdef int keep(self, index j, double largest) except -1:
        """Make a step of column j. Its pivot is in the row that the fewest others will meet."""
        cdef Sum x = self.x
        cdef index i, k, best = -1, s = self.remainders.count
        for k in range(at(self.M.start, j), at(self.M.start, j + 1)):
            self.crowd[at(self.M.row, k)] -= 1
        for k in range(x.count):
            i = x.touched[k]
            if not fabs(x.value[i]) >= THRESHOLD * largest:
                continue
            if best < 0 or self.crowd[i] < self.crowd[best]:
                best = i
            elif self.crowd[i] == self.crowd[best] and fabs(x.value[i]) > fabs(x.value[best]):
                best = i
        for k in range(x.count):
            i = x.touched[k]
            if i != best and x.value[i] != 0:
                self.remainders.append(i, x.value[i])
                self.crowd[i] += 1
        self.remainders.close()
        self.multipliers.close()
        self.pivot[s] = Entry(best, x.value[best])
        self.column_of[s] = j
        self.step_after[best] = s + 1
        return 0

    cdef bint find_direction(self, index j) except -1:
        """Write column j in terms of the columns kept, by back substitution. Returns whether the data confirms it."""
        cdef Vectors U = self.multipliers
        cdef index k, s
        cdef double weight
        for k in range(U.start[U.count], U.end):
            _add(&self.weights, U.entry[k].place, -U.entry[k].value, 0)
            _push(&self.steps, -U.entry[k].place)
        U.abandon()
        self.directions.append(j, 1)
        while self.steps.count:
            s = -_pop(&self.steps)
            weight = self.weights.value[s]
            if weight == 0:
                continue
            self.directions.append(self.column_of[s], weight)
            self.budget -= U.start[s + 1] - U.start[s]
            for k in range(U.start[s], U.start[s + 1]):
                if _add(&self.weights, U.entry[k].place, -weight * U.entry[k].value, self.tolerance / 2):
                    _push(&self.steps, -U.entry[k].place)
        _clear(&self.weights)
        return self.confirm(j)

    cdef bint confirm(self, index j) noexcept:
        cdef Vectors d = self.directions
        cdef index i, k, n
        cdef double size = 0, squares = 0, unscaled = 0
        _clear(&self.x)
        for n in range(d.start[d.count], d.end):
            size += fabs(d.entry[n].value)
            self.budget -= length(self.M, d.entry[n].place)
            for k in range(at(self.M.start, d.entry[n].place), at(self.M.start, d.entry[n].place + 1)):
                _add(&self.x, at(self.M.row, k), d.entry[n].value * self.M.value[k], 0)
        for k in range(self.x.count):
            i = self.x.touched[k]
            squares += self.x.value[i] ** 2
            unscaled += (self.x.value[i] * self.row_scale[i]) ** 2
        if not sqrt(squares) <= self.tolerance * size:
            d.abandon()
            return False
        cdef bint is_multiple = d.end - d.start[d.count] == 2  # then its coefficient is exact
        self.dependent[d.count] = j
        self.residual[d.count] = sqrt(unscaled) * self.scale[j]
        self.size[d.count] = 0 if is_multiple else size * self.scale[j]
        d.close()
        return True
