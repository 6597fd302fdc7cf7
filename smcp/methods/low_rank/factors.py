"""Cholesky factors on the pattern of the cost: of the cost itself, of its free rows, and of a shifted slack."""

import numpy as np
from scipy import sparse

from chompack import Cholesky, ChordalMatrix, CliqueTree, NotPositiveDefiniteError
from chompack.arrays import Floats, Indices
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import work
from smcp.methods.low_rank.factored import Factored


def embedding(row: Indices, col: Indices, order: int) -> CliqueTree:
    return CliqueTree(sparse.coo_array((np.ones(len(row), bool), (row, col)), (order, order)), "amd", merge=False)


class Factoriser:
    """Of matrices that are given as `Factored` holds them, on some of its entries."""

    def __init__(self, data: Factored, tree: CliqueTree, entries: Indices, row: Indices, col: Indices) -> None:
        self.data = data
        self.tree = tree
        self.entries = entries
        self.places = tree.locate(row, col)
        self.packing = np.sqrt(data.half[entries])

    def factor(self, matrix: Floats, ridge: float = 0.0) -> Cholesky | None:
        packed = np.zeros(self.tree.size)
        packed[self.places] = matrix[self.entries] * self.packing
        packed[self.tree.column_start[:-1]] += ridge
        self.data.meter.work += work.factorisation_seconds(self.tree)
        try:
            return ChordalMatrix.from_vector(self.tree, packed).cholesky()
        except NotPositiveDefiniteError:
            return None


class CostFactors:
    """The cost is made definite by a multiple of the spheres, which only adds a constant to it."""

    def __init__(self, data: Factored, tree: CliqueTree) -> None:
        self.data = data
        self.whole = Factoriser(data, tree, np.arange(len(data.row)), data.row, data.col)
        self.is_free = data.sphere == len(data.radius)
        self.on_spheres = np.zeros(len(data.row))
        self.on_spheres[data.diagonal] = ~self.is_free[data.row[data.diagonal]]
        self.ridge = p.RIDGE * (float(abs(data.C[data.diagonal]).mean()) or 1.0)
        self.free_rows = np.flatnonzero(self.is_free)
        self.free = self._of_free_rows()
        self.cost = self._of_cost() if self.free or not len(self.free_rows) else None

    def _of_free_rows(self) -> Cholesky | None:
        data = self.data
        if not len(self.free_rows):
            return None
        entries = np.flatnonzero(self.is_free[data.row] & self.is_free[data.col])
        number = np.cumsum(self.is_free) - 1
        row = number[data.row[entries]]
        col = number[data.col[entries]]
        factoriser = Factoriser(data, embedding(row, col, len(self.free_rows)), entries, row, col)
        return factoriser.factor(data.C, p.RIDGE * self.ridge) or factoriser.factor(data.C, self.ridge)

    def _of_cost(self) -> Cholesky | None:
        """A sum of squares is definite as it is. Otherwise the spheres' diagonal becomes that of a Laplacian."""
        data = self.data
        if found := self.whole.factor(data.C, self.ridge):
            return found
        laplacian = np.where(self.on_spheres > 0, 0.0, data.C)
        laplacian[data.spheres.angles.entry] = 0
        laplacian[data.diagonal] += self.on_spheres[data.diagonal] * self._degrees(laplacian)[data.row[data.diagonal]]
        return self.whole.factor(laplacian, self.ridge) or self.least_shifted(laplacian, self.ridge / p.RIDGE / 100)[0]

    def _degrees(self, matrix: Floats) -> Floats:
        """For each row, the sum over the other frames of the length of its part in them."""
        data = self.data
        angles = data.spheres.angles
        frame = np.arange(data.order)
        np.minimum.at(frame, angles.later, angles.earlier)
        members = sparse.csr_array((np.ones(data.order), (np.arange(data.order), frame)), (data.order, data.order))
        return np.asarray((data.sparse(matrix).power(2) @ members).sqrt().sum(axis=1))

    def shifted(self, matrix: Floats, shift: float) -> Cholesky | None:
        """The factor with the spheres' diagonal raised by so much."""
        return self.whole.factor(matrix + shift * self.on_spheres, p.RIDGE * self.ridge)

    def least_shifted(self, matrix: Floats, shift: float) -> tuple[Cholesky | None, float]:
        """The same for the first of shift, 4 shift, ... that has one."""
        for _ in range(p.MOST_SHIFTS):
            if found := self.shifted(matrix, shift):
                return found, shift
            shift *= 4
        return None, shift

    def solve(self, factor: Cholesky, U: Floats) -> Floats:
        self.data.meter.work += work.FACTORED_ENTRY * factor.tree.size * U.shape[1] / 4
        return factor.solve(U)

    def settled(self, V: Floats, cost: Floats) -> Floats:
        """V with the free rows that are best for the others, in place. `cost` is as `Factored.times` takes it."""
        if self.free is not None:
            V[self.free_rows] -= self.solve(self.free, self.data.times(cost, V)[self.free_rows])
        return V
