"""Rows and columns that are only rounding error, which any scaling would blow up into constraints and variables.

Noise is what cancellation has left of a sum. It is tiny beside its neighbours, but so is data in small units. So it
must also be tiny in itself, or show that it has lost its digits.
"""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Mask
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import entry_columns
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded

BESIDE = 1e-14  # noise is below this fraction of the largest entry among its neighbours,
NOISIEST_ENTRY = 1e-11  # and none of its entries is above this fraction of its own neighbours
TINY = 1e-13  # the rounding error of numbers up to a few hundred
LOUDEST, FEW_BITS = 1e-7, 10  # that of numbers up to 1e9, which is told by how few significant bits it has
STRAY = 4e-15  # a few roundings


class Denoised(NamedTuple):
    """Those of the problem with zeros in place of the noise, and how many groups of rows and columns were noise."""

    constraints: Unfolded
    rows: int = 0
    columns: int = 0

    @property
    def note(self) -> str:
        nouns = ("variable", "constraint") if self.constraints.problem.standard else ("constraint", "variable")
        counts = zip((self.rows, self.columns), nouns, strict=True)
        parts = [f"{count} {noun if count == 1 else noun + 's'}" for count, noun in counts if count]
        return f"set aside as rounding noise: {' and '.join(parts)}" if parts else ""


def denoised(problem: Problem) -> Denoised:
    """A row is noise beside what its own columns hold elsewhere, if its right side is too; and likewise a column."""
    constraints = Unfolded(Constraints(problem))
    if not sparse.issparse(problem.G):
        return Denoised(constraints)
    of_row, of_column = constraints.compressed.extremes()
    groups = _quiet_groups(constraints, of_row)
    columns = _quiet_columns(constraints, of_column)
    if not (groups.any() or columns.any()):
        return Denoised(constraints)

    M = constraints.matrix
    row, col = M.indices, entry_columns(M)
    height, width = M.shape
    size = np.where(groups[constraints.first[row]] & columns[col], 0.0, abs(M.data))  # two suspects tell nothing
    own = constraints.largest(of_row)
    neighbours = constraints.largest(_largest(row, of_column[col], height))
    worst = constraints.largest(_largest(row, size / of_column[col], height))
    groups &= (own <= BESIDE * neighbours) & (worst <= NOISIEST_ENTRY)
    groups &= own + constraints.largest(abs(constraints.side)) > 0
    own = _largest(col, abs(M.data) * ~groups[constraints.first[row]], width)
    neighbours = _largest(col, of_row[row], width)
    worst = _largest(col, size / of_row[row], width)
    columns &= (own <= BESIDE * neighbours) & (worst <= NOISIEST_ENTRY)
    columns &= of_column + abs(problem.c) > 0
    if not (groups.any() or columns.any()):
        return Denoised(constraints)
    clean = _without(constraints.stated, groups[constraints.first] | groups[constraints.second], columns)
    return Denoised(Unfolded(Constraints(clean)), int(groups.sum()), int(columns.sum()))


def without_stray_entries(constraints: Unfolded) -> Unfolded | None:
    """Without any entries that are rounding error beside their row and their column, in natural units too."""
    if not sparse.issparse(constraints.problem.G):
        return None
    M = constraints.matrix
    row, col = M.indices, entry_columns(M)
    logarithms = constraints.fit.whole
    natural = abs(M.data) * constraints.rows(np.exp2(logarithms.groups))[row] * np.exp2(logarithms.columns)[col]
    stray = (abs(M.data) <= STRAY * constraints.surroundings(row, col)) & (natural <= NOISIEST_ENTRY)
    if not stray.any():
        return None
    cleaned = copy(constraints)
    cleaned.matrix = M.copy()
    cleaned.matrix.data[stray] = 0.0
    cleaned.compressed = Compressed(cleaned.matrix)
    return cleaned


def _quiet_groups(constraints: Unfolded, of_row: Floats) -> Mask:
    """The groups that may be noise by their own size. A bound on one variable is data in any units."""
    M, side = constraints.matrix, constraints.side
    quiet = (of_row <= LOUDEST) & _quiet(side, of_row)
    is_equality = np.arange(len(side)) >= len(constraints.problem.h)
    if (quiet & (of_row > TINY)).any():
        long = np.bincount(M.indices, _has_its_digits(M.data), len(side))
        quiet &= (of_row <= TINY) | (is_equality & (side == 0) & (2 * long < constraints.row_lengths))
    if quiet.any():
        is_bound = np.arange(len(side)) < constraints.problem.cones.linear
        quiet &= ~((constraints.row_lengths == 1) & (is_bound | (is_equality & (side != 0))))
    quiet[constraints.split_rows] = False  # their units are not the user's
    return constraints.largest((~quiet).astype(float)) == 0


def _quiet_columns(constraints: Unfolded, of_column: Floats) -> Mask:
    """The same of the columns, which in standard form are the equalities."""
    M, problem = constraints.matrix, constraints.problem
    lengths = np.diff(M.indptr)
    quiet = (of_column <= LOUDEST) & _quiet(problem.c, of_column)
    if (quiet & (of_column > TINY)).any():
        long = np.bincount(entry_columns(M), _has_its_digits(M.data), len(quiet))
        quiet &= (of_column <= TINY) | (problem.standard & (problem.c == 0) & (2 * long < lengths))
    quiet &= (lengths != 1) | (problem.c == 0)
    if problem.P is not None and quiet.any():
        quiet &= Compressed(problem.P).extremes()[1] == 0
    return quiet


def _quiet(values: Floats, lengths: Floats) -> Mask:
    """Which values are noise beside the others of their vector, or if those are quiet too, beside x = 1."""
    reference = max(abs(values[lengths > LOUDEST]).max(initial=0), lengths.max(initial=0))
    return abs(values) <= min(BESIDE * reference, TINY)


def _has_its_digits(values: Floats) -> Mask:
    return np.ldexp(np.frexp(values)[0], FEW_BITS) % 1 != 0


def _without(stated: Constraints, rows: Mask, columns: Mask) -> Problem:
    problem, M = stated.problem, stated.matrix
    height = len(problem.h)
    values = np.where(rows[M.indices] | columns[entry_columns(M)], 0.0, M.data)
    M = sparse.csc_array((values, M.indices, M.indptr), M.shape, copy=True)
    M.eliminate_zeros()
    side = np.where(rows, 0.0, stated.side)
    c = np.where(columns, 0.0, problem.c)
    return replace(problem, c=c, G=M[:height], h=side[:height], A=M[height:], b=side[height:])


def _largest(owner: np.ndarray, sizes: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, owner, sizes)
    return largest
