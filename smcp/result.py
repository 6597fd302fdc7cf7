"""What a solve returns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Floats, Indices, offsets
from chompack.caching import cached
from smcp._kernels import full_blocks
from smcp.algebra.completions import completed_block, completed_blocks, flattened
from smcp.algebra.factors import on_chordal_pattern, trimmed
from smcp.algebra.triangles import diagonal_block, entry_columns, fills_blocks
from smcp.errors import InputError
from smcp.point import Point
from smcp.problem import Problem
from smcp.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a solve. "Primal" is the problem as the user stated it.

    With an infeasible status the variables hold the certificate, scaled to improve its objective by 1.
    """

    status: Status  # how the solve ended
    primal_objective: float  # the value at the variables; infinite with an infeasible status
    dual_objective: float  # the dual's value, likewise
    iterations: int  # of all attempts together
    dimacs: tuple[float, ...]  # the six DIMACS errors, recomputed on the original data
    method: str  # the method that gave the answer; "presolve" or "none" if it took no method
    kkt: str  # the KKT solver of the last iteration
    solve_seconds: float  # the wall-clock time, with presolve and the check
    message: str  # what is suspected if the solve fell short, and what was set aside or changed in the data
    certificate_error: float | None  # the error of the certificate of infeasibility; None if there is none
    _problem: Problem
    _point: Point
    componentwise: float = math.nan  # the error that no scaling changes; NaN for a certificate
    precision: str = "double"  # or "extended", if the last iterations used double-double arithmetic
    chain: tuple["Result", ...] = ()  # the rays in order, if a facial reduction has proved infeasibility

    def __repr__(self) -> str:
        return (
            f"<Result: {self.status}, objective {self.primal_objective:.8g}, error {self._error:.1e}, "
            f"{self.iterations} iterations, {self.solve_seconds:.3g} s>"
        )

    @cached
    def x(self) -> Floats:
        """The primal variables. In standard form: the free ones, then the cones', with X completed."""
        problem, point = self._problem, self._point
        if problem.stated is None:
            return np.concatenate([point.y, self._multiplier]) if problem.standard else point.x.copy()
        if not problem.standard:
            return problem.stated.of_x @ point.x
        blocks = self._squares(completed_blocks(problem.cones, point), slack=False)
        return np.concatenate([problem.stated.of_multipliers @ np.append(point.y, point.z), blocks])

    @cached
    def y(self) -> Floats:
        """The multipliers of the equalities; for a CBF file, of all its scalar constraints."""
        problem, point = self._problem, self._point
        if problem.stated is None:
            return (point.x if problem.standard else point.y).copy()
        of_x, of_multipliers, _ = problem.stated
        return of_x @ point.x if problem.standard else of_multipliers @ np.append(point.y, point.z)

    @cached
    def s(self) -> Floats:
        """The slack as a vector, a block of order n in n * n entries. In standard form: c - A'y."""
        cones, point = self._problem.cones, self._point
        if fills_blocks(point.S, cones):
            blocks = full_blocks.squares(cones.semidefinite, point.S.data)
        else:
            blocks = flattened(cones, point.S)
        slack = self._joined(point.s, self._squares(blocks, slack=True))
        return np.concatenate([np.zeros(len(point.y)), slack]) if self._problem.standard else slack

    @property
    def z(self) -> Floats:
        """The dual cone variable as a vector, laid out as `s`, with matrices completed. In standard form: `s`."""
        return self.s if self._problem.standard else self._multiplier

    @cached
    def S(self) -> sparse.csc_array:
        """The slack matrix: sum x_i F_i - F_0 of an inequality, or C - sum y_i A_i in standard form."""
        return self._block_diagonal(self._point.s, self._point.S)

    @cached
    def X(self) -> sparse.csc_array:
        """The variable of the standard form, or the multiplier of an inequality, on a chordal pattern.

        The entries that are not stored are unknown, not zero: `completion` fills them in.
        """
        return self._block_diagonal(self._point.z, on_chordal_pattern(self._point).Z)

    def completion(self, block: int | None = None) -> Floats:
        """X as a dense positive semidefinite matrix, or one of its blocks, numbered from 0."""
        cones, (sizes, start, number) = self._problem.cones, self._blocks
        if block is None and len(sizes) != 1:
            whole = np.diag(self._block_diagonal(self._point.z, self._point.Z).diagonal())
            owner = np.repeat(np.arange(len(sizes)), abs(sizes))
            whole[(owner[:, None] == owner) & (sizes[owner] > 0)] = completed_blocks(cones, self._point)
            return whole
        k = self._checked(0 if block is None else block)
        if sizes[k] > 0:
            return completed_block(cones, self._point, number[k])
        return diagonal_block(self._block_diagonal(self._point.z, self._point.Z), start[k], start[k + 1]).toarray()

    def low_rank_factor(self, block: int | None = None, tol: float = 1e-5) -> Floats:
        """An n x r matrix V whose V V' is a completion of least rank of X, or of one block. No n x n array is formed.

        V V' is within `tol` times the largest entry of X wherever X is stored. A tolerance below the solve's own
        counts its error as rank. Different blocks share the columns of V, so V V' is not zero between them.
        After the method `low-rank` it is that method's own factor, trimmed to `tol`.
        """
        start = self._blocks[1]
        if (V := self._factor) is not None:
            return trimmed(V if block is None else V[start[self._checked(block)] : start[block + 1]], tol)
        X = self.X
        if block is not None:
            X = diagonal_block(X, start[self._checked(block)], start[block + 1])
        try:
            return chompack.low_rank_completion(chompack.ChordalMatrix(chompack.CliqueTree(X), X), tol)
        except ValueError as error:
            raise InputError(f"X has no low-rank factor: {error}") from None

    @property
    def _error(self) -> float:
        """The worst DIMACS error, or that of the certificate."""
        return max(map(abs, self.dimacs)) if self.certificate_error is None else self.certificate_error

    @property
    def _factor(self) -> Floats | None:
        """That of the point, with rows for the diagonal blocks."""
        if self._point.factor is None:
            return None
        linear, index = self._problem.block_indices
        V = np.zeros((len(linear) + len(index), self._point.factor.shape[1]))
        V[index], V[linear, 0] = self._point.factor, np.sqrt(self._point.z[: len(linear)].clip(0))
        return V

    def _checked(self, block: int) -> int:
        count = len(self._blocks[0])
        if not (isinstance(block, int | np.integer) and 0 <= block < count):
            raise InputError(f"block must be from 0 to {count - 1}, not {block!r}")
        return block

    @cached
    def _blocks(self) -> tuple[Indices, Indices, Indices]:
        """Of each of the user's blocks: its SDPA size, its first index, and its number among the semidefinite ones."""
        sizes = np.array(self._problem.block_sizes, np.intp)
        return sizes, offsets(abs(sizes)), np.cumsum(sizes > 0) - 1

    @cached
    def _multiplier(self) -> Floats:
        cones, point = self._problem.cones, self._point
        if point.factor is None and fills_blocks(point.Z, cones):
            blocks = full_blocks.squares(cones.semidefinite, point.Z.data)
        else:
            blocks = completed_blocks(cones, point)
        return self._joined(point.z, self._squares(blocks, slack=False))

    def _squares(self, blocks: Floats, slack: bool) -> Any:
        """The flattened blocks as the user knows them."""
        return blocks

    def _joined(self, vector: Floats, blocks: Floats) -> Floats:
        """In the user's order of rows, with the rotated cones as they were stated."""
        cones, rotated = self._problem.cones, self._problem.rotated
        if not len(vector):
            return blocks
        before = cones.rows_before_blocks
        joined = np.concatenate([vector[:before], blocks, vector[before:]])
        if rotated:
            heads = cones.cone_start[len(cones.second_order) - rotated : len(cones.second_order)]
            u = vector[heads] / math.sqrt(2)
            v = vector[heads + 1] / math.sqrt(2)
            joined[heads] = u + v
            joined[heads + 1] = u - v
        return joined

    def _block_diagonal(self, vector: Floats, lower: sparse.csc_array) -> sparse.csc_array:
        """The linear rows and the semidefinite blocks as one symmetric matrix, in the user's order of blocks."""
        return self._mirrored(vector, lower, *self._problem.block_indices)

    @staticmethod
    def _mirrored(vector: Floats, lower: sparse.csc_array, linear: Indices, index: Indices) -> sparse.csc_array:
        """The Hermitian matrix with the vector's first entries at `linear` on its diagonal, and `lower` at `index`."""
        row, col = index[lower.indices], index[entry_columns(lower)]
        off = row != col
        data = np.concatenate([vector[: len(linear)], lower.data, lower.data[off].conj()])
        coordinates = np.concatenate([linear, row, col[off]]), np.concatenate([linear, col, row[off]])
        return sparse.csc_array((data, coordinates), shape=(len(linear) + len(index),) * 2)
