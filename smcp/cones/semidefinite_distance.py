"""How far a point's matrices are from their cones. No block is ever held dense."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree
from chompack.caching import cached
from smcp._kernels.full_blocks import are_definite
from smcp.algebra.completions import partial_blocks
from smcp.algebra.factors import factor_error
from smcp.algebra.lanczos import least_eigenvalue_bound
from smcp.algebra.triangles import entry_columns, fills_blocks, lookup, principal, stored_pattern
from smcp.point import Point
from smcp.problem import Cones
from smcp.runtime.memory import available_bytes

COPIES = 6  # of a chordal matrix, in a search for its least eigenvalue by factorisations
KEPT_ENTRIES = 2000  # the trees of a few smaller problems are kept, as making one takes longer than its use
_kept_blocks = lru_cache(8)(CliqueTree.from_blocks)


class MatrixDistances:
    """Each is max(0, -least eigenvalue). That of a partial matrix is the one of its best completion.

    The slack's is given as 0 if it is `negligible`, which one factorisation shows.
    """

    def __init__(self, cones: Cones, point: Point, negligible: float = 0.0) -> None:
        self.cones, self.point, self.negligible = cones, point, negligible
        self.probabilistic = False  # whether a Lanczos bound has stood in for a Cholesky factorisation

    @cached
    def _tree(self) -> CliqueTree:
        return _tree(self.point.Z)

    def _dense(self, matrix: sparse.csc_array) -> ChordalMatrix:
        """It fills every block, so its entries are in the packed order already."""
        cones = self.cones
        orders = tuple(cones.semidefinite.tolist())
        tree = (_kept_blocks if len(cones.row) < KEPT_ENTRIES else CliqueTree.from_blocks)(orders)
        return ChordalMatrix.from_vector(tree, matrix.data * np.sqrt(cones.multiplicity[cones.vector_rows :]))

    def slack(self) -> float:
        S, Z = self.point.S, self.point.Z
        if not np.count_nonzero(S.data):
            return 0.0
        if fills_blocks(S, self.cones):
            inside = are_definite(self.cones.semidefinite, S.data, self.negligible)
            return 0.0 if inside else _sparse(self._dense(S), self.negligible)
        covered = self.point.partial and lookup(Z, S.indices, entry_columns(S))[1].all()
        tree = self._tree if covered else _tree(S)
        if 8 * (COPIES * tree.size + tree.statistics.largest_clique**2) < available_bytes():
            with suppress(MemoryError):  # the method may be holding much of it
                return _sparse(ChordalMatrix(tree, S), self.negligible)
        self.probabilistic = True
        return max(0.0, -least_eigenvalue_bound(sparse.csr_array(S + sparse.tril(S, -1).T)))

    def multiplier(self) -> float:
        Z = self.point.Z
        if not np.count_nonzero(Z.data):
            return 0.0
        if self.point.factor is not None:
            return factor_error(self.point)
        if fills_blocks(Z, self.cones):
            return 0.0 if are_definite(self.cones.semidefinite, Z.data) else _partial(self._dense(Z))
        if self.point.partial:
            return _partial(ChordalMatrix(self._tree, Z))
        partial = np.repeat(partial_blocks(self.cones, Z), self.cones.semidefinite)
        parts = (_partial, principal(Z, partial)), (_sparse, principal(Z, ~partial))
        return max(distance(ChordalMatrix(_tree(part), part)) for distance, part in parts if part.data.any())


def _tree(matrix: sparse.csc_array) -> CliqueTree:
    return CliqueTree(stored_pattern(matrix), ordering="amd", merge=False)


def _partial(matrix: ChordalMatrix) -> float:
    return 0.0 if matrix._has_definite_cliques() else max(0.0, -matrix.least_clique_eigenvalue())


def _sparse(matrix: ChordalMatrix, negligible: float = 0.0) -> float:
    """Near a solution the eigenvalue may be 1e-16 of the norm or less, so it is measured from a shift of its size."""
    if (matrix + negligible * ChordalMatrix.identity(matrix.tree) if negligible else matrix).is_positive_definite():
        return 0.0
    size = 2.0 ** np.floor(np.log2(max(abs(matrix.vector).max(), 1e-300)))
    unit, identity, shift = matrix / size, ChordalMatrix.identity(matrix.tree), 1e-20
    if not np.isfinite(unit.vector).all():
        return np.inf
    while not (shifted := unit + shift * identity).is_positive_definite():
        shift *= 100
    tolerance = min(max(1e-16 / shift, 1e-8), 1e-3)
    return float(size * max(0.0, shift - shifted.longest_step(-identity, tolerance)))
