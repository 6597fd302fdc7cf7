"""A sparse L D L' factorisation of the regularised, quasi-definite KKT matrix.

Rows of G stay unknowns of their own, so the ordering can leave a dense row or column for last. A semidefinite
block adds its own small Schur complement, dense on the variables that it involves.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, norm, offsets
from chompack.numeric.quasidefinite import QuasiDefinite
from smcp import parallel
from smcp.cones.product import Joint
from smcp.costs import FLOP
from smcp.kkt.protocol import Solution
from smcp.maps import join
from smcp.program import MatrixProgram

REGULARISATION = 1e-7  # the program is equilibrated, and refinement takes the perturbation out again


class SparseSolver:
    name = "sparse"

    def __init__(self, program: MatrixProgram) -> None:
        self.program = program
        n, p = len(program.c), len(program.b)
        A = sparse.coo_array(program.A.matrix)
        P = sparse.coo_array((n, n) if program.P is None else sparse.tril(program.P.matrix))
        rows, cols, signs = [n + A.row, P.row], [A.col, P.col], [np.ones(n), np.full(p, -1.0)]
        self.fixed_values = np.concatenate([A.data, P.data])
        self.unknowns: list[slice | None] = []  # each cone's z, unless it is eliminated
        order = n + p
        for share, cone in zip(program.shares, program.cone.cones, strict=True):
            stencil = share.stencil()
            rows.append(np.where(stencil.row < n, stencil.row, stencil.row + (order - n)))
            cols.append(np.where(stencil.col < n, stencil.col, stencil.col + (order - n)))
            signs.append(stencil.signs)
            self.unknowns.append(None if share.eliminates else slice(order, order + cone.size))
            order += len(stencil.signs)
        self.keeps_slack = not any(self.unknowns)
        self.signs = np.concatenate(signs)

        row, col = (np.concatenate([np.arange(order), *parts]) for parts in (rows, cols))
        keys, self.target = np.unique(np.minimum(row, col) * order + np.maximum(row, col), return_inverse=True)
        start = offsets(np.bincount(keys // max(order, 1), minlength=order))
        self.diagonal = start[:-1]
        self.ldl = QuasiDefinite(
            sparse.csc_array((np.ones(len(keys)), keys % max(order, 1), start), (order, order)), self.signs
        )

    def factor(self, scaling: Joint) -> None:
        self.scaling = scaling
        shares = [share.stencil_values(part) for share, part in zip(self.program.shares, scaling.parts, strict=True)]
        terms = np.concatenate([self._regularisation(), self.fixed_values, *shares])
        values = np.asarray(np.bincount(self.target, terms), float)
        if not np.isfinite(values).all():
            raise np.linalg.LinAlgError("the KKT matrix is not finite")
        values[self.diagonal] *= 1 + 1e-15
        with parallel.wide(FLOP * self.ldl.flops / 20):  # spread over many calls
            self.ldl.factor(values)

    def _regularisation(self) -> Floats:
        """Towards a certificate the whole of H, or of its inverse, tends to zero, and must not drown."""
        scaling, shifts, n = self.scaling, REGULARISATION * self.signs, len(self.program.c)
        if len(scaling.point):
            shifts[:n] *= np.clip(norm(scaling.inverse) ** 2 / len(scaling.point), 1e-9, 1)
            shifts[n:] *= np.clip(norm(scaling.point) ** 2 / len(scaling.point), 1e-9, 1)
        return shifts

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        program, n, p = self.program, len(bx), len(by)
        cones = list(zip(self.unknowns, program.cone.slices, self.scaling.parts, program.G.pieces, strict=True))
        right = np.zeros(len(self.signs))
        right[:n], right[n : n + p] = bx, by
        for unknowns, rows, scaling, G in cones if bz is not None else ():
            assert bz is not None
            if unknowns:
                right[unknowns] = bz[rows]
            else:
                right[:n] += G.transpose(scaling.adjoint(scaling.factor(bz[rows])))
        solution = self.ldl.solve(right)
        ds, dz = [], []
        for unknowns, rows, scaling, G in cones:
            if unknowns:
                dz.append(solution[unknowns])
                ds.append(-scaling.solve(dz[-1]))
            else:
                ds.append((0 if bz is None else bz[rows]) - G.apply(solution[:n]))
                dz.append(-scaling.adjoint(scaling.factor(ds[-1])))
        return Solution(solution[:n], solution[n : n + p], join(ds), join(dz))
