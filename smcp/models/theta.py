"""Lovasz's theta function of a graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.filling import positions, whole
from smcp.builders.assembly import ConeRows, inequality_problem
from smcp.builders.inputs import Data
from smcp.builders.symmetric import lower_triangle
from smcp.driver.solve import solve
from smcp.errors import explains_memory
from smcp.generators.parameters import adjacency, check_entries
from smcp.models.solution import Solution
from smcp.models.theta_arrow import cheaper_arrow_problem, unit_trace_matrix
from smcp.models.verified import bounds_of
from smcp.problem import Cones, Problem
from smcp.verification.bounds import Bounds


@dataclass(frozen=True, eq=False, repr=False)
class Theta(Solution):
    """The objective lies between the size of the largest independent set and the chromatic number of the complement."""

    X: Floats  # of trace 1 and zero on the edges. Its diagonal is large on the nodes of large independent sets
    bounds: Bounds | None = None  # on the exact theta number, if they were asked for


@explains_memory("give it less data")
def lovasz_theta(graph: Data, *, verify: bool = False, **settings: Any) -> Theta:
    """Maximise the sum of the entries of a positive semidefinite X of trace 1 that is zero on the edges.

    `graph` is a networkx graph or a symmetric adjacency matrix. Weights and loops are ignored. A graph with a sparse
    chordal embedding is solved in an equivalent sparse form.

    The solution has `X`. Its objective lies between the size of the largest independent set and the chromatic number of
    the complement. With `verify`, the exact theta number is proved to lie within `bounds`.
    """
    arrow = cheaper_arrow_problem(graph)
    problem = arrow or theta_problem(graph)
    result = solve(problem, **settings)
    X = unit_trace_matrix(result) if arrow else result.completion()
    bounds = bounds_of(problem, result, 1.0, settings) if verify else None
    return Theta._of(result, result.primal_objective, X=X, bounds=bounds)


def theta_problem(graph: Data) -> Problem:
    """The dual: minimise t subject to t I + Y - J >= 0, where Y is zero off the edges and J is all ones."""
    matrix = adjacency(graph, "graph", weight=None)
    (row, col, _), n = lower_triangle(matrix, "graph"), matrix.shape[0]
    check_entries(n * (n + 1) // 2)
    cones, node = whole(Cones(semidefinite=np.array([n], np.intp))), np.arange(n)
    entries = np.append(positions(cones, node, node), positions(cones, row, col)[row != col])
    start = np.append(0, np.arange(n, len(entries) + 1))
    G = sparse.csc_array((-np.ones(len(entries)), entries, start), (len(cones.row), len(start) - 1))
    return inequality_problem(np.eye(1, G.shape[1])[0], ConeRows(G, -np.ones(len(cones.row)), cones))
