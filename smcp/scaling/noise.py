"""Rows and columns that are only rounding error, which any scaling would blow up into constraints and variables.

Noise is what cancellation has left of a sum. It is tiny beside its neighbours, but so is data in small units. So it
must also be tiny in itself, or show that it has lost its digits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Mask, maxima
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import entry_columns, with_values
from smcp.problem import Problem
from smcp.scaling._kernels.faint import has_faint_parts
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
        if not (self.rows or self.columns):
            return ""
        nouns = ("variable", "constraint") if self.constraints.problem.standard else ("constraint", "variable")
        counts = zip((self.rows, self.columns), nouns, strict=True)
        parts = [f"{count} {noun if count == 1 else noun + 's'}" for count, noun in counts if count]
        return f"set aside as rounding noise: {' and '.join(parts)}"


def denoised(problem: Problem) -> Denoised:
    constraints = Unfolded(Constraints(problem))
    if constraints.compressed is None or not has_faint_parts(constraints, LOUDEST, TINY):
        return Denoised(constraints)
    groups, columns = _noise(constraints)
    if not (groups.any() or columns.any()):
        return Denoised(constraints)
    clean = _without(constraints.stated, groups[constraints.first] | groups[constraints.second], columns)
    return Denoised(Unfolded(Constraints(clean)), int(groups.sum()), int(columns.sum()))


def without_stray_entries(constraints: Unfolded) -> Compressed | None:
    """M without the entries that are rounding error beside their row and their column, in natural units too."""
    if constraints.compressed is None:
        return None
    M = constraints.matrix
    row, col, size = M.indices, entry_columns(M), abs(M.data)
    surroundings = np.minimum(constraints.surroundings()[row], constraints.compressed.extremes()[1][col])
    logarithms = constraints.fit.whole
    natural = size * constraints.rows(np.exp2(logarithms.groups))[row] * np.exp2(logarithms.columns)[col]
    stray = (size <= STRAY * surroundings) & (natural <= NOISIEST_ENTRY)
    return Compressed(with_values(M, np.where(stray, 0.0, M.data))) if stray.any() else None


def _noise(constraints: Unfolded) -> tuple[Mask, Mask]:
    """A quiet group is noise if it is tiny beside what its own columns hold elsewhere; and likewise a column."""
    M = constraints.matrix
    row, col = M.indices, entry_columns(M)
    height, width = M.shape
    of_row, of_column = constraints.compressed.extremes()
    groups = _quiet_groups(constraints, of_row)
    columns = _quiet_columns(constraints, of_column)
    group = constraints.first[row]  # of each entry
    telling = np.where(groups[group] & columns[col], 0.0, abs(M.data))  # where two suspects cross, nothing is told

    own = constraints.largest(of_row)
    neighbours = constraints.largest(maxima(row, of_column[col], height))
    loudest = constraints.largest(maxima(row, telling / of_column[col], height))
    is_empty = own + constraints.largest(abs(constraints.side)) == 0
    groups &= _is_dwarfed(own, neighbours, loudest) & ~is_empty

    own = maxima(col, abs(M.data) * ~groups[group], width)
    neighbours = maxima(col, of_row[row], width)
    loudest = maxima(col, telling / of_row[row], width)
    is_empty = of_column + abs(constraints.problem.c) == 0
    columns &= _is_dwarfed(own, neighbours, loudest) & ~is_empty
    return groups, columns


def _is_dwarfed(own: Floats, neighbours: Floats, loudest: Floats) -> Mask:
    """From the largest entry, the largest of its neighbours', and the largest ratio of an entry to its own ones."""
    return (own <= BESIDE * neighbours) & (loudest <= NOISIEST_ENTRY)


def _quiet_groups(constraints: Unfolded, of_row: Floats) -> Mask:
    """The groups that may be noise by their own size. A bound on one variable is data in any units."""
    M, side, lengths = constraints.matrix, constraints.side, constraints.row_lengths
    is_linear = np.arange(len(side)) < constraints.problem.cones.linear
    is_equality = np.arange(len(side)) >= len(constraints.problem.h)
    has_cancelled = is_equality & (side == 0) & _have_lost_digits(M.indices, M.data, lengths)
    is_bound = (lengths == 1) & (is_linear | (is_equality & (side != 0)))
    quiet = _is_faint(of_row, has_cancelled) & _quiet(side, of_row) & ~is_bound
    quiet[constraints.split_rows] = False  # their units are not the user's
    return constraints.largest((~quiet).astype(float)) == 0


def _quiet_columns(constraints: Unfolded, of_column: Floats) -> Mask:
    """The same of the columns, which in standard form are the equalities."""
    M, problem = constraints.matrix, constraints.problem
    lengths = np.diff(M.indptr)
    has_cancelled = problem.standard & (problem.c == 0) & _have_lost_digits(entry_columns(M), M.data, lengths)
    is_bound = (lengths == 1) & (problem.c != 0)
    quiet = _is_faint(of_column, has_cancelled) & _quiet(problem.c, of_column) & ~is_bound
    if constraints.quadratic is not None:
        quiet &= constraints.quadratic.extremes()[1] == 0
    return quiet


def _is_faint(sizes: Floats, has_cancelled: Mask) -> Mask:
    return sizes <= np.where(has_cancelled, LOUDEST, TINY)


def _quiet(values: Floats, lengths: Floats) -> Mask:
    """Which values are noise beside the others of their vector, or if those are quiet too, beside x = 1."""
    reference = max(abs(values[lengths > LOUDEST]).max(initial=0), lengths.max(initial=0))
    return abs(values) <= min(BESIDE * reference, TINY)


def _have_lost_digits(owner: np.ndarray, values: Floats, lengths: np.ndarray) -> Mask:
    """The rows, or the columns, in which most entries have only a few significant bits."""
    is_long = np.ldexp(np.frexp(values)[0], FEW_BITS) % 1 != 0
    return 2 * np.bincount(owner, is_long, len(lengths)) < lengths


def _without(stated: Constraints, rows: Mask, columns: Mask) -> Problem:
    problem, M = stated.problem, stated.matrix
    height = len(problem.h)
    values = np.where(rows[M.indices] | columns[entry_columns(M)], 0.0, M.data)
    M = sparse.csc_array((values, M.indices, M.indptr), M.shape, copy=True)
    M.eliminate_zeros()
    side = np.where(rows, 0.0, stated.side)
    c = np.where(columns, 0.0, problem.c)
    return replace(problem, c=c, G=M[:height], h=side[:height], A=M[height:], b=side[height:])
