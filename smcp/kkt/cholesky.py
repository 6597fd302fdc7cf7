"""Method 1: form the Schur complement P + G' H G and factor it."""

import numpy as np

from chompack.arrays import Floats
from chompack.caching import cached
from smcp._kernels import matrices
from smcp.algebra.maps import dense
from smcp.cones.product import Joint
from smcp.cones.schur.rows import add_factored
from smcp.kkt import paired
from smcp.kkt._kernels import single
from smcp.kkt._kernels.cholesky import Cholesky
from smcp.kkt._kernels.dense import Equalities
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution, Traits
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP


class Normal:
    """The assembly of M, by each cone's own techniques."""

    name = "cholesky"
    traits = Traits()
    keeps_slack = True

    def __init__(self, program: MatrixProgram, M: Floats) -> None:
        self.program = program
        self.M = M

    @cached
    def _quadratic(self) -> Floats | float:
        return 0.0 if self.program.P is None else np.triu(dense(self.program.P.matrix)).T

    def assemble(self, scaling: Joint) -> Floats:
        """Each entry off the diagonal is the sum of its two places in M."""
        self.scaling = scaling
        self.M[:] = self._quadratic
        for contribution, part in zip(self.program.contributions, scaling.parts, strict=True):
            contribution.add_to(self.M, part)
        return self.M


class CholeskySolver(Cholesky):
    name = Normal.name
    traits = Normal.traits

    def __init__(self, program: MatrixProgram, is_small: bool = False) -> None:
        super().__init__(program, is_small)
        self.normal = Normal(program, self.M)

    def contribute(self, scaling: Joint) -> None:
        matrices.fold(self.normal.assemble(scaling))


class SingleCholesky(Normal):
    """The same with a factor in single precision, which takes half the time. It is of M with a unit diagonal."""

    def __init__(self, double: CholeskySolver) -> None:
        """The two share their storage."""
        program = double.normal.program
        super().__init__(program, double.M)
        self.equalities = Equalities(dense(program.A.matrix)) if len(program.b) else None

    def factor(self, scaling: Joint) -> None:
        M = self.assemble(scaling)
        if self.equalities:
            add_factored(M, self.equalities.weighted_rows(M.diagonal()))
        with parallel.wide(FLOP * len(M) * M.size / 6), np.errstate(all="ignore"):
            self.scale = 1 / np.sqrt(M.diagonal())
            single.load(M, self.scale)
            loaded = M.T.view(np.float32).T[len(M) :]
            if not (paired.factor(loaded) if paired.is_worthwhile(len(M)) else single.factor(M)):
                raise np.linalg.LinAlgError("the Schur complement has no factor in single precision")
            if self.equalities:
                self.equalities.border(self._substituted((self.equalities.A * self.scale).T, transposed=False))

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        G = self.program.G
        if bz is not None:
            bx = bx + G.transpose(self.scaling.apply(bz))
        w = self._substituted(self.scale * bx, transposed=False)
        dy = by
        if self.equalities:
            w, dy = self.equalities.project(w, by)
        dx = self.scale * self._substituted(w, transposed=True)
        ds = G.apply(-dx) if bz is None else bz - G.apply(dx)
        return Solution(dx, dy, ds, -self.scaling.apply(ds))

    def _substituted(self, right: Floats, transposed: bool) -> Floats:
        """Of a vector or of columns, each of which is first brought within the range of single precision."""
        size = abs(right).max(axis=0) + np.finfo(float).tiny
        rounded = np.asfortranarray((right / size).reshape(len(right), -1), np.float32)
        single.substitute(self.M, rounded, transposed)
        return rounded.reshape(right.shape).astype(float) * size
