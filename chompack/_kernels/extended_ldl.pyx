"""The factorization of ldl.pyx and its solves, in double-double arithmetic.

A front is one square, which lives from the end of its first child to its own end.
"""

from libc.stdlib cimport calloc, free
from libc.string cimport memset

from chompack._kernels.arena cimport NONE, index, node
from chompack._kernels.plan cimport Columns, Element, Front


cdef extern from "double_double.h" nogil:
    ctypedef struct dd:
        double high, low
    dd dd_negative(dd a)
    dd dd_sum(dd a, dd b)
    dd dd_product(dd a, dd b)
    void dd_scale(index n, dd alpha, double* high, double* low)
    void dd_add_multiple(index n, dd alpha, const double* x_high, const double* x_low, double* y_high, double* y_low)
    dd dd_inner_product(index n, const double* x_high, const double* x_low, const double* y_high, const double* y_low)


cdef extern from "extended_columns.h" nogil:
    dd dd_inverse_pivot(Pivots* pivots, index j, dd pivot)
    void dd_factor_columns(const Columns* columns, double* factor, index apart, Pivots* pivots)
    void dd_forward_columns(const Columns* columns, const double* factor, index apart, double* x, index order)
    void dd_backward_columns(
        const Columns* columns, index size, const double* factor, index apart, double* x, index order
    )


cdef struct Vector:  # the low part of data[i] is data[i + apart]
    double* data
    index apart


cdef int factor(
    Plan plan, const double* values, const double* triangles, double* panels, Pivots* pivots
) except -1 nogil:
    cdef Vector L = Vector(panels, plan.factor_size)
    cdef index p
    memset(panels, 0, 2 * plan.factor_size * sizeof(double))
    for p in range(plan.entries):
        add(L, plan.targets[p], dd(values[p], 0))
    dd_factor_columns(&plan.sparse, L.data, L.apart, pivots)
    cdef double** squares = <double**>calloc(plan.front_count + 1, sizeof(double*))
    if squares == NULL:
        raise MemoryError
    try:
        factor_fronts(plan, triangles, L, squares, pivots)
    finally:
        for p in range(plan.front_count):
            free(squares[p])
        free(squares)
    return 0


cdef int factor_fronts(Plan plan, const double* triangles, Vector L, double** squares, Pivots* pivots) except -1 nogil:
    cdef const Front* front
    cdef const Front* parent
    cdef Vector F
    cdef node k
    for k in range(plan.front_count):
        front = &plan.fronts[k]
        F = as_vector(front, square_of(front, &squares[k]))
        assemble(front, shifted(L, front.panel), plan.elements, triangles, F)
        eliminate(front, F, shifted(L, front.panel), pivots)
        if front.parent != NONE:
            parent = &plan.fronts[front.parent]
            extend_add(front, F, as_vector(parent, square_of(parent, &squares[front.parent])), parent.width)
        free(squares[k])
        squares[k] = NULL
    return 0


cdef double* square_of(const Front* front, double** square) except NULL nogil:
    if square[0] == NULL:
        square[0] = <double*>calloc(<index>front.width * front.width, 2 * sizeof(double))
    if square[0] == NULL:
        with gil:
            raise MemoryError
    return square[0]


cdef inline Vector as_vector(const Front* front, double* square) noexcept nogil:
    return Vector(square, <index>front.width * front.width)


cdef void assemble(
    const Front* front, Vector panel, const Element* elements, const double* triangles, Vector F
) noexcept nogil:
    """Add the front's own entries and elements."""
    cdef index width = front.width, e = front.element, i, j, value
    cdef const node* places
    for i in range(front.columns * width):
        add(F, i, get(panel, i))
    while e != NONE:
        places = elements[e].relative
        value = elements[e].value
        for j in range(elements[e].order):
            for i in range(j, elements[e].order):
                add(F, max(places[i], places[j]) + width * min(places[i], places[j]), dd(triangles[value], 0))
                value += 1
        e = elements[e].following


