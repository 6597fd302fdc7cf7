"""A block-diagonal matrix as one vector: its scalars, and then each of its other blocks as a whole square."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, Indices, Mask, norm, offsets
from smcp._kernels.screening import components
from smcp.algebra.filling import positions, triangle_sizes
from smcp.problem import Cones
from smcp.runtime import parallel
from smcp.runtime.costs import projection_seconds

CALL_SECONDS = 15e-6  # of a call of LAPACK on one square, with its copies, whatever the order
CHOLESKY = 0.15  # the work of a test for definiteness, beside that of an eigendecomposition


class Squares:
    """The scalars are so many linear rows, and the indices that stand alone.

    The squares are the connected components of the `used` entries of the pattern. A function of a matrix keeps those.
    """

    def __init__(self, cones: Cones, linear: int, used: Mask) -> None:
        self.cones = cones
        self.linear = linear
        component = components(cones.row[used], cones.col[used], cones.order)
        sizes = np.bincount(component)[component]
        self.indices = np.lexsort((component, sizes))  # those that stand alone come first
        self.alone = int(np.count_nonzero(sizes == 1))
        self.scalars = linear + self.alone
        firsts = np.flatnonzero(np.diff(component[self.indices], prepend=-1))
        orders = sizes[self.indices[firsts]]
        self.orders = orders[self.alone :]
        self.size = linear + int((orders**2).sum())
        decomposing = float(projection_seconds(self.orders).sum())
        self.seconds = decomposing + 2 * CALL_SECONDS * len(self.orders)  # of a function of the eigenvalues
        self.test_seconds = CHOLESKY * decomposing + CALL_SECONDS * len(self.orders)  # of a factorisation, or a product

        # Entry (i, j) of a square is at line[i] + place[j].
        place, line = np.empty((2, cones.order), np.intp)
        place[self.indices] = np.arange(cones.order) - np.repeat(firsts, orders)
        line[self.indices] = linear + np.repeat(offsets(orders**2)[:-1], orders)
        line += place * sizes
        inside = np.flatnonzero(component[cones.row] == component[cones.col])
        i, j = cones.row[inside], cones.col[inside]
        self.rows = np.append(np.arange(linear), cones.vector_rows + inside)
        self.lower = np.append(np.arange(linear), line[i] + place[j])
        self.upper = np.append(np.arange(linear), line[j] + place[i])

    def spread(self, rows: Floats) -> Floats:
        """From a vector like h."""
        vector = np.zeros(self.size)
        vector[self.lower] = vector[self.upper] = rows[self.rows]
        return vector

    def gathered(self, vector: Floats) -> Floats:
        """The entries on the pattern, as a vector like h."""
        rows = np.zeros(len(self.cones.multiplicity))
        rows[self.rows] = vector[self.lower]
        return rows

    def on_triangles(self, vector: Floats) -> Floats:
        """All the entries, in the rows of `whole(cones)`."""
        cones = self.cones
        rows = np.zeros(cones.vector_rows + triangle_sizes(cones).sum())
        rows[: self.linear] = vector[: self.linear]
        alone, *members = np.split(self.indices, self.alone + offsets(self.orders)[:-1])
        rows[positions(cones, alone, alone)] = vector[self.linear : self.scalars]
        for indices, square in zip(members, self.each(vector), strict=True):
            j, i = np.triu_indices(len(indices))
            rows[positions(cones, indices[i], indices[j])] = square[i, j]
        return rows

    def each(self, vector: Floats) -> Iterator[Floats]:
        """Views of the squares, in Fortran's order."""
        start = self.scalars
        for order in self.orders.tolist():
            parallel.checkpoint()
            yield vector[start : start + order**2].reshape(order, order).T
            start += order**2

    def random(self) -> Floats:
        """A symmetric matrix with eigenvalues of about 1, and the same at each call."""
        vector = np.random.default_rng(0).uniform(-1, 1, self.size)
        vector[: self.scalars] += np.sign(vector[: self.scalars])
        for square in self.each(vector):
            square[:] = (square + square.T) / np.sqrt(len(square))
        return vector

    def exceeds(self, vector: Floats, margin: float) -> bool:
        """Whether every eigenvalue is above the margin."""
        if (vector[: self.scalars] <= margin).any():
            return False
        return all(is_definite(square, margin) for square in self.each(vector))

    def absolute(self, vector: Floats) -> Floats:
        """|M| = Q |L| Q' for M = Q L Q'."""
        result = abs(vector)
        for square, target in zip(self.each(vector), self.each(result), strict=True):
            values, Q = eigendecomposition(square)
            target[:] = outer_square(Q * np.sqrt(abs(values)))
        return result

    def truncated(self, vector: Floats, noise: float) -> Floats:
        """Without its eigenvalues below the noise. They are subtracted, which leaves the rest unrounded."""
        result = vector.copy()
        result[: self.scalars] *= vector[: self.scalars] >= noise
        for square in self.each(result):
            values, Q = eigendecomposition(square)
            small = blas.dgemm(1.0, Q * (values * (values < noise)), Q, trans_b=True)
            square -= (small + small.T) / 2
        return result

    def product_norm(self, first: Floats, second: Floats) -> float:
        parts = [first[: self.scalars] * second[: self.scalars]]
        parts += [blas.dgemm(1.0, *pair).ravel("K") for pair in zip(self.each(first), self.each(second), strict=True)]
        return norm(np.concatenate(parts))

    def sum_of_squares(self, first: Floats, second: Floats) -> Floats:
        result = first**2 + second**2
        for one, other, target in zip(self.each(first), self.each(second), self.each(result), strict=True):
            target[:] = outer_square(np.hstack([one, other]))
        return result

    def common_null_projector(self, first: Floats, second: Floats, noise: float) -> Floats:
        """On the vectors that both matrices take to within the noise of zero.

        They come from the singular values of the pair, as the sum of squares would lose half of the digits.
        """
        result = (np.hypot(first, second) <= noise).astype(float)
        for one, other, target in zip(self.each(first), self.each(second), self.each(result), strict=True):
            U, values, _, failed = lapack.dgesdd(np.hstack([one, other]), full_matrices=False)
            target[:] = 0 if failed else outer_square(U * (values <= noise))
        return result


