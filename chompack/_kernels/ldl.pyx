"""L D L' without pivoting, for matrices whose pivots have known signs.

The sparse columns go first, and each subtracts its updates from the factor itself. The rest is multifrontal. A front
with N columns and a separator of A rows is kept in two column-major pieces: its panel, (N + A) x N, which becomes
that part of L in place, and its update matrix, A x A. An element, a dense matrix on a few indices, is added to the
front that eliminates the first of them. The diagonal of the factor holds the inverse of D.
"""

from libc.math cimport M_SQRT1_2
from libc.string cimport memset

from chompack._kernels.amalgamation cimport FLOP, SCATTERED
from chompack._kernels.arena cimport NONE, node
from chompack._kernels.blas cimport Matrix, matrix, part
from chompack._kernels.pairs cimport LEAST_SHARED, run_pair
from chompack._kernels.pivots cimport factor_panel, is_small, subtract_product
from chompack._kernels.plan cimport Columns, Element, Front


cdef extern from "sparse_columns.h" nogil:
    void factor_columns(const Columns* columns, double* factor, Pivots* pivots)


cdef extern from "panels.h" nogil:
    ctypedef struct Target:
        const node* relative
        index columns
        double* panel
        double* update
        index panel_stride, update_stride
    double* target_column(const Target* to, index j)
    void pass_up(index m, index first, index end, index k, const double* l, index l_stride, const double* d, double* u,
                 bint is_zero, const Target* to)


cdef struct Passage:  # of the columns first:end of U - L D L' to the parent's front
    index first, end
    double* U
    bint is_zero  # U, which is then not read
    Matrix L
    const double* d
    Target target


cdef void factor_sparse(Plan plan, const double* values, double* factor, Pivots* pivots) noexcept nogil:
    """Put the values in their places, and eliminate the sparse columns."""
    cdef const index* targets = plan.targets
    cdef index p
    memset(factor, 0, plan.factor_size * sizeof(double))
    for p in range(plan.entries):
        factor[targets[p]] += values[p]
    factor_columns(&plan.sparse, factor, pivots)


cdef int factor_fronts(Plan plan, int own, const double* triangles, Storage storage, Pivots* pivots) except -1 nogil:
    """Eliminate the fronts of one part. A front's update is passed on by its parent's part."""
    cdef const Front* front
    cdef const Front* parent
    cdef Passage passage
    cdef node k
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        parent = NULL if front.parent == NONE else &plan.fronts[front.parent]
        passage.is_zero = False
        passage.L = matrix(storage.factor, front.separator, 0, front.width)
        passage.d = pivots.values + front.first
        if front.part == own:
            eliminate(front, parent, plan.elements, triangles, storage, pivots, &passage)
        if parent != NULL and parent.part == own:
            extend_add(front, parent, storage, passage)
    return 0


cdef inline int eliminate(
    const Front* front, const Front* parent, const Element* elements, const double* triangles, Storage storage,
    Pivots* pivots, Passage* passage,
) except -1 nogil:
    """A small product L D L' is left to the passage, if that follows at once."""
    cdef Matrix panel = matrix(storage.factor + front.panel, front.width, front.columns, front.width)
    cdef Matrix below = part(panel, front.columns, 0, front.separator, front.columns)
    cdef Matrix update = update_of(front, storage)
    cdef bint is_left = parent != NULL and parent.part == front.part and is_small(below, update)
    passage.is_zero = is_left and front.is_leaf and front.element == NONE
    if front.is_leaf and not passage.is_zero:
        clear_lower(update)
    add_elements(elements, front, triangles, storage)
    factor_panel(panel, pivots, front.first, storage.worker)
    if is_left:
        passage.L = below
    elif parent != NULL:
        subtract_product(below, passage.d, update, storage.worker)
    return 0


cdef inline int extend_add(const Front* front, const Front* parent, Storage storage, Passage left) except -1 nogil:
    """A large update goes in two pieces of equal area, which reach different columns of the parent."""
    cdef index order = front.separator
    cdef double nanoseconds = (SCATTERED + 2 * FLOP * left.L.cols) * order * order / 4
    if front.is_first_child:
        clear_lower(update_of(parent, storage))
    left.first = 0
    left.end = order
    left.U = storage.stacks + front.update
    left.target = target_in(parent, front.relative, storage)
    if nanoseconds < LEAST_SHARED:
        return pass_on(&left)
    cdef Passage right = left
    left.end = right.first = <index>((1 - M_SQRT1_2) * order)
    return run_pair(storage.worker.both, pass_on, &left, &right, nanoseconds)


cdef int pass_on(void* job) except -1 nogil:
    cdef const Passage* passage = <Passage*>job
    cdef Matrix L = passage.L
    pass_up(L.rows, passage.first, passage.end, L.cols, L.data, L.stride, passage.d, passage.U, passage.is_zero,
            &passage.target)
    return 0


cdef inline Matrix update_of(const Front* front, Storage storage) noexcept nogil:
    return matrix(storage.stacks + front.update, front.separator, front.separator, front.separator)


cdef inline Target target_in(const Front* front, const node* relative, Storage storage) noexcept nogil:
    return Target(
        relative=relative, columns=front.columns, panel=storage.factor + front.panel,
        update=storage.stacks + front.update, panel_stride=front.width, update_stride=front.separator,
    )


cdef inline void clear_lower(Matrix square) noexcept nogil:
    """And the entries just above the diagonal, which the kernels compute with: a stray subnormal there is slow."""
    cdef index j, top
    if square.rows <= 64:
        memset(square.data, 0, square.rows * square.rows * sizeof(double))
        return
    for j in range(square.rows):
        top = max(j - 7, 0)
        memset(square.data + top + j * square.stride, 0, (square.rows - top) * sizeof(double))


cdef inline void add_elements(
    const Element* elements, const Front* front, const double* triangles, Storage storage
) noexcept nogil:
    cdef node e = front.element
    while e != NONE:
        add_element(elements[e].order, triangles + elements[e].value, target_in(front, elements[e].relative, storage))
        e = elements[e].following


cdef void add_element(index order, const double* triangle, Target target) noexcept nogil:
    """Add a packed lower triangle to a front, in which its indices may come in any order."""
    cdef const node* relative = target.relative
    cdef double* into
    cdef index i, j, own, sorted_from = order - 1
    while sorted_from > 0 and relative[sorted_from - 1] < relative[sorted_from]:
        sorted_from -= 1
    for j in range(order):
        own = relative[j]
        into = target_column(&target, own)
        if j >= sorted_from:
            for i in range(j, order):
                into[relative[i]] += triangle[i]
        else:
            for i in range(j, order):
                if relative[i] >= own:
                    into[relative[i]] += triangle[i]
                else:
                    target_column(&target, relative[i])[own] += triangle[i]
        triangle += order - j - 1
