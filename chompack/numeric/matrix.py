"""Symmetric matrices on a chordal pattern, and their Cholesky factors."""

from __future__ import annotations

import math
import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from chompack._kernels import cholesky, completion, eigenvalues, inverse, solve
from chompack._kernels.fronts import Layout
from chompack.arrays import Floats, Indices, dot, norm
from chompack.caching import cached
from chompack.graph.pattern import check_structure
from chompack.graph.tree import CliqueTree
from chompack.numeric import storage
from chompack.numeric.lanczos import ritz_values

EPSILON = float(np.finfo(float).eps)


class NotPositiveDefiniteError(np.linalg.LinAlgError):
    """A factorisation broke down. `indices` says where, in the user's numbering: a pivot, or a clique."""

    def __init__(self, message: str, indices: Indices | None = None) -> None:
        super().__init__(message)
        self.indices = indices


class _OnTree:
    """Numbers on a tree's pattern. A pickle leaves out the kernels' layout, which is made again from the tree."""

    _tree: CliqueTree

    @property
    def tree(self) -> CliqueTree:
        return self._tree

    @cached
    def _layout(self) -> Layout:
        return storage.layout_of(self._tree)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_layout"}


class ChordalMatrix(_OnTree):
    """A symmetric matrix on a tree's pattern, never modified.

    It is read in two ways: as a sparse matrix S, zero off the pattern, or as a partial matrix X, unknown there.
    `matrix` is a SciPy or dense matrix, symmetric or one triangle. A nonzero outside the pattern is an error,
    unless `project` asks to drop it.

    The pattern is the tree's, with its fill. If `matrix` has no entries there, a completion takes them for known zeros,
    and warns of it.
    """

    __array_ufunc__ = None  # so that a NumPy scalar times a matrix is a matrix
    _lacks_fill = False  # it was made from a matrix that has no entries at the tree's fill

    def __init__(self, tree: CliqueTree, matrix: Any, *, project: bool = False) -> None:
        self._layout = storage.layout_of(tree)
        self._tree = tree
        values, absent = storage.gather(tree, matrix, project)
        self._values: Floats | None = values  # kept, so that they come back exactly
        self._vector = storage.pack(tree, values)
        self._lacks_fill = 0 < tree.statistics.fill <= absent

    @classmethod
    def from_vector(cls, tree: CliqueTree, vector: Floats) -> ChordalMatrix:
        """The matrix with this packed vector, which is not copied."""
        self = cls.__new__(cls)
        self._layout, self._tree, self._values = storage.layout_of(tree), tree, None
        self._vector = np.ascontiguousarray(storage.real_array(vector, "the vector")).view()
        if self._vector.shape != (tree.size,):
            raise ValueError(f"the vector has shape {self._vector.shape} and the pattern has {tree.size} entries")
        return self

    @classmethod
    def identity(cls, tree: CliqueTree) -> ChordalMatrix:
        """The identity on this tree."""
        vector = np.zeros(storage.layout_of(tree).size)
        vector[tree.column_start[:-1]] = 1
        return cls.from_vector(tree, vector)

    @property
    def vector(self) -> Floats:
        """The entries in the order of `tree.entries()`, those off the diagonal times sqrt(2)."""
        return self._vector

    def to_scipy(self) -> sparse.csc_array:
        """Both triangles, in the user's numbering, with every entry of the pattern stored."""
        values = storage.unpack(self.tree, self._vector) if self._values is None else self._values
        return storage.scatter(self.tree, values)

    def diagonal(self) -> Floats:
        """In the user's numbering. That of `Cholesky.projected_inverse` holds the variances of a Gaussian."""
        return self._vector[self.tree.column_start[self.tree.inverse_permutation]]

    def __repr__(self) -> str:
        return f"<ChordalMatrix of order {self.tree.order} with {self.tree.size} entries in a triangle>"

    def __add__(self, other: ChordalMatrix) -> ChordalMatrix:
        return self.from_vector(self.tree, self._vector + vector_on(self.tree, other))

    def __sub__(self, other: ChordalMatrix) -> ChordalMatrix:
        return self.from_vector(self.tree, self._vector - vector_on(self.tree, other))

    def __mul__(self, scalar: float) -> ChordalMatrix:
        if not isinstance(scalar, Real):
            return NotImplemented
        return self.from_vector(self.tree, self._vector * float(scalar))

    __rmul__ = __mul__

    def __truediv__(self, scalar: float) -> ChordalMatrix:
        return self * (1 / scalar)

    def __neg__(self) -> ChordalMatrix:
        return self * -1.0

    def dot(self, other: ChordalMatrix) -> float:
        """The trace inner product."""
        return dot(self._vector, vector_on(self.tree, other))

    # As a sparse matrix S.

    def cholesky(self) -> Cholesky:
        """The factor L of S = L L', which has no fill."""
        panels = np.empty(self._layout.panel_size)
        column = cholesky.factor(self._layout, self._vector, panels)
        if column >= 0:
            pivot = self.tree.permutation[column : column + 1]
            raise NotPositiveDefiniteError(f"the matrix is not positive definite: see the pivot of {pivot[0]}", pivot)
        return Cholesky(self.tree, panels)

    def is_positive_definite(self) -> bool:
        """Whether S has a Cholesky factor."""
        return cholesky.factor(self._layout, self._vector, np.empty(self._layout.panel_size)) < 0

    def barrier(self) -> tuple[float, ChordalMatrix]:
        """-log det S and its gradient -P(S^-1)."""
        factor = self.cholesky()
        return -factor.logdet(), -factor.projected_inverse()

    def longest_step(self, direction: ChordalMatrix, tolerance: float = 1e-10) -> float:
        """The supremum of t with S + t D positive definite, from below, to a relative tolerance.

        Lanczos steps bound it from above and factorisations from below; each round gains about three digits.
        """
        low, high, factor = 0.0, math.inf, self.cholesky()
        while True:
            ritz = factor.relative_eigenvalues(direction)
            if np.isnan(ritz).any():
                raise ValueError("the direction is not finite")
            if not ritz.any():
                return math.inf
            unbounded = ritz[0] > -1e-14 * abs(ritz).max()
            high = min(high, low + 1 / (1e-14 * abs(ritz).max() if unbounded else -ritz[0]))
            step = high - (high - low) * max(1e-3, tolerance)
            while high - low > max(tolerance, 4 * EPSILON) * high:
                try:
                    factor = (self + step * direction).cholesky()
                    break
                except NotPositiveDefiniteError:
                    high, step, unbounded = step, (low + step) / 2, False
            else:
                return low
            if unbounded and low == 0:
                return math.inf
            low = step
            if high - low <= 1.001 * tolerance * high:
                return low

    def least_eigenvalue(self) -> float:
        """The least eigenvalue of S, to about 1e-14 times its Frobenius norm."""
        shift, identity = 2 * norm(self._vector), self.identity(self.tree)
        if not 0 < shift < math.inf:
            return 0.0 if shift == 0 else math.nan
        return (self + shift * identity).longest_step(-identity, 4 * EPSILON) - shift

    # As a partial matrix X.

    def completion(self) -> Cholesky:
        """The Cholesky factor of the inverse of the maximum-determinant completion: the S with P(S^-1) = X."""
        self._warn_of_fill()
        layout = self._layout
        panels, inverses, roots = np.empty(layout.panel_size), np.empty(layout.inverse_size), np.empty(layout.root_size)
        failed = completion.complete(layout, self._vector, panels, inverses, roots)
        if failed >= 0:
            raise self._not_completable(failed)
        factor = Cholesky(self.tree, panels)
        factor._inverses, factor._roots, factor._projected_inverse = inverses, roots, self
        return factor

    def is_completable(self) -> bool:
        """Whether X has a positive definite completion: whether every clique is positive definite."""
        self._warn_of_fill()
        return self._has_definite_cliques()

    def dense_completion(self) -> Floats:
        """The maximum-determinant completion as a dense array, in the user's numbering.

        When a clique is singular or indefinite this completes X + d I, for a d just large enough, and takes d I
        off again: the completion's least eigenvalue is then as large as any can have, to rounding error.
        """
        self._warn_of_fill()
        tree, order, size = self.tree, self.tree.order, abs(self._vector).max(initial=0.0)
        if not math.isfinite(size):
            raise ValueError("the matrix is not finite")
        shift, shifted, margin = 0.0, self, max(8 * EPSILON * (size or 1.0), 1e-300)
        while not shifted._has_definite_cliques():
            shift = shift + margin if shift else margin + max(0.0, -self.least_clique_eigenvalue())
            shifted, margin = self + shift * self.identity(tree), 4 * margin
        dense = np.empty((order, order))
        completion.complete_densely(self._layout, shifted.vector, shifted._separator_factors(), dense.reshape(-1))
        np.fill_diagonal(dense, self._vector[tree.column_start[:-1]])
        if np.array_equal(tree.permutation, np.arange(order)):
            return dense
        return dense[np.ix_(tree.inverse_permutation, tree.inverse_permutation)]

    def completable_barrier(self) -> tuple[float, ChordalMatrix]:
        """The conjugate barrier log det S - n, where P(S^-1) = X, and its gradient -S."""
        factor = self.completion()
        return factor.logdet() - self.tree.order, -factor.product()

    def longest_completable_step(self, direction: ChordalMatrix) -> float:
        """The supremum of t with X + t D completable: a generalised eigenvalue problem on each clique."""
        failed = completion.first_indefinite_clique(self._layout, self._vector)
        if failed >= 0:
            raise self._not_completable(failed)
        least = eigenvalues.least_eigenvalue(self._layout, vector_on(self.tree, direction), self._vector, 0.0)
        return -1 / least if least else math.inf

    def least_clique_eigenvalue(self) -> float:
        """The least eigenvalue over the cliques, which is the largest that a completion's least one can be."""
        return eigenvalues.least_eigenvalue(self._layout, self._vector, np.empty(0), math.inf)

    def _has_definite_cliques(self) -> bool:
        return completion.first_indefinite_clique(self._layout, self._vector) < 0

    def _warn_of_fill(self) -> None:
        if self._lacks_fill:
            message = (
                f"the tree adds {self.tree.statistics.fill} entries of fill to a pattern that is not chordal, or whose "
                "cliques were merged, and they are taken for known zeros. To leave them unknown, use "
                "smcp.models.covariance_selection; if they are zeros, store them in a sparse matrix"
            )
            warnings.warn(message, stacklevel=3)

    def _separator_factors(self) -> Floats:
        roots = np.empty(self._layout.root_size)
        failed = completion.factor_separators(self._layout, self._vector, roots)
        if failed >= 0:
            raise self._not_completable(failed)
        return roots

    def _not_completable(self, k: int) -> NotPositiveDefiniteError:
        clique, named = named_clique(self.tree, k)
        message = f"the matrix has no positive definite completion: {named} is not positive definite"
        return NotPositiveDefiniteError(message, clique)


