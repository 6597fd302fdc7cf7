"""A power network's cliques, and the basis in which each is stated."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, Indices, offsets
from smcp.algebra.filling import whole
from smcp.problem import Cones

GROUNDING = 0.1  # the admittance to ground that makes the network's Laplacian definite
ORDERING_FLOPS = 1e5  # an ordering takes as long as so many for each bus


def clique_tree(laplacian: Any) -> CliqueTree:
    """The cheapest of several embeddings. The search may take as long as one factorisation of the KKT matrix.

    That work grows as the sixth power of a clique's order, so it pays to break an ordering's ties in many ways.
    """
    pattern = sparse.csr_array(laplacian)
    best = CliqueTree(pattern)
    rng = np.random.default_rng(0)
    trials = 0
    while (trials + 1) * ORDERING_FLOPS * best.order < _flops(best):
        shuffle = rng.permutation(best.order)
        tree = CliqueTree(pattern[shuffle][:, shuffle], "dissection" if trials % 2 else "amd")
        if _flops(tree) < _flops(best):
            best = CliqueTree(pattern, shuffle[tree.permutation])
        trials += 1
    return best


def _flops(tree: CliqueTree) -> float:
    """A clique of order w is a dense front on w^2 variables, of which those of its separator are left."""
    separator = np.diff(tree.separator_start).astype(float)
    order = separator + np.diff(tree.supernode_start)
    return float((order**6 - separator**6).sum() / 3)


class Impedances:
    """Of the lightly grounded network, on its cliques: the covariances of the voltages that random currents cause.

    Raises LinAlgError if one is lost in rounding.
    """

    def __init__(self, tree: CliqueTree, laplacian: Any) -> None:
        grounded = ChordalMatrix(tree, laplacian + GROUNDING * sparse.eye_array(tree.order))
        self._matrix = sparse.csr_array(grounded.cholesky().projected_inverse().to_scipy())
        self.to_ground = self._matrix.diagonal()
        i, j = tree.entries()
        if not (self.between(i, j)[i != j] > 0).all():
            raise linalg.LinAlgError("two buses have no impedance between them")

    def between(self, i: Indices, j: Indices) -> Floats:
        mutual = self._matrix[i, j] if len(i) else np.zeros(0)
        return self.to_ground[i] + self.to_ground[j] - 2 * mutual


class Differences(NamedTuple):
    """A basis for each clique in turn: scale (V[head] - has_tail V[tail])."""

    head: Indices
    tail: Indices
    has_tail: Floats  # 0 for a clique's first, and 1 for the others
    scale: Floats


def differences(tree: CliqueTree, impedances: Impedances) -> Differences:
    """One bus's voltage, and the differences along the clique's shortest spanning tree, over their lengths' roots.

    A length is the impedance between two buses. So this basis nearly whitens the voltages that random currents would
    cause, and yet each of its vectors has two entries.
    """
    cliques = tree.cliques()
    orders = np.array(list(map(len, cliques)), np.intp)
    bus = np.concatenate(cliques)  # of each place

    pairs = whole(Cones(semidefinite=orders))
    is_edge = pairs.row != pairs.col
    row = pairs.row[is_edge]
    col = pairs.col[is_edge]
    lengths = impedances.between(bus[row], bus[col])
    graph = sparse.csr_array((lengths, (row.astype(np.int32), col.astype(np.int32))), shape=(len(bus), len(bus)))
    forest = csgraph.minimum_spanning_tree(graph).tocoo()  # by rows, and so clique by clique

    first = offsets(orders)[:-1]
    clique = np.repeat(np.arange(len(orders)), orders)
    centres = bus[np.lexsort((impedances.to_ground[bus], clique))[first]]
    before = first - np.arange(len(orders))  # the forest's edges in earlier cliques
    return Differences(
        head=np.insert(bus[forest.row], before, centres),
        tail=np.insert(bus[forest.col], before, centres),
        has_tail=np.insert(np.ones(forest.nnz), before, 0),
        scale=np.insert(forest.data**-0.5, before, 1),
    )
