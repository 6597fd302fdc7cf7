"""Gauss and Newton's matrix on the tangent space, while the frames are square. Its factor makes a step nearly exact.

A square frame can only turn: for each of its right angles (i, j), row i moves along V_j and row j along -V_i. A free
row moves along each axis. So an unknown is one or two *pieces*, each a row and a direction, and the matrix is

    K[a, b] = sum over the pieces (i, u) of a and (j, w) of b of C[i, j] u.w.
"""

import numpy as np
from scipy import sparse

from chompack import Cholesky, ChordalMatrix, CliqueTree, NotPositiveDefiniteError
from chompack.arrays import Floats, offsets, ranges
from smcp._kernels.factors import entries
from smcp.methods.low_rank import work
from smcp.methods.low_rank._kernels import rows as kernel
from smcp.methods.low_rank.factors import CostFactors
from smcp.methods.low_rank.spheres import Spheres


def has_square_frames(spheres: Spheres) -> bool:
    """Whether every sphere is in a frame of the largest order."""
    widest = spheres.angles.widest
    return widest > 1 and 2 * len(spheres.angles.entry) == len(spheres.rows) * (widest - 1)


class Tangent:
    def __init__(self, factors: CostFactors) -> None:
        self.data = data = factors.data
        self.ridge = factors.ridge
        self.factor: Cholesky | None = None
        angles = data.spheres.angles
        turns = np.arange(len(angles.entry))
        free = np.repeat(factors.free_rows, angles.widest)
        axis = np.tile(np.arange(angles.widest), len(factors.free_rows))
        self.count = len(turns) + len(free)
        # A piece's direction is a row of V, or one of the axes that follow V's rows, with a sign.
        row = np.concatenate([angles.later, angles.earlier, free])
        by_row = np.argsort(row, kind="stable")
        self.row = row[by_row]
        self.unknown = np.concatenate([turns, np.arange(self.count)])[by_row]
        self.source = np.concatenate([angles.earlier, angles.later, data.order + axis])[by_row]
        self.sign = np.where((by_row < len(turns)) | (by_row >= 2 * len(turns)), 1.0, -1.0)[:, None]
        self.pinned = turns[angles.later == angles.later[0]]
        self._pair_pieces(factors.whole.tree)

    def _pair_pieces(self, tree_of_cost: CliqueTree) -> None:
        """The unknowns are eliminated in the order of their rows."""
        data = self.data
        pieces = np.bincount(self.row, minlength=data.order)
        start = offsets(pieces)
        entry = np.repeat(np.arange(len(data.row)), pieces[data.row])
        first = ranges(start[data.row], pieces[data.row])
        partners = pieces[data.col[entry]]
        self.first = np.repeat(first, partners)
        self.second = ranges(start[data.col[entry]], partners)
        a = self.unknown[self.first]
        b = self.unknown[self.second]
        # C holds twice an entry off its diagonal, and the packed K holds sqrt(2) times one.
        self.weights = np.repeat(data.C[entry], partners) * np.where(a == b, 1.0, np.sqrt(0.5))
        latest = np.zeros(self.count, np.intp)
        np.maximum.at(latest, self.unknown, tree_of_cost.inverse_permutation[self.row])
        pattern = sparse.coo_array((np.ones(len(a), bool), (a, b)), (self.count, self.count))
        self.tree = CliqueTree(pattern, np.argsort(latest, kind="stable"), merge=False)
        self.places = self.tree.locate(a, b)

    def directions(self, V: Floats) -> Floats:
        return self.sign * np.vstack([V, np.eye(V.shape[1])])[self.source]

    def refactor(self, V: Floats) -> None:
        """Turning all of V changes nothing, so one frame is held back."""
        tree = self.tree
        terms = self.weights * entries(self.first, self.second, self.directions(V))
        packed = np.bincount(self.places, terms, tree.size).astype(float, copy=False)
        diagonal = tree.column_start[tree.inverse_permutation]
        packed[diagonal] += self.ridge
        packed[diagonal[self.pinned]] *= 2
        self.data.meter.work += work.factorisation_seconds(tree) + work.FACTORISATION * work.FACTORED_ENTRY * len(terms)
        try:
            self.factor = ChordalMatrix.from_vector(tree, packed).cholesky()
        except NotPositiveDefiniteError:
            self.factor = None

    def solve(self, directions: Floats, U: Floats) -> Floats:
        """The tangent vector whose image under K is the tangent part of U."""
        assert self.factor is not None
        self.data.meter.work += work.FACTORED_ENTRY * self.tree.size / 2
        right = kernel.coordinates(self.row, self.unknown, directions, U, self.count)
        return kernel.combination(self.row, self.unknown, directions, self.factor.solve(right), len(U))
