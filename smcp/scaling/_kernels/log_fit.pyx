"""Weighted least squares on equations with one node and one column each:  constant + u[node] + v[column] = 0.

For given u, the best v takes the weighted mean out of each column's residuals. So conjugate gradients run on u alone,
and need half the steps that they would on both (Curtis and Reid, 1972).
"""

from libc.math cimport fabs
from libc.string cimport memset


cdef class LeastSquares:
    """The caller fills in the equations, column by column, and the blends."""

    def __init__(self, index unknowns, index columns, index most_blends, index most_equations):
        self.arena = Arena()
        self.unknowns = unknowns
        self.columns = columns
        self.blend = <Blend*>self.arena.allocate(most_blends, sizeof(Blend))
        self.start = <index*>self.arena.allocate(columns + 1, sizeof(index))
        self.node = <int*>self.arena.allocate(most_equations, sizeof(int))
        self.weight = <float*>self.arena.allocate(most_equations, sizeof(float))
        self.residual = <float*>self.arena.allocate(most_equations, sizeof(float))
        self.work = self.arena.zeros(5 * (unknowns + most_blends) + columns)

    cdef void fill_blends(self, double* values) noexcept nogil:
        """From the values of the unknowns."""
        cdef Blend blend
        cdef index k
        for k in range(self.blends):
            blend = self.blend[k]
            values[self.unknowns + k] = blend.share * values[blend.first] + (1 - blend.share) * values[blend.second]

    cdef void lower(self, double* u, double* v, int steps, double tolerance) noexcept nogil:
        """Change u, v and the residuals, until no unknown alone would move by the tolerance."""
        cdef index nodes = self.unknowns + self.blends, i, j, k
        cdef double* diagonal = self.work
        cdef double* descent = diagonal + nodes
        cdef double* direction = descent + nodes
        cdef double* image = direction + nodes
        cdef double* change = image + nodes
        cdef double* inverse_total = change + nodes  # of each column's weights
        cdef double largest, product, previous = 1, ratio, step, curvature
        memset(self.work, 0, 5 * nodes * sizeof(double))

        begin(self, v, inverse_total, descent, diagonal)
        for _ in range(steps):
            largest = product = 0
            for i in range(self.unknowns):
                largest = max(largest, fabs(descent[i] * diagonal[i]))
                product += descent[i] * descent[i] * diagonal[i]
            if not largest > tolerance:
                break
            self.taken += 1
            ratio = product / previous
            for i in range(self.unknowns):
                direction[i] = descent[i] * diagonal[i] + ratio * direction[i]
            multiply(self, inverse_total, direction, image)
            curvature = 0
            for i in range(self.unknowns):
                curvature += direction[i] * image[i]
            if not curvature > 0:
                break
            step = product / curvature
            for i in range(self.unknowns):
                change[i] += step * direction[i]
                descent[i] -= step * image[i]
            previous = product

        for i in range(self.unknowns):
            u[i] += change[i]
        self.fill_blends(change)
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                self.residual[k] += change[self.node[k]]
            v[j] -= centre(self, j, inverse_total[j])


cdef inline double centre(LeastSquares system, index j, double inverse_total) noexcept nogil:
    """Take the weighted mean out of a column's residuals, and return it."""
    cdef double total = 0
    cdef index k
    for k in range(system.start[j], system.start[j + 1]):
        total += system.weight[k] * system.residual[k]
    cdef float mean = total * inverse_total
    for k in range(system.start[j], system.start[j + 1]):
        system.residual[k] -= mean
    return mean


cdef void begin(LeastSquares system, double* v, double* inverse_total, double* descent, double* diagonal) noexcept nogil:
    """Centre the columns for new weights. Find minus the gradient in u, and the inverse of a diagonal preconditioner."""
    cdef double total
    cdef index i, j, k
    for j in range(system.columns):
        total = 0
        for k in range(system.start[j], system.start[j + 1]):
            total += system.weight[k]
        inverse_total[j] = 1 / total if total > 0 else 0
        v[j] -= centre(system, j, inverse_total[j])
        for k in range(system.start[j], system.start[j + 1]):
            descent[system.node[k]] -= system.weight[k] * system.residual[k]
            diagonal[system.node[k]] += system.weight[k]
    fold_blends(system, descent)
    fold_blends(system, diagonal)
    for i in range(system.unknowns):
        diagonal[i] = 1 / diagonal[i] if diagonal[i] > 0 else 0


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
