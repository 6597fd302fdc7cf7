"""L D L' without pivoting, for matrices whose pivots have known signs.

The sparse columns go first, and each subtracts its updates from the factor itself. The rest is multifrontal. A front
with N columns and a separator of A rows is kept in two column-major pieces: its panel, (N + A) x N, which becomes
that part of L in place, and its update matrix, A x A. An element, a dense matrix on a few indices, is added to the
front that eliminates the first of them. The diagonal of the factor holds the inverse of D.
"""

from libc.string cimport memset

from chompack._kernels.arena cimport NONE, node
from chompack._kernels.blas cimport Matrix, matrix, part
from chompack._kernels.pivots cimport factor_panel, subtract_product
from chompack._kernels.plan cimport TOP, Columns, Element, Front


cdef extern from "columns.h" nogil:
    void factor_columns(const Columns* columns, double* factor, Pivots* pivots)


cdef extern from "panels.h" nogil:
    void scatter_add(index count, const double* x, const node* places, index scattered, double* y)


cdef enum:
    SHORT_RUN = 12  # a vector loop does not pay below this length


cdef struct Pieces:  # of a front
    Matrix panel, update


cdef void factor_sparse(Plan plan, const double* values, double* factor, Pivots* pivots) noexcept nogil:
    """Put the values in their places, and eliminate the sparse columns."""
    cdef const index* targets = plan.targets
    cdef index p
    memset(factor, 0, plan.factor_size * sizeof(double))
    for p in range(plan.entries):
        factor[targets[p]] += values[p]
    factor_columns(&plan.sparse, factor, pivots)


cdef void factor_fronts(Plan plan, int own, const double* triangles, Storage storage, Pivots* pivots) noexcept nogil:
    """Eliminate the fronts of one part. A front's update is passed on by its parent's part."""
    cdef const Front* front
    cdef const Front* parent
    cdef Pieces pieces, above
    cdef node k
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        pieces = pieces_of(front, storage)
        if front.part == own:
            if front.is_leaf:
                clear_lower(pieces.update)
            add_elements(plan.elements, front.element, triangles, pieces)
            eliminate(pieces, pivots, front.first, storage.scratch)
        if front.parent != NONE and plan.fronts[front.parent].part == own:
            above = pieces_of(&plan.fronts[front.parent], storage)
            if front.is_first_child:
                clear_lower(above.update)
            extend_add(pieces.update, front.relative, above)


cdef inline void eliminate(Pieces front, Pivots* pivots, index first, double* scratch) noexcept nogil:
    cdef index columns = front.panel.cols
    factor_panel(front.panel, pivots, first, scratch)
    if front.update.rows:
        subtract_product(part(front.panel, columns, 0, front.update.rows, columns), pivots.values + first, front.update, scratch)


cdef inline Pieces pieces_of(const Front* front, Storage storage) noexcept nogil:
    return Pieces(
        matrix(storage.factor + front.panel, front.columns + front.separator, front.columns, front.stride),
        matrix(storage.stacks + front.update, front.separator, front.separator, front.separator),
    )


cdef inline void clear_lower(Matrix square) noexcept nogil:
    cdef index j
    if square.rows <= 64:
        memset(square.data, 0, square.rows * square.rows * sizeof(double))
        return
    for j in range(square.rows):
        memset(square.data + j + j * square.stride, 0, (square.rows - j) * sizeof(double))


cdef inline double* column_of(Pieces front, index j) noexcept nogil:
    """To be indexed by the rows of the front, from j on."""
    cdef index in_panel = front.panel.cols
    if j < in_panel:
        return front.panel.data + j * front.panel.stride
    return front.update.data + (j - in_panel) * front.update.stride - in_panel


cdef inline void add_elements(const Element* elements, node e, const double* triangles, Pieces front) noexcept nogil:
    while e != NONE:
        add_element(elements[e].order, triangles + elements[e].value, elements[e].relative, front)
        e = elements[e].following


cdef void add_element(index order, const double* triangle, const node* relative, Pieces front) noexcept nogil:
    """Add a packed lower triangle to a front, in which its indices may come in any order."""
    cdef double* into
    cdef index i, j, own, sorted_from = order - 1
    while sorted_from > 0 and relative[sorted_from - 1] < relative[sorted_from]:
        sorted_from -= 1
    for j in range(order):
        own = relative[j]
        into = column_of(front, own)
        if j >= sorted_from:
            for i in range(j, order):
                into[relative[i]] += triangle[i]
        else:
            for i in range(j, order):
                if relative[i] >= own:
                    into[relative[i]] += triangle[i]
                else:
                    column_of(front, relative[i])[own] += triangle[i]
        triangle += order - j - 1


cdef void extend_add(Matrix U, const node* relative, Pieces parent) noexcept nogil:
    """Add U to the parent's front."""
    cdef index j, scattered = U.rows - 1  # the rows from this one on are consecutive there
    while scattered > 0 and relative[scattered - 1] + 1 == relative[scattered]:
        scattered -= 1
    if U.rows - scattered < SHORT_RUN:
        scattered = U.rows
    for j in range(U.cols):
        scatter_add(U.rows - j, U.data + j + j * U.stride, relative + j, max(scattered - j, 0), column_of(parent, relative[j]))
