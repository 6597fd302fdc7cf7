"""The base of every cone's kernel, the product of kernels, and the kernel of a cone that is written in Python."""

cimport cython

import numpy as np

from chompack.arrays import dot
from smcp._kernels.memory cimport copied, copy_from
from smcp._kernels.vectors cimport assign, combine

ExteriorError = np.linalg.LinAlgError


cdef class Kernel:
    """A kind of cone defines what raises NotImplementedError here. The defaults are those of a symmetric cone."""

    def __init__(self, cone):
        self.cone = cone
        self.size = cone.size
        self.symmetric = cone.symmetric
        self.memory = Memory()

    def scale_at(self, s, z):
        """Take the scaling of this pair, and return v. Raises ExteriorError."""
        cdef Memory memory = Memory()
        cdef const double* slack = memory.doubles_of(s, self.size)
        cdef const double* multiplier = memory.doubles_of(z, self.size)
        cdef double* v = memory.doubles(self.size)
        with nogil:
            if not self.admit(slack):
                raise ExteriorError("the slack is outside its cone")
            self.scale(slack, multiplier, v)
        return copied(self.size, v)

    def scaling(self):
        """The scaling point, as an `Interior` that later scalings leave alone."""
        return self.cone.from_factors(*self.factors())

    def impose(self, w):
        """Take the Hessian at this `Interior`. There is then no scaled space."""
        self.load(*self.cone.factors(w))

    def factors(self):
        """Copies of the arrays that `Cone.factors` would give."""
        raise NotImplementedError

    def load(self, *factors):
        raise NotImplementedError

    def stencil(self):
        """(row, col, signs) of a matrix on z, and then on unknowns whose elimination leaves -H^-1."""
        raise NotImplementedError

    cdef bint admit(self, const double* s) except -1 nogil:
        return self.contains_dual(s)

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        raise NotImplementedError

    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil:
        raise NotImplementedError

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        raise NotImplementedError

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        raise NotImplementedError

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        raise NotImplementedError

    cdef int image(self, const double* s, const double* z, double* image) except -1 nogil:
        if self.symmetric:
            assign(self.size, z, image)
            return 0
        return self.hessian(s, image)

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        raise NotImplementedError

    cdef int scaled(self, const double* ds, double* image) except -1 nogil:
        return self.factor(ds, image)

    cdef int scaled_dual(self, const double* dz, const double* total, const double* scaled,
                         double* image) except -1 nogil:
        if self.symmetric:
            combine(self.size, 1, total, -1, scaled, image)
        else:
            assign(self.size, dz, image)
        return 0

    cdef int unscaled(self, const double* u, double* image) except -1 nogil:
        return self.factor(u, image)

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        raise NotImplementedError

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        raise NotImplementedError

    cdef int recentre(self, Interval interval, double step, const double* a, const double* b,
                      double* u) except -1 nogil:
        raise NotImplementedError

    cdef int write_stencil(self, double* values) except -1 nogil:
        raise NotImplementedError


