"""Rows and columns that are only rounding error, which any scaling would blow up into constraints and variables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from chompack.arrays import Mask
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import entry_columns
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded

NOISE = 1e-14
NOISIEST_ENTRY = 1e-11  # no entry of a row or column of noise is above this fraction of its own neighbours
STRAY = 4e-15  # a few roundings
LOUDEST = 1e-13  # the rounding error of numbers up to 1e9. Anything larger is data beside a row in huge units


class Denoised(NamedTuple):
    """Those of the problem with zeros in place of the noise, and how many groups of rows and columns were noise."""

    constraints: Unfolded
    rows: int = 0
    columns: int = 0

    @property
    def note(self) -> str:
        nouns = ("variable", "constraint") if self.constraints.problem.standard else ("constraint", "variable")
        counts = zip((self.rows, self.columns), nouns, strict=True)
        parts = [f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts if count]
        return f"set aside as rounding noise: {' and '.join(parts)}" if parts else ""


def denoised(problem: Problem) -> Denoised:
    """A row is noise beside what its own columns hold elsewhere, if its right side is too; and likewise a column."""
    constraints = Constraints(problem)
    if not sparse.issparse(problem.G):
        return Denoised(Unfolded(constraints))
    M, side = constraints.matrix, constraints.side
    of_row, of_column = constraints.compressed.extremes()
    quiet_side, quiet_cost = _quiet(side, of_row), _quiet(problem.c, of_column)
    groups = constraints.largest(((of_row > LOUDEST) | ~quiet_side).astype(float)) == 0
    columns = (of_column <= LOUDEST) & quiet_cost
    if problem.P is not None:
        columns &= Compressed(problem.P).extremes()[1] == 0
    if not (groups.any() or columns.any()):
        return Denoised(Unfolded(constraints))

    row, col = M.indices, entry_columns(M)
    size = np.where(groups[constraints.first[row]] & columns[col], 0.0, abs(M.data))  # two suspects tell nothing
    own, reference = constraints.largest(of_row), constraints.largest(_largest(row, of_column[col], len(side)))
    worst = constraints.largest(_largest(row, size / of_column[col], len(side)))
    groups &= (own <= NOISE * reference) & (worst <= NOISIEST_ENTRY) & (own + constraints.largest(abs(side)) > 0)
    bounds = np.flatnonzero((constraints.row_lengths == 1) & (side == 0))
    groups[constraints.first[bounds[bounds < problem.cones.linear]]] = False  # a sign, in whatever units
    reference, worst = (_largest(col, u, len(columns)) for u in (of_row[row], size / of_row[row]))
    elsewhere = _largest(col, abs(M.data) * ~groups[constraints.first[row]], len(columns))
    columns &= (elsewhere <= NOISE * reference) & (worst <= NOISIEST_ENTRY) & (of_column + abs(problem.c) > 0)
    if not (groups.any() or columns.any()):
        return Denoised(Unfolded(constraints))

    rows, height = groups[constraints.first] | groups[constraints.second], len(problem.h)
    M = sparse.csc_array((np.where(rows[row] | columns[col], 0.0, M.data), row, M.indptr), M.shape, copy=True)
    M.eliminate_zeros()
    side = np.where(rows, 0.0, side)
    c = np.where(columns, 0.0, problem.c)
    clean = replace(problem, c=c, G=M[:height], h=side[:height], A=M[height:], b=side[height:])
    return Denoised(Unfolded(Constraints(clean)), int(groups.sum()), int(columns.sum()))


def without_stray_entries(constraints: Constraints) -> Problem | None:
    """The problem without the entries that are rounding error beside both their group and their column, if any are."""
    if not sparse.issparse(constraints.problem.G):
        return None
    M, height, (of_row, of_column) = constraints.matrix, len(constraints.problem.h), constraints.compressed.extremes()
    around = np.minimum(constraints.rows(constraints.largest(of_row))[M.indices], of_column[entry_columns(M)])
    if not (stray := abs(M.data) <= STRAY * around).any():
        return None
    M = M.copy()
    M.data[stray] = 0.0
    M.eliminate_zeros()
    return replace(constraints.problem, G=M[:height], A=M[height:])


def _quiet(values: Floats, lengths: Floats) -> Mask:
    """Which values are noise beside the others of their vector, or if those are quiet too, beside x = 1."""
    loud = lengths > LOUDEST
    reference = max(abs(values[loud]).max(initial=0), lengths.max(initial=0))
    return abs(values) <= np.minimum(
        NOISE * reference, np.where(lengths > 0, np.minimum(LOUDEST, 1e6 * lengths), 1e-14)
    )


def _largest(owner: np.ndarray, sizes: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, owner, sizes)
    return largest