cdef void eliminate(const Front* front, Vector F, Vector L, Pivots* pivots) noexcept nogil:
    """Column by column, each first updated by the pivots before it."""
    cdef index width = front.width, diagonal, i, j
    for j in range(width):
        diagonal = j + j * width
        for i in range(min(j, front.columns)):
            subtract(width - j, get(F, j + i * width), shifted(L, j + i * width), shifted(F, diagonal))
        if j < front.columns:
            put(L, diagonal, dd_inverse_pivot(pivots, front.first + j, get(F, diagonal)))
            for i in range(diagonal + 1, diagonal + width - j):
                put(L, i, get(F, i))
            dd_scale(width - j - 1, get(L, diagonal), L.data + diagonal + 1, L.data + diagonal + 1 + L.apart)


cdef void extend_add(const Front* front, Vector F, Vector parent, index parent_width) noexcept nogil:
    cdef index width = front.width, i, j
    cdef Vector U = shifted(F, front.columns * (width + 1))
    for j in range(front.separator):
        for i in range(j, front.separator):
            add(parent, front.relative[i] + parent_width * front.relative[j], get(U, i + j * width))


cdef void solve(Plan plan, double* panels, double* b, double* work) noexcept nogil:
    """The solution is rounded to double."""
    cdef Vector L = Vector(panels, plan.factor_size)
    cdef Vector x = Vector(work, plan.order)
    cdef Vector gathered = Vector(work + 2 * plan.order, plan.widest)
    cdef index j, k
    for j in range(plan.order):
        put(x, j, dd(b[j], 0))
    dd_forward_columns(&plan.sparse, L.data, L.apart, x.data, x.apart)
    for k in range(plan.front_count):
        forward(&plan.fronts[k], shifted(L, plan.fronts[k].panel), x, gathered)
    for k in range(plan.front_count - 1, -1, -1):
        backward(&plan.fronts[k], shifted(L, plan.fronts[k].panel), x, gathered)
    dd_backward_columns(&plan.sparse, plan.sparse_size, L.data, L.apart, x.data, x.apart)
    for j in range(plan.order):
        b[j] = get(x, j).high


cdef void forward(const Front* front, Vector L, Vector x, Vector gathered) noexcept nogil:
    """The front's columns of x = D^-1 L^-1 x."""
    cdef index width = front.width, diagonal, j
    for j in range(width):
        put(gathered, j, get(x, front.rows[j]))
    for j in range(front.columns):
        diagonal = j + j * width
        subtract(width - j - 1, get(gathered, j), shifted(L, diagonal + 1), shifted(gathered, j + 1))
        put(gathered, j, dd_product(get(gathered, j), get(L, diagonal)))
    for j in range(width):
        put(x, front.rows[j], get(gathered, j))


cdef void backward(const Front* front, Vector L, Vector x, Vector gathered) noexcept nogil:
    """The front's rows of x = L'^-1 x."""
    cdef index width = front.width, j
    cdef dd known
    for j in range(width):
        put(gathered, j, get(x, front.rows[j]))
    for j in range(front.columns - 1, -1, -1):
        known = inner_product(width - j - 1, shifted(L, j + 1 + j * width), shifted(gathered, j + 1))
        add(gathered, j, dd_negative(known))
        put(x, front.rows[j], get(gathered, j))


cdef inline Vector shifted(Vector x, index i) noexcept nogil:
    return Vector(x.data + i, x.apart)


cdef inline dd get(Vector x, index i) noexcept nogil:
    return dd(x.data[i], x.data[i + x.apart])


cdef inline void put(Vector x, index i, dd value) noexcept nogil:
    x.data[i], x.data[i + x.apart] = value.high, value.low


cdef inline void add(Vector x, index i, dd value) noexcept nogil:
    put(x, i, dd_sum(get(x, i), value))


cdef inline void subtract(index n, dd alpha, Vector x, Vector y) noexcept nogil:
    """y -= alpha x."""
    dd_add_multiple(n, dd_negative(alpha), x.data, x.data + x.apart, y.data, y.data + y.apart)


cdef inline dd inner_product(index n, Vector x, Vector y) noexcept nogil:
    return dd_inner_product(n, x.data, x.data + x.apart, y.data, y.data + y.apart)