def named_clique(tree: CliqueTree, k: int) -> tuple[Indices, str]:
    """Clique k in the user's numbering, and as an error message names it."""
    separator = tree.separators[tree.separator_start[k] : tree.separator_start[k + 1]]
    clique = np.sort(tree.permutation[np.r_[tree.supernode_start[k] : tree.supernode_start[k + 1], separator]])
    listed = ", ".join(map(str, clique[:12])) + (", ..." if len(clique) > 12 else "")
    return clique, f"the clique {{{listed}}}"


def vector_on(tree: CliqueTree, matrix: ChordalMatrix) -> Floats:
    """The packed vector of a matrix that must belong to this tree."""
    if not isinstance(matrix, ChordalMatrix):
        raise TypeError(f"expected a ChordalMatrix, not {type(matrix).__name__}")
    if matrix.tree._identity != tree._identity:
        raise ValueError("the matrices belong to different clique trees")
    return matrix.vector


class Cholesky(_OnTree):
    """The factor L of S = L L', in elimination order. `ChordalMatrix.cholesky` and `.completion` make one."""

    def __init__(self, tree: CliqueTree, panels: Floats) -> None:
        self._layout, self._tree, self._panels = storage.layout_of(tree), tree, panels
        if np.shape(panels) != (self._layout.panel_size,):
            raise ValueError("the factor does not fit the tree: make it with ChordalMatrix.cholesky")

    def __repr__(self) -> str:
        return f"<Cholesky factor of order {self.tree.order} with {self.tree.size} entries>"

    def to_scipy(self) -> sparse.csc_array:
        """L with its rows in the user's numbering, so that S = L L'. `L[tree.permutation]` is lower triangular."""
        tree, values = self.tree, np.empty(self.tree.size)
        cholesky.entries(self._layout, self._panels, values)
        arrays = values, tree.entries()[0].copy(), tree.column_start.copy()
        return sparse.csc_array(arrays, shape=(tree.order, tree.order)).sorted_indices()

    def product(self) -> ChordalMatrix:
        """S = L L'."""
        vector = np.empty(self.tree.size)
        cholesky.multiply(self._layout, self._panels, vector)
        return ChordalMatrix.from_vector(self.tree, vector)

    def logdet(self) -> float:
        """log det S."""
        return cholesky.logdet(self._layout, self._panels)

    def solve(self, B: Any) -> Floats:
        """S^-1 B, for a vector or a matrix in the user's numbering."""
        X = self._right_side(B)[self.tree.permutation]
        return self._substitute(self._substitute(X, False), True)[self.tree.inverse_permutation]

    def solve_factor(self, B: Any) -> Floats:
        """L^-1 B, for the L of `to_scipy`. The rows of B are in the user's numbering, and the result's in L's."""
        return self._substitute(self._right_side(B)[self.tree.permutation], False)

    def solve_factor_transpose(self, B: Any) -> Floats:
        """L'^-1 B, so that `solve_factor_transpose(solve_factor(B))` is `solve(B)`."""
        return self._substitute(self._right_side(B).copy(), True)[self.tree.inverse_permutation]

    def sample(self, count: int | None = None, seed: int | np.random.Generator | None = None) -> Floats:
        """Samples of the Gaussian with mean zero and precision matrix S: a row for each, or one vector by default."""
        if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 0):
            raise ValueError(f"count must be an integer, 0 or more, not {count!r}")
        shape = (self.tree.order,) if count is None else (self.tree.order, count)
        noise = np.random.default_rng(seed).standard_normal(shape)
        return self._substitute(noise, True)[self.tree.inverse_permutation].T

    def _substitute(self, X: Floats, transpose: bool) -> Floats:
        """It may overwrite X."""
        X = np.ascontiguousarray(X)
        solve.substitute(self._layout, self._panels, X.reshape(-1), math.prod(X.shape[1:]), transpose)
        return X

    def _right_side(self, B: Any) -> Floats:
        if sparse.issparse(B):
            check_structure(B, "B")
        B = storage.real_array(B.toarray() if hasattr(B, "toarray") else B, "B")
        if B.ndim not in (1, 2) or len(B) != self.tree.order:
            raise ValueError(f"B has shape {B.shape} and the matrix has order {self.tree.order}")
        return B

    def projected_inverse(self) -> ChordalMatrix:
        """P(S^-1): the entries of the inverse that lie on the pattern."""
        return self._projected_inverse

    def relative_eigenvalues(self, D: ChordalMatrix, steps: int = 20) -> Floats:
        """Lanczos estimates, ascending and from within, of the eigenvalues of S^-1 D."""
        packed = vector_on(self.tree, D)

        def operator(v: Floats) -> Floats:
            v, w = v.copy(), np.zeros(len(v))
            solve.substitute(self._layout, self._panels, v, 1, True)
            solve.multiply(self._layout, packed, v, w)
            solve.substitute(self._layout, self._panels, w, 1, False)
            return w

        return ritz_values(operator, self.tree.order, steps) if self.tree.order else np.zeros(1)

    @cached
    def _inverses(self) -> Floats:
        inverses = np.empty(self._layout.inverse_size)
        inverse.invert_diagonal_blocks(self._layout, self._panels, inverses)
        return inverses

    @cached
    def _projected_inverse(self) -> ChordalMatrix:
        vector = np.empty(self.tree.size)
        inverse.project(self._layout, self._panels, self._inverses, vector)
        return ChordalMatrix.from_vector(self.tree, vector)

    @cached
    def _roots(self) -> Floats:
        return self._projected_inverse._separator_factors() if self._layout.root_size else np.empty(0)
