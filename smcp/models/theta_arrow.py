"""The arrow form of Lovasz's theta, which is as sparse as the graph, and when it costs less than the dense form.

    maximise sum(x)   subject to   [1 x'; x Y] >= 0,   diag(Y) = x,   Y = 0 on the edges.

At an optimum trace(Y) = theta and sum(Y) >= sum(x)^2, so Y / trace(Y) solves the dense form.
"""

import numpy as np
from scipy import sparse

from chompack import CliqueTree
from chompack.arrays import Floats, Indices
from smcp.builders.inputs import Data
from smcp.builders.semidefinite import lmi
from smcp.builders.symmetric import lower_triangle
from smcp.generators.parameters import adjacency, check_entries
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import costs

INTERIOR_STEPS = 15  # of a usual solve by an interior-point method
SPLITTING_STEPS = 1000  # and by splitting
STEP = 90  # flops of an interior-point step's work on the block, over those of one factorisation of it
CHORDAL_SET_UP = 0.02  # seconds that the sparse methods take on the smallest problem


def cheaper_arrow_problem(graph: Data) -> Problem | None:
    """None if the dense form is estimated to cost less."""
    matrix = adjacency(graph, "graph", weight=None)
    row, col, _ = lower_triangle(matrix, "graph")
    n = matrix.shape[0]
    check_entries(n * (n + 1) // 2)  # the solution's X is dense in either form
    edge = row != col
    tree = CliqueTree(sparse.coo_array((np.ones(len(row), bool), (row, col)), (n, n)))
    edges = int(edge.sum())
    return arrow_problem(n, row[edge], col[edge]) if _arrow_seconds(tree, edges) < _dense_seconds(n, edges) else None


def arrow_problem(n: int, row: Indices, col: Indices) -> Problem:
    """The dual: minimise t subject to [diag(u) + W, -(1 + u)/2; -(1 + u)'/2, t] >= 0, where W is zero off the edges."""
    node = np.arange(n)
    last = np.full(n, n)
    of_edge = 1 + n + np.arange(len(row))
    variable = np.concatenate([[0], 1 + node, 1 + node, 1 + node, of_edge, of_edge])
    i = np.concatenate([[n], node, node, last, row, col])
    j = np.concatenate([[n], node, last, node, col, row])
    values = np.concatenate([np.ones(1 + n), np.full(2 * n, -0.5), np.ones(2 * len(row))])
    F = sparse.coo_array((values, (variable, i * (n + 1) + j)), (1 + n + len(row), (n + 1) ** 2))
    border = sparse.coo_array((np.full(n, 0.5), (last, node)), (n + 1, n + 1))
    return lmi(np.eye(1, F.shape[0])[0], border + border.T, F)


def unit_trace_matrix(result: Result) -> Floats:
    """The dense form's X, from the result of the arrow form."""
    Y = result.completion()[:-1, :-1]
    return Y / (Y.trace() or 1.0)


def _dense_seconds(n: int, edges: int) -> float:
    interior = INTERIOR_STEPS * costs.FLOP * (edges**3 + STEP * n**3) / 3
    return min(interior, SPLITTING_STEPS * float(costs.projection_seconds(np.array(n))))


def _arrow_seconds(tree: CliqueTree, edges: int) -> float:
    """By the Schur complement of the chordal cone, or by conversion. Each column and clique gains the arrow's row."""
    constraints = tree.order + edges
    factorisation = ((np.diff(tree.column_start) + 1.0) ** 2).sum()
    inverse = 4 * tree.order * tree.size  # its columns give the Schur complement, as the constraints are so sparse
    chordal = constraints**3 / 3 + STEP * factorisation + inverse
    cliques = np.diff(tree.supernode_start) + np.diff(tree.separator_start) + 1.0
    conversion = ((cliques * (cliques + 1) / 2) ** 3).sum() / 3
    return CHORDAL_SET_UP + INTERIOR_STEPS * costs.FLOP * float(min(chordal, conversion))
