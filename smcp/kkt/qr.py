"""Method 2: a QR factorisation of R G, which never squares the condition number."""

import numpy as np
from scipy.linalg import lapack

from chompack.arrays import Floats, Indices
from smcp._kernels.matrices import substitute
from smcp.algebra.maps import dense
from smcp.cones.product import Joint
from smcp.kkt._kernels.dense import Equalities
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution, Traits
from smcp.kkt.shifts import pivoted_factor
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP

BLOCK = 32


def _square_root(P: Floats) -> Floats:
    """Rows F with F' F = P."""
    L, pivots, rank = pivoted_factor(np.array(P.T, order="F"))
    return np.triu(L.T[:rank])[:, np.argsort(pivots)]


class QRSolver:
    """Factors the stack of R G, a square root of P and the weighted equalities as Q L'.

    A column that the first factorisation finds dependent gets a row of its own, which holds its variable still.
    """

    name = "qr"
    traits = Traits(orthogonal=True)
    keeps_slack = True

    def __init__(self, program: MatrixProgram, height: int | None = None) -> None:
        """`height` is the number of rows that `_write` fills."""
        self.program, self.height, columns = program, program.cone.size if height is None else height, len(program.c)
        self.root = np.zeros((0, columns)) if program.P is None else _square_root(dense(program.P.matrix))
        self.equalities = Equalities(dense(program.A.matrix))
        self.rows = np.empty((max(self.height + len(self.root) + len(program.b), columns), columns), order="F")
        self.dependent: Indices | None = None

    def factor(self, scaling: Joint) -> None:
        self.scaling = scaling
        lengths = self._stack()
        columns = len(lengths)
        if columns:
            with parallel.wide(FLOP * columns * self.rows.size):
                _, self.reflectors, _ = lapack.dgeqrt(min(BLOCK, columns), self.rows, overwrite_a=1)
        self.L = np.asfortranarray(self.rows[:columns].T)
        pivots = self.L.diagonal()
        if self.dependent is None:
            self.dependent = np.flatnonzero(abs(pivots) < 1e-14 * lengths)
            if len(self.dependent):
                self.rows = np.empty((len(self.rows) + len(self.dependent), columns), order="F")
                return self.factor(scaling)
        np.fill_diagonal(self.L, np.where(abs(pivots) > 1e-16 * lengths, pivots, 1e-16 * lengths))
        self.equalities.factor(self.L)

    def _write(self, rows: Floats) -> None:
        """rows = R G."""
        for contribution, part, own in zip(
            self.program.contributions, self.scaling.parts, self.program.cone.slices, strict=True
        ):
            contribution.write_factored(rows[own], part)

    def _stack(self) -> Floats:
        """Fill the rows, and return the columns' lengths."""
        program, rows = self.program, self.rows
        self._write(rows[: self.height])
        rows[self.height :] = 0
        root, equalities, rest = np.split(rows[self.height :], np.cumsum([len(self.root), len(program.b)]))
        root[:] = self.root
        equalities[:] = self.equalities.weighted_rows(np.einsum("ij,ij->j", rows, rows)) if len(equalities) else 0
        lengths = np.sqrt(np.einsum("ij,ij->j", rows, rows))
        if not np.isfinite(lengths).all():
            raise np.linalg.LinAlgError("the scaled constraints are not finite")
        lengths[lengths == 0] = 1
        if self.dependent is not None:
            rest[np.arange(len(self.dependent)), self.dependent] = lengths[self.dependent]
        return lengths

    def _reflect(self, v: Floats, transpose: bool, length: int) -> Floats:
        """The first entries of Q v or Q' v, for v padded with zeros."""
        padded = np.zeros((len(self.rows), 1), order="F")
        padded[: len(v), 0] = v
        if self.rows.size:
            padded, _ = lapack.dgemqrt(
                self.rows, self.reflectors, padded, trans="T" if transpose else "N", overwrite_c=1
            )
        return padded[:length, 0]

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        """dz = R*(Q L' dx - R bz) comes from Q, not from dx, and so meets the first equation accurately."""
        G, w = self.program.G, substitute(self.L, bx)
        scaled = 0.0 if bz is None else self.scaling.factor(bz)
        if bz is not None:
            w = w + self._reflect(np.asarray(scaled), True, len(w))
        w, dy = self.equalities.project(w, by)
        dx = substitute(self.L, w, transpose=True)
        ds = G.apply(-dx) if bz is None else bz - G.apply(dx)
        return Solution(dx, dy, ds, self.scaling.adjoint(self._reflect(w, False, len(ds)) - scaled))
