"""Method 1: form the Schur complement P + G' H G and factor it."""

from abc import ABC, abstractmethod

import numpy as np

from chompack.arrays import Floats, norm
from chompack.caching import cached
from smcp._kernels import matrices
from smcp._kernels.matrices import substitute
from smcp.algebra.maps import dense
from smcp.cones.product import Joint
from smcp.cones.schur.rows import add_factored
from smcp.kkt import paired
from smcp.kkt._kernels import single
from smcp.kkt.dense import Equalities, factor_in_place
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP


class Normal:
    """The assembly of M."""

    name = "cholesky"
    keeps_slack = True

    def __init__(self, program: MatrixProgram, M: Floats) -> None:
        self.program, self.M = program, M

    @cached
    def _quadratic(self) -> Floats | float:
        return 0.0 if self.program.P is None else np.triu(dense(self.program.P.matrix)).T

    def _assemble(self, scaling: Joint) -> Floats:
        """Each entry off the diagonal is the sum of its two places in M."""
        self.scaling = scaling
        self.M[:] = self._quadratic
        for contribution, part in zip(self.program.contributions, scaling.parts, strict=True):
            contribution.add_to(self.M, part)
        return self.M


class _Substituting(Normal, ABC):
    """The eliminations before and after a solve with M's factor."""

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        G = self.program.G
        if bz is not None:
            bx = bx + G.transpose(self.scaling.apply(bz))
        dx, dy = self._substitute(bx, by)
        ds = G.apply(-dx) if bz is None else bz - G.apply(dx)
        return Solution(dx, dy, ds, -self.scaling.apply(ds))

    @abstractmethod
    def _substitute(self, bx: Floats, by: Floats) -> tuple[Floats, Floats]: ...


class CholeskySolver(_Substituting):
    def __init__(self, program: MatrixProgram) -> None:
        super().__init__(program, np.empty((len(program.c),) * 2, order="F"))
        self.equalities = Equalities(dense(program.A.matrix))
        self.shift = 0  # the place of the last one in SHIFTS. The next is seldom much smaller

    def factor(self, scaling: Joint) -> None:
        M = self._assemble(scaling)
        if len(self.program.b):
            add_factored(M, self.equalities.weighted_rows(M.diagonal()))
        matrices.fold(M)
        with parallel.wide(FLOP * (len(M) / 3 + len(self.program.b)) * M.size):
            self.shift = factor_in_place(M, max(self.shift - 1, 0))
            self.equalities.factor(M)

    def _substitute(self, bx: Floats, by: Floats) -> tuple[Floats, Floats]:
        w, dy = self.equalities.project(substitute(self.M, bx), by)
        return substitute(self.M, w, transpose=True), dy


class SingleCholesky(_Substituting):
    """The same with a factor in single precision, which takes half the time. The program may have no equalities."""

    def __init__(self, double: CholeskySolver) -> None:
        """The two share their storage."""
        super().__init__(double.program, double.M)

    def factor(self, scaling: Joint) -> None:
        M = self._assemble(scaling)
        with parallel.wide(FLOP * len(M) * M.size / 6), np.errstate(all="ignore"):
            self.scale = 1 / np.sqrt(M.diagonal())
            single.load(M, self.scale)
            loaded = M.T.view(np.float32).T[len(M) :]
            if not (paired.factor(loaded) if paired.is_worthwhile(len(M)) else single.factor(M)):
                raise np.linalg.LinAlgError("the Schur complement has no factor in single precision")

    def _substitute(self, bx: Floats, by: Floats) -> tuple[Floats, Floats]:
        scaled = self.scale * bx
        size = norm(scaled) or 1.0
        x = (scaled / size).astype(np.float32)
        single.solve(self.M, x)
        return size * self.scale * x, by
