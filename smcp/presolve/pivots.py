"""Variables that can be read off the slack, each from a row of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels.compressed import Compressed
from smcp._kernels.screening import row_counts
from smcp.algebra.triangles import entry_columns

THRESHOLD = 1e-4  # outside the blocks, a pivot is at least this fraction of the largest in its row and its column


class Idle(NamedTuple):
    """Entries of G that are alone in their row and their column, of variables that occur nowhere else.

    In a sparse problem these are nearly all the entries of a matrix variable. Their multipliers are zero.
    """

    row: Indices
    col: Indices
    value: Floats


def pivot_inverse(G: sparse.csc_array, block: Indices, height: int) -> sparse.csc_array:
    """R with R[J, I] = G[I, J]^-1 for some rows I and as many columns J, and zeros elsewhere in `height` columns.

    `block` numbers the semidefinite block of each row, and is -1 for the others. A column in those blocks offers
    an entry that is its only one in its block, and any other column one of any row: that of the shortest row, and
    then of the largest block. Each row takes the largest entry on offer.

    G[I, J] is kept to D + N, with D diagonal and (D^-1 N)^2 = 0, so that its inverse is D^-1 - D^-1 N D^-1.
    """
    row, col, width = G.indices, entry_columns(G), G.shape[1]
    owner = block[row]
    in_blocks = np.zeros(width, bool)
    in_blocks[col[owner >= 0]] = True
    crowded = np.zeros(G.nnz + 1, bool)
    crowded[1:-1] = (col[1:] == col[:-1]) & (owner[1:] == owner[:-1])
    of_row, of_column = Compressed(G).extremes()
    stable = abs(G.data) >= THRESHOLD * np.maximum(of_row[row], of_column[col])
    offers = np.flatnonzero(np.where(owner >= 0, ~(crowded[:-1] | crowded[1:]), stable & ~in_blocks[col]))
    merit = np.bincount(block + 1)[block + 1] / (len(block) + 1) - row_counts(row, len(block))
    offers = offers[_best(col[offers], merit[row[offers]], width)]
    pivots = offers[_best(row[offers], np.abs(G.data[offers]), len(block))]

    row_of = np.full(width, -1)
    row_of[col[pivots]] = row[pivots]
    foreign = np.flatnonzero((row_of[col] >= 0) & (row_of[col] != row))
    dependent, too_deep = np.zeros((2, len(block)), bool)
    dependent[row[foreign]] = True
    too_deep[row[foreign[dependent[row_of[col[foreign]]]]]] = True
    pivots = pivots[~too_deep[row[pivots]]]

    R = sparse.csc_array((1 / G.data[pivots], (col[pivots], row[pivots])), shape=(width, height))
    if not dependent[row[pivots]].any():
        return R
    N = sparse.csc_array((G.data[foreign], (row[foreign], col[foreign])), shape=(height, width))
    return sparse.csc_array(R - R @ N @ R)


def _best(group: NDArray[np.integer], merit: Floats, groups: int) -> Indices:
    """The position of a member of the greatest merit in each group that has any."""
    greatest, winner = np.full(groups, -np.inf), np.full(groups, -1)
    np.maximum.at(greatest, group, merit)
    tied = np.flatnonzero(merit == greatest[group])
    np.maximum.at(winner, group[tied], tied)
    return winner[winner >= 0]