def eigendecomposition(square: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues are not numbers if LAPACK fails."""
    values, Q, failed = lapack.dsyevd(square, lower=True)
    return np.full(len(values), np.nan) if failed else values, Q


def outer_square(factor: Floats) -> Floats:
    """F F', exactly symmetric."""
    if not factor.size:
        return np.zeros((len(factor), len(factor)))
    lower: Floats = blas.dsyrk(1.0, factor, lower=True)
    square = lower + lower.T
    np.fill_diagonal(square, lower.diagonal())
    return square


def is_definite(square: Floats, margin: float) -> bool:
    """Whether every eigenvalue is above the margin."""
    shifted = np.array(square, order="F")
    np.fill_diagonal(shifted, square.diagonal() - margin)
    return bool(lapack.dpotrf(shifted, lower=True, overwrite_a=True, clean=False)[1] == 0)


def block_square(cones: Cones, vector: Floats, block: int) -> tuple[Floats, slice, tuple[Indices, Indices]]:
    """One block of a vector on whole triangles: as a square, with the rows that hold it and their places in it."""
    start, stop = cones.block_start[block : block + 2]
    first, last = np.searchsorted(cones.col, [start, stop])
    i, j = cones.row[first:last] - start, cones.col[first:last] - start
    rows = slice(cones.vector_rows + first, cones.vector_rows + last)
    square = np.empty((stop - start,) * 2, order="F")
    square[i, j] = square[j, i] = vector[rows]
    return square, rows, (i, j)
