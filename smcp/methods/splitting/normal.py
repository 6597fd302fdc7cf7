"""The linear system of both phases: (P / sigma + G'G) dx + A'dy = bx and A dx = by."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from chompack.numeric.quasidefinite import QuasiDefinite
from smcp.algebra.conjugate_gradients import conjugate_gradients
from smcp.algebra.maps import Piece
from smcp.algebra.triangles import entry_columns, lookup
from smcp.cones.schur.rows import add_factored
from smcp.kkt.program import MatrixProgram
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.costs import System, long_rows, room
from smcp.runtime import parallel


class Normal:
    """A factor of [N B'; B -D], where N has the short rows of G, and B its long rows and A.

    Where that would fill in, N is only its diagonal, and the factor is a preconditioner.
    """

    def __init__(self, program: MatrixProgram, sigma: float) -> None:
        self.program, n = program, len(program.c)
        short, long = _rows(program)
        self.long = long.shape[0]
        self.B = sparse.csr_array(sparse.vstack([long, sparse.csr_array(program.A.matrix)]))
        data = short.nnz + long.nnz
        del long
        self.D = np.append(np.ones(self.long), np.full(len(program.b), p.SHIFT))
        self.P = sparse.csr_array((n, n) if program.P is None else program.P.matrix)
        most = room(data + self.B.nnz + self.P.nnz + program.cone.size)
        pairs = float(np.square(np.diff(short.indptr), dtype=float).sum())
        self.exact = min(pairs, n * n) < 2 * most
        if self.exact:
            self._analyse(_gram(short), self.P)
        if not self.exact or (self.size > most and not self.diagonal):
            self.exact = False
            self._analyse(sparse.diags_array((short * short).sum(axis=0)), sparse.diags_array(self.P.diagonal()))
        self.system = System(
            order=n + len(self.D),
            pairs=pairs if self.exact else 0.0,
            gram=self.gram.nnz + self.quadratic.nnz + self.B.nnz,
            entries=self.size + (self.B.nnz if self.diagonal else 0),
            flops=self.ldl.flops if self.ldl else 0.0,
        )
        self.sigma = 0.0
        del short
        self.factor(sigma)
        if program.P is None:  # then there is no other factorisation
            del self.gram, self.quadratic, self.B

    def _analyse(self, gram: Any, P: Any) -> None:
        """A diagonal N is eliminated at once, if B's columns are short enough for that."""
        parallel.checkpoint()
        n, k = self.P.shape[0], len(self.D)
        self.gram, self.quadratic = (sparse.coo_array(sparse.tril(part)) for part in (gram, P))
        row = np.concatenate([np.arange(n, dtype=np.intc), self.gram.row, self.quadratic.row])
        col = np.concatenate([np.arange(n, dtype=np.intc), self.gram.col, self.quadratic.col])
        lengths = np.bincount(self.B.indices, minlength=n)
        self.diagonal = (
            bool((row == col).all() and (gram + P).diagonal().all()) and (lengths**2).sum() <= 8 * self.B.nnz
        )
        self.ldl: QuasiDefinite | None = None
        if self.diagonal:
            self.border = Piece(sparse.csc_array(self.B))
            self.schur = sparse.csc_array(
                sparse.tril(abs(self.B) @ abs(self.B).T + sparse.eye_array(k))
            ).sorted_indices()
            self.ldl = QuasiDefinite(self.schur, np.ones(k)) if k else None
        else:
            B = self.B.tocoo(copy=False)
            own = np.arange(n, n + k, dtype=np.intc)
            row = np.concatenate([row, n + B.row, own])
            col = np.concatenate([col, B.col, own])
            pattern = sparse.coo_array((np.ones(len(row), bool), (row, col)), (n + k, n + k))
            self.ldl = QuasiDefinite(pattern, np.repeat([1, -1], [n, k]))
        self.size = self.ldl.size if self.ldl else 0

    def factor(self, sigma: float) -> float:
        """Returns the work. Without P, the matrix does not depend on sigma."""
        unchanged = sigma == self.sigma or (self.sigma and self.program.P is None)
        self.sigma = sigma
        if unchanged:
            return 0.0
        parallel.checkpoint()
        if self.diagonal:
            self.inverse = 1 / (self.gram.diagonal() + self.quadratic.diagonal() / sigma)
            schur = sparse.csc_array(self.B * self.inverse @ self.B.T + sparse.diags_array(self.D)).sorted_indices()
            values = lookup(schur, self.schur.indices, entry_columns(self.schur))[0]
        else:
            shift = np.full(self.P.shape[0], p.SHIFT)
            values = np.concatenate([shift, self.gram.data, self.quadratic.data / sigma, self.B.data, -self.D])
        if self.ldl:
            self.ldl.factor(values)
        return self.system.factorisation

    def substitute(self, bx: Floats, by: Floats) -> tuple[Floats, Floats]:
        """With the factor alone."""
        side = np.append(np.zeros(self.long), by)
        if not self.diagonal:
            assert self.ldl is not None
            solution = self.ldl.solve(np.append(bx, side))
            return solution[: len(bx)], solution[len(bx) + self.long :]
        if self.ldl is None:
            return bx * self.inverse, by
        multiplier = self.ldl.solve(self.border.apply(bx * self.inverse) - side)
        return (bx - self.border.transpose(multiplier)) * self.inverse, multiplier[self.long :]

    def refined(self, bx: Floats) -> Floats:
        """The x with G'Gx + A'y = bx and Ax = 0. The second solve takes out the regularisation of the first."""
        G, A = self.program.G, self.program.A
        x = self.solve(bx, 0 * self.program.b)[0]
        return x + self.solve(bx - G.transpose(G.apply(x)), -A.apply(x))[0]

    def fit(self, u: Floats) -> Floats:
        """The x with Ax = 0 whose Gx is nearest to u."""
        return self.refined(self.program.G.transpose(u))

    def solve(self, bx: Floats, by: Floats) -> tuple[Floats, Floats, int]:
        """Also returns the number of products that it took."""
        if self.exact:
            return *self.substitute(bx, by), 0
        return self.conjugate_gradients(lambda u: u, bx, by, 1e-3, 100)

    def conjugate_gradients(
        self, middle: Callable[[Floats], Floats], bx: Floats, by: Floats, fraction: float, steps: int
    ) -> tuple[Floats, Floats, int]:
        """The same system with G' middle(G dx) for G'G dx, until the residual has fallen to this fraction."""
        program, zero = self.program, np.zeros(len(by))

        def times(u: Floats) -> Floats:
            image = program.G.transpose(middle(program.G.apply(u)))
            return image if program.P is None else image + program.P.apply(u) / self.sigma

        y = zero

        def precondition(r: Floats) -> tuple[Floats, Floats]:
            nonlocal y
            parallel.checkpoint()
            preconditioned, dy = self.substitute(r, zero)
            if len(by):  # which keeps the rounding errors in A's null space (Gould, Hribar and Nocedal 2001)
                r = r - program.A.transpose(dy)
                y = y + dy
            return preconditioned, r

        x = np.zeros(len(bx))
        if by.any():
            x = self.substitute(x, by)[0]
            bx = bx - times(x)
        found = conjugate_gradients(times, precondition, bx, fraction, steps)
        return x + found.x, y, found.steps


def _rows(program: MatrixProgram) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The short and the long ones of G."""
    n = len(program.c)
    G = sparse.csr_array(sparse.vstack([sparse.csr_array((0, n)), *map(sparse.csr_array, program.G.parts)]))
    long = long_rows(np.diff(G.indptr), n)
    return G[~long] if long.any() else G, G[long]


def _gram(rows: sparse.csr_array) -> Any:
    if rows.nnz < 0.1 * rows.shape[0] * rows.shape[1] or not rows.nnz:
        return rows.T @ rows
    add_factored(gram := np.zeros((rows.shape[1],) * 2, order="F"), rows.toarray())
    return sparse.csr_array(gram)
