"""Unfolded constraints with the products of their matrices, and a point's vectors in their rows."""

from libc.string cimport memcpy

from chompack._kernels.blas cimport index

from smcp.algebra.triangles import on_rows


cdef class System:
    def __init__(self, Grouped constraints not None, Terms M not None, Terms P):
        if M.rows != constraints.height or M.columns != constraints.width:
            raise ValueError("the constraints do not fit the cones and the cost")
        if P is not None and not P.rows == P.columns == constraints.width:
            raise ValueError("the quadratic term does not fit the cost")
        self.data = constraints
        self.rotated = constraints.rotated
        self.M = M
        self.P = P

    cdef double* slack_rows(self, Memory memory, point, const double* exact) except NULL:
        """The digits that a rotated cone's stored rows have lost come from the `exact` slack."""
        cdef double* s = memory.doubles(self.data.height)
        write_rows(memory, self.data.problem.cones, point.s, point.S, s)
        self.rotated.unfold_slack(s, exact)
        return s

    cdef double* multiplier_rows(self, Memory memory, point) except NULL:
        """z, and y after it."""
        cdef double* z = memory.doubles(self.data.height)
        cdef index equalities = self.data.height - self.data.inequalities
        write_rows(memory, self.data.problem.cones, point.z, point.Z, z)
        memcpy(z + self.data.inequalities, memory.doubles_of(point.y, equalities), equalities * sizeof(double))
        self.rotated.unfold_multiplier(z)
        return z


cdef int write_rows(Memory memory, cones, vector, triangle, double* rows) except -1:
    """The vector rows, and then a triangle's values on the cones' pattern."""
    cdef index split = cones.vector_rows, entries = len(cones.row)
    memcpy(rows, memory.doubles_of(vector, split), split * sizeof(double))
    if entries:
        memcpy(rows + split, memory.doubles_of(on_rows(triangle, cones), entries), entries * sizeof(double))
    return 0
