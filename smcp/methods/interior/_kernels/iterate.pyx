"""A point of the homogeneous embedding, with its residuals."""

cimport cython
from libc.math cimport fabs, sqrt

from chompack._kernels.blas cimport add_multiple, inner_product
from smcp._kernels.memory cimport copied
from smcp._kernels.vectors cimport assign, clear, combine, multiple, norm
from smcp.kkt._kernels.program cimport Shape, load_variables, new_variables, vectors_of
from smcp.methods.interior import variables


@cython.final
cdef class Iterate:
    """rx = Px + A'y + G'z + c tau, ry = Ax - b tau and rz = Gx + s - h tau."""

    def __init__(self, program, point, double step=0, str phase=""):
        self.data = program.compiled
        self.memory = Memory()
        self.step = step
        self.phase = phase
        cdef Shape shape = self.data.shape
        self.at = new_variables(shape, self.memory)
        self.rx = self.memory.doubles(shape.n + shape.p + shape.m)
        self.ry = self.rx + shape.n
        self.rz = self.ry + shape.p
        self.Px = self.memory.doubles(shape.n)
        self.Gz = self.memory.doubles(shape.n)
        load_variables(point, shape, &self.at)
        self.measure()

    @property
    def point(self):
        """A copy."""
        return variables.Variables(*vectors_of(&self.at, self.data.shape), self.at.tau, self.at.kappa)

    @property
    def residuals(self):
        """Copies of rx, ry and rz."""
        cdef Shape shape = self.data.shape
        return copied(shape.n, self.rx), copied(shape.p, self.ry), copied(shape.m, self.rz)

    cdef int measure(self) except -1 nogil:
        cdef index n = self.data.shape.n, p = self.data.shape.p, m = self.data.shape.m
        cdef Variables at = self.at
        multiple(p, -at.tau, self.data.b, self.ry)
        combine(m, 1, at.s, -at.tau, self.data.h, self.rz)
        clear(n, self.Gz)
        self.data.G.add_products(1, at.x, self.rz, at.z, self.Gz)
        assign(n, self.Gz, self.rx)
        self.data.A.add_products(1, at.x, self.ry, at.y, self.rx)
        self.dual_ray_norm = norm(n, self.rx)
        if self.data.P is not None:
            clear(n, self.Px)
            self.data.P.add_image(1, at.x, self.Px)
            add_multiple(n, 1, self.Px, self.rx)
            self.quadratic = inner_product(n, at.x, self.Px)
            self.Px_norm = norm(n, self.Px)
        add_multiple(n, at.tau, self.data.c, self.rx)

        self.rx_norm = norm(n, self.rx)
        self.ry_norm = norm(p, self.ry)
        self.rz_norm = norm(m, self.rz)
        self.x_norm = norm(n, at.x)
        self.y_norm = norm(p, at.y)
        self.s_norm = norm(m, at.s)
        self.z_norm = norm(m, at.z)
        self.cost = inner_product(n, self.data.c, at.x)
        self.bound = inner_product(m, self.data.h, at.z) + inner_product(p, self.data.b, at.y)
        self.gap = inner_product(m, at.s, at.z)
        self.value_size = at.tau + fabs(self.cost) + fabs(self.bound) + self.quadratic / at.tau
        self.relative_gap = self.gap / at.tau / self.value_size
        return 0

    cdef double primal_ray_norm(self) noexcept nogil:
        """The greatest norm of Px, Ax and Gx + s."""
        cdef double of_equalities = norm_of_sum(self.data.shape.p, self.ry, self.at.tau, self.data.b)
        return max(self.Px_norm, of_equalities, norm_of_sum(self.data.shape.m, self.rz, self.at.tau, self.data.h))


cdef double norm_of_sum(index n, const double* u, double weight, const double* v) noexcept nogil:
    cdef double total = 0
    cdef index i
    for i in range(n):
        total += (u[i] + weight * v[i]) * (u[i] + weight * v[i])
    return sqrt(total)
