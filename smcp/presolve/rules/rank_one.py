"""A change of basis that turns a dense matrix of rank one into a single entry, where the other data is sparse.

If one variable's matrix is a a' on the indices I, and the columns of V but the last are orthogonal to a, then
V'(a a')V has one entry. Such a V can be sparse, and so the block becomes sparse. The usual case is a
balance constraint.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.algebra.nullspace import null_basis
from smcp.algebra.triangles import index_blocks
from smcp.point import Point
from smcp.presolve.congruence import Congruence, data_entries, late_first
from smcp.presolve.outer_products import outer_product
from smcp.presolve.reduction import Outcome, Step, nouns
from smcp.presolve.slack import recomputed_slack
from smcp.problem import Problem

SMALLEST = 200  # a smaller dense block costs too little
SPARSE = 0.04  # the other data of the block may have this fraction of the dense matrix's entries


def thin_rank_one(problem: Problem) -> Outcome:
    G, cones = problem.G, problem.cones
    if (found := outer_product(problem, SMALLEST)) is None:
        return None
    j, entries, indices, normal, weight = found
    remaining = G.copy()
    remaining.data[entries] = 0
    remaining.eliminate_zeros()
    rest, blocks = replace(problem, G=remaining), index_blocks(cones)
    block = blocks[indices[0]]
    if data_entries(rest)[block] > SPARSE * len(entries) or cones.semidefinite[block] > 2 * len(indices):
        return None

    basis, pivot = _basis(cones.order, indices, normal, late_first(rest, indices))
    congruence = Congruence(rest, basis, cones.semidefinite, changed=np.arange(len(cones.semidefinite)) == block)
    reduced = congruence.problem
    row = cones.vector_rows + np.searchsorted(reduced.cones.col, indices[-1])
    entry = sparse.csc_array(([weight * pivot**2], ([row], [j])), shape=reduced.G.shape)

    def undo(point: Point, ray: bool) -> Point:
        point = congruence.undo(point)
        slack = (0 if ray else problem.h) - G @ point.x
        return replace(point, S=recomputed_slack(cones, point.S, slack, blocks == block))

    note = f"changed the basis of a block, in which one {nouns(problem)[0][0]} was dense and of rank one"
    return Step(replace(reduced, G=reduced.G + entry), undo, note, exact=False, carry=congruence.carry)


def _basis(order: int, indices: Indices, normal: Floats, ranking: Indices) -> tuple[sparse.csr_array, float]:
    """V, which is the identity off the indices, and the last entry of V'a."""
    null, largest = null_basis(normal[ranking, np.newaxis]).tocoo(), int(abs(normal).argmax())
    others = np.setdiff1d(np.arange(order), indices)
    row = np.concatenate([others, indices[ranking[null.row]], [indices[largest]]])
    col = np.concatenate([others, indices[null.col], indices[-1:]])
    values = np.concatenate([np.ones(len(others)), null.data, [1.0]])
    return sparse.csr_array((values, (row, col)), shape=(order, order)), float(normal[largest])
