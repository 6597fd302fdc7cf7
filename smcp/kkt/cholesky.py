"""Method 1: form the Schur complement P + G' H G and factor it."""

from functools import cached_property

import numpy as np

from chompack.arrays import Floats
from smcp import parallel
from smcp._kernels import matrices
from smcp._kernels.matrices import substitute
from smcp.cones.product import Joint
from smcp.cones.rows import add_factored
from smcp.costs import FLOP
from smcp.kkt.dense import Equalities, factor_in_place
from smcp.kkt.protocol import Solution
from smcp.maps import dense
from smcp.program import MatrixProgram


class CholeskySolver:
    name = "cholesky"
    keeps_slack = True

    def __init__(self, program: MatrixProgram) -> None:
        self.program = program
        self.M = np.empty((len(program.c),) * 2, order="F")
        self.equalities = Equalities(dense(program.A.matrix))

    @cached_property
    def _quadratic(self) -> Floats | float:
        return 0.0 if self.program.P is None else np.triu(dense(self.program.P.matrix)).T

    def factor(self, scaling: Joint) -> None:
        self.scaling, M = scaling, self.M
        M[:] = self._quadratic
        for share, part in zip(self.program.shares, scaling.parts, strict=True):
            share.add_to(M, part)
        if len(self.program.b):
            add_factored(M, self.equalities.weighted_rows(M.diagonal()))
        matrices.fold(M)
        with parallel.wide(FLOP * (len(M) / 3 + len(self.program.b)) * M.size):
            factor_in_place(M)
            self.equalities.factor(M)

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        G = self.program.G
        if bz is not None:
            bx = bx + G.transpose(self.scaling.apply(bz))
        w, dy = self.equalities.project(substitute(self.M, bx), by)
        dx = substitute(self.M, w, transpose=True)
        ds = G.apply(-dx) if bz is None else bz - G.apply(dx)
        return Solution(dx, dy, ds, -self.scaling.apply(ds))
