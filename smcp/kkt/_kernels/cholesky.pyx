"""Method 1: form the Schur complement M = P + G' H G and factor it."""

import numpy as np

from chompack._kernels.blas cimport Matrix, index, matrix, syrk
from smcp._kernels.maps cimport Piece, Stack
from smcp._kernels.memory cimport Memory
from smcp._kernels.vectors cimport assign, clear, multiple
from smcp.kkt._kernels.dense cimport Equalities, Triangle, backward, forward
from smcp.kkt._kernels.kkt cimport Sides, Solver
from smcp.kkt._kernels.program cimport Shape, Variables
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP


cdef class Cholesky(Solver):
    """If `is_small`, G' H G is F'F for F = R G, a column at a time. Otherwise `contribute` forms it."""

    cdef Memory memory
    cdef Triangle triangle
    cdef Equalities equalities
    cdef bint is_small
    cdef double seconds  # of the factorisation
    cdef Matrix G, F, weighted
    cdef double* P

    def __init__(self, program, bint is_small):
        self.data = program.compiled
        self.keeps_slack = True
        self.is_small = is_small
        cdef Shape shape = self.data.shape
        self.memory = Memory()
        self.triangle = Triangle(shape.n)
        self.seconds = <double>FLOP * (shape.n / 3.0 + shape.p) * shape.n * shape.n
        if shape.p:
            self.equalities = Equalities(self.as_array(program.A))
            self.weighted = matrix(self.memory.doubles(shape.n * shape.p), shape.n, shape.p, max(shape.n, 1))
        if is_small:
            self.keep_columns(program.G, program.P)

    @property
    def M(self):
        return self.triangle.array

    def contribute(self, scaling):
        """Write P + G' H G to both triangles of M."""
        raise NotImplementedError

    cdef object as_array(self, Piece A):
        if A.is_dense:
            return A.matrix
        columns = np.zeros((A.columns, A.rows))
        A.write_columns(<double*>Memory().data_of(columns), A.rows)
        return columns.T

    cdef int keep_columns(self, Stack G, Piece P) except -1:
        cdef index n = G.columns, m = G.rows, top = 0
        cdef Piece piece
        self.G = matrix(self.memory.doubles(m * n), m, n, max(m, 1))
        self.F = matrix(self.memory.doubles(m * n), m, n, max(m, 1))
        for piece in G.pieces:
            piece.write_columns(self.G.data + top, m)
            top += piece.rows
        self.P = self.memory.doubles(n * n)
        if P is not None:
            P.write_columns(self.P, n)
        return 0

    cdef int decompose(self) except -1 nogil:
        cdef index n = self.G.cols, m = self.G.rows, j
        if self.is_small:
            assign(n * n, self.P, self.triangle.L.data)
            for j in range(n):
                self.data.cone.factor(self.G.data + j * m, self.F.data + j * m)
            if m and n:
                syrk(1, self.F, True, 1, self.triangle.L)
            return self.factor_formed()
        with gil:
            self.contribute(self.data.cone.scaling())
            with parallel.wide(self.seconds), nogil:
                self.factor_formed()
        return 0

    cdef int factor_formed(self) except -1 nogil:
        cdef Matrix M = self.triangle.L
        if self.equalities is None:
            return self.triangle.factor(not self.is_small)
        self.equalities.weigh(M.data, M.stride + 1, self.weighted.data)
        if M.rows:
            syrk(1, self.weighted, False, 1, M)
        self.triangle.factor(False)
        return self.equalities.take_factor(M)

    cdef int substitute(self, Sides b, Variables* d) except -1 nogil:
        """M dx + A'dy = bx + G'H bz and A dx = by. Then ds = bz - G dx and dz = -H ds."""
        cdef Shape shape = self.data.shape
        assign(shape.n, b.x, d.x)
        if b.z:
            self.data.cone.hessian(b.z, d.z)
            self.data.G.add_adjoint(1, d.z, d.x)
            assign(shape.m, b.z, d.s)
        else:
            clear(shape.m, d.s)
        forward(self.triangle.L, d.x)
        if self.equalities is not None:
            self.equalities.eliminate(d.x, b.y, d.y)
        backward(self.triangle.L, d.x)
        self.data.G.add_image(-1, d.x, d.s)
        self.data.cone.hessian(d.s, d.z)
        multiple(shape.m, -1, d.z, d.z)
        return 0
