"""Weighted least squares on equations with one node and one column each:  constant + u[node] + v[column] = 0.

For given u, the best v takes the weighted mean out of each column's residuals. So conjugate gradients run on u alone,
and need half the steps that they would on both (Curtis and Reid, 1972).
"""

from libc.math cimport fabs
from libc.string cimport memset

from chompack._kernels.blas cimport add_multiple, inner_product
from smcp._kernels.pointers cimport allocate

# An equation adds  weight (1 - weight / its column's total)  to the Hessian's diagonal, as the column follows its node.
cdef double FOLLOWING = 0.9  # the preconditioner has this much of that, so that none of its entries vanishes


cdef class LeastSquares:
    """The caller fills in the equations, column by column, and the blends."""

    def __init__(self, index unknowns, index columns, index most_blends, index most_equations):
        self.memory = Memory()
        self.unknowns = unknowns
        self.columns = columns
        self.blend = <Blend*>allocate(self.memory, most_blends, sizeof(Blend))
        self.start = self.memory.indices(columns + 1)
        self.node = <int*>allocate(self.memory, most_equations, sizeof(int))
        self.weight = <float*>allocate(self.memory, most_equations, sizeof(float))
        self.residual = <float*>allocate(self.memory, most_equations, sizeof(float))
        self.work = self.memory.doubles(5 * (unknowns + most_blends) + columns)

    cdef void fill_blends(self, double* values) noexcept nogil:
        """From the values of the unknowns."""
        cdef Blend blend
        cdef index k
        for k in range(self.blends):
            blend = self.blend[k]
            values[self.unknowns + k] = blend.share * values[blend.first] + (1 - blend.share) * values[blend.second]

    cdef int lower(self, double* u, double* v, int steps, double tolerance) noexcept nogil:
        """Change u, v and the residuals, until no unknown alone would move by the tolerance. Returns the steps."""
        cdef index nodes = self.unknowns + self.blends, n = self.unknowns, i
        cdef double* inverse_diagonal = self.work
        cdef double* descent = inverse_diagonal + nodes
        cdef double* change = descent + nodes
        cdef double* direction = change + nodes
        cdef double* image = direction + nodes
        cdef double* inverse_total = image + nodes  # of each column's weights
        cdef double product, previous = 1, ratio, curvature
        cdef int taken = 0
        memset(self.work, 0, 4 * nodes * sizeof(double))

        begin(self, v, inverse_total, descent, inverse_diagonal)
        while taken < steps:
            for i in range(n):
                image[i] = descent[i] * inverse_diagonal[i]
            if is_within(image, n, tolerance):
                break
            product = inner_product(n, descent, image)
            ratio = product / previous
            for i in range(n):
                direction[i] = image[i] + ratio * direction[i]
            multiply(self, inverse_total, direction, image)
            curvature = inner_product(n, direction, image)
            if not curvature > 0:
                break
            add_multiple(n, product / curvature, direction, change)
            add_multiple(n, -product / curvature, image, descent)
            previous = product
            taken += 1
        if taken:
            add_multiple(n, 1, change, u)
            finish(self, v, inverse_total, change)
        return taken


cdef inline bint is_within(const double* u, index n, double tolerance) noexcept nogil:
    cdef index i
    for i in range(n):
        if fabs(u[i]) > tolerance:
            return False
    return True


cdef void begin(LeastSquares system, double* v, double* inverse_total, double* descent,
                double* diagonal) noexcept nogil:
    """Centre the columns for new weights. Find minus the gradient in u, and the inverse of the preconditioner."""
    cdef const int* node = system.node
    cdef const float* weight = system.weight
    cdef float* residual = system.residual
    cdef double total, mean
    cdef index i, j, k
    for j in range(system.columns):
        total = mean = 0
        for k in range(system.start[j], system.start[j + 1]):
            total += weight[k]
            mean += weight[k] * residual[k]
        inverse_total[j] = 1 / total if total > 0 else 0
        mean *= inverse_total[j]
        v[j] -= mean
        for k in range(system.start[j], system.start[j + 1]):
            residual[k] -= <float>mean
            descent[node[k]] -= weight[k] * residual[k]
            diagonal[node[k]] += weight[k] * (1 - FOLLOWING * weight[k] * inverse_total[j])
    fold_blends(system, descent)
    fold_blends(system, diagonal)
    for i in range(system.unknowns):
        diagonal[i] = 1 / diagonal[i] if diagonal[i] > 0 else 0


cdef void finish(LeastSquares system, double* v, const double* inverse_total, double* change) noexcept nogil:
    """Add a change of u to the residuals, and centre the columns again."""
    cdef const int* node = system.node
    cdef double mean
    cdef index j, k
    system.fill_blends(change)
    for j in range(system.columns):
        mean = 0
        for k in range(system.start[j], system.start[j + 1]):
            mean += system.weight[k] * change[node[k]]
        mean *= inverse_total[j]
        v[j] -= mean
        for k in range(system.start[j], system.start[j + 1]):
            system.residual[k] += <float>(change[node[k]] - mean)


cdef void multiply(LeastSquares system, const double* inverse_total, double* u, double* image) noexcept nogil:
    """By the Hessian: each equation gives its node  weight (u[node] - the weighted mean of u in its column)."""
    cdef const int* node = system.node
    cdef const float* weight = system.weight
    cdef double mean
    cdef index j, k
    system.fill_blends(u)
    memset(image, 0, (system.unknowns + system.blends) * sizeof(double))
    for j in range(system.columns):
        mean = 0
        for k in range(system.start[j], system.start[j + 1]):
            mean += weight[k] * u[node[k]]
        mean *= inverse_total[j]
        for k in range(system.start[j], system.start[j + 1]):
            image[node[k]] += weight[k] * (u[node[k]] - mean)
    fold_blends(system, image)


cdef inline void fold_blends(LeastSquares system, double* values) noexcept nogil:
    """The transpose of `fill_blends`."""
    cdef Blend blend
    cdef index k
    for k in range(system.blends):
        blend = system.blend[k]
        values[blend.first] += blend.share * values[system.unknowns + k]
        values[blend.second] += (1 - blend.share) * values[system.unknowns + k]