@cython.final
cdef class Product(Kernel):
    """Of a `smcp.cones.product.Product`."""

    def __init__(self, cone):
        cdef Kernel kernel
        super().__init__(cone)
        self.kernels = [each.kernel() for each in cone.cones]
        self.members = <void**>self.memory.indices(len(self.kernels))
        self.start = self.memory.indices(len(self.kernels) + 1)
        self.has_spectrum = self.is_compiled = True
        for kernel in self.kernels:
            self.has_spectrum &= kernel.has_spectrum
            self.is_compiled &= not isinstance(kernel, Interpreted)
            self.members[self.count] = <void*>kernel
            self.start[self.count + 1] = self.start[self.count] + kernel.size
            self.count += 1

    def scaling(self):
        if not self.joint_is_current:
            self.joint = self.cone.joined([kernel.scaling() for kernel in self.kernels])
            self.joint_is_current = True
        return self.joint

    def impose(self, w):
        for kernel, part in zip(self.kernels, w.parts):
            kernel.impose(part)
        self.joint = w
        self.joint_is_current = True

    cdef bint admit(self, const double* s) except -1 nogil:
        cdef index k
        for k in range(self.count):
            if not (<Kernel>self.members[k]).admit(s + self.start[k]):
                return False
        return True

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        cdef index k
        for k in range(self.count):
            if not (<Kernel>self.members[k]).contains_dual(z + self.start[k]):
                return False
        return True

    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil:
        cdef index k, i
        self.joint_is_current = False
        for k in range(self.count):
            i = self.start[k]
            (<Kernel>self.members[k]).scale(s + i, z + i, v + i)
        return 0

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            (<Kernel>self.members[k]).factor(u + self.start[k], image + self.start[k])
        return 0

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            (<Kernel>self.members[k]).hessian(u + self.start[k], image + self.start[k])
        return 0

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            (<Kernel>self.members[k]).inverse_hessian(u + self.start[k], image + self.start[k])
        return 0

    cdef int image(self, const double* s, const double* z, double* image) except -1 nogil:
        cdef index k, i
        for k in range(self.count):
            i = self.start[k]
            (<Kernel>self.members[k]).image(s + i, z + i, image + i)
        return 0

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        cdef index k
        for k in range(self.count):
            (<Kernel>self.members[k]).add_squares(of_point, of_inverse)
        return 0

    cdef int scaled(self, const double* ds, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            (<Kernel>self.members[k]).scaled(ds + self.start[k], image + self.start[k])
        return 0

    cdef int scaled_dual(self, const double* dz, const double* total, const double* scaled,
                         double* image) except -1 nogil:
        cdef index k, i
        for k in range(self.count):
            i = self.start[k]
            (<Kernel>self.members[k]).scaled_dual(dz + i, total + i, scaled + i, image + i)
        return 0

    cdef int unscaled(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            (<Kernel>self.members[k]).unscaled(u + self.start[k], image + self.start[k])
        return 0

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        cdef index k, i
        for k in range(self.count):
            i = self.start[k]
            (<Kernel>self.members[k]).quotient(target, a + i, b + i, u + i)
        return 0

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        cdef index k
        for k in range(self.count):
            least = (<Kernel>self.members[k]).inverse_step(u + self.start[k], dual, least)
        return least

    cdef int recentre(self, Interval interval, double step, const double* a, const double* b,
                      double* u) except -1 nogil:
        cdef index k, i
        for k in range(self.count):
            i = self.start[k]
            (<Kernel>self.members[k]).recentre(interval, step, a + i, b + i, u + i)
        return 0


@cython.final
cdef class Interpreted(Kernel):
    """It takes the GIL, and hands the cone copies, which the cone may keep."""

    cdef object slack, w, space

    def scaling(self):
        return self.w

    def impose(self, w):
        self.w = w

    def stencil(self):
        return self.cone.stencil()

    cdef object array(self, const double* u):
        return copied(self.size, u)

    cdef bint admit(self, const double* s) except -1 nogil:
        with gil:
            try:
                self.slack = self.cone.interior(self.array(s))
            except ExteriorError:
                return False
        return True

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        with gil:
            try:
                return self.cone.contains_dual(self.array(z))
            except ExteriorError:
                return False

    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil:
        with gil:
            multiplier = self.array(z)
            self.space = None  # its vectors are large
            self.w = self.cone.scaling(self.slack, multiplier)
            self.space = self.cone.scaled_space(self.slack, multiplier, self.w)
            return copy_from(self.space.point, self.size, v)

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        with gil:
            return copy_from(self.w.factor(self.array(u)), self.size, image)

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        with gil:
            return copy_from(self.w.adjoint(self.w.factor(self.array(u))), self.size, image)

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        with gil:
            return copy_from(self.w.solve(self.array(u)), self.size, image)

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        with gil:
            of_point[0] += <double>dot(self.w.point, self.w.point)
            of_inverse[0] += <double>dot(self.w.inverse, self.w.inverse)
        return 0

    cdef int scaled(self, const double* ds, double* image) except -1 nogil:
        if not self.symmetric:
            assign(self.size, ds, image)
            return 0
        with gil:
            return copy_from(self.space.scaled(self.array(ds)), self.size, image)

    cdef int unscaled(self, const double* u, double* image) except -1 nogil:
        if not self.symmetric:
            assign(self.size, u, image)
            return 0
        with gil:
            return copy_from(self.space.unscaled(self.array(u)), self.size, image)

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        with gil:
            return copy_from(self.space.quotient(target, self.array(a), self.array(b)), self.size, u)

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        with gil:
            search = self.space.inverse_dual_step if dual else self.space.inverse_step
            return max(least, <double>search(self.array(u), least))

    cdef int write_stencil(self, double* values) except -1 nogil:
        with gil:
            entries = self.cone.stencil_values(self.w)
            return copy_from(entries, len(entries), values)


def probe(Kernel kernel, str operation, *vectors, double number=0):
    """One operation of a kernel on arrays, for testing it. `number` is the target, or the least inverse step."""
    cdef Memory memory = Memory()
    cdef const double* u = memory.doubles_of(vectors[0], kernel.size)
    cdef double* image = memory.doubles(kernel.size)
    if operation in ("inverse_step", "inverse_dual_step"):
        return kernel.inverse_step(u, operation == "inverse_dual_step", number)
    if operation == "quotient":
        kernel.quotient(number, u, memory.doubles_of(vectors[1], kernel.size), image)
    elif operation == "factor":
        kernel.factor(u, image)
    elif operation == "hessian":
        kernel.hessian(u, image)
    elif operation == "inverse_hessian":
        kernel.inverse_hessian(u, image)
    elif operation == "scaled":
        kernel.scaled(u, image)
    elif operation == "unscaled":
        kernel.unscaled(u, image)
    else:
        raise ValueError(f"a kernel has no operation {operation!r}")
    return copied(kernel.size, image)
