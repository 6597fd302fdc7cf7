"""The semidefinite relaxation of max-cut."""

from numbers import Real

import numpy as np

from chompack.arrays import Floats
from smcp.algebra.triangles import from_arrays
from smcp.builders.assembly import ConeRows, compressed, inequality_problem, joined, keyed
from smcp.builders.fidelity import FAINT, Fidelity
from smcp.builders.inputs import Array, Data, Entries, check_order, whole_number
from smcp.builders.symmetric import lower_triangle
from smcp.errors import InputError, explains_memory
from smcp.generators.parameters import adjacency, check_entries, random_source
from smcp.problem import ROUNDED_BY, Cones, Problem
from smcp.proof.intervals import Intervals, Matrix

DEFAULT_DEGREE = 4


@explains_memory("ask for smaller sizes")
def max_cut(n: int | None = None, degree: float | None = None, graph: Data = None, seed: int = 0) -> Problem:
    """Minimise sum(x) subject to diag(x) - L/4 positive semidefinite, where L is a graph's Laplacian.

    The optimal value bounds every cut from above, as in SDPLIB. The dual is to maximise L.X/4 subject to
    diag(X) = 1. Give either n, for a random graph with unit weights and this average degree (by default 4), or
    `graph`: a networkx graph, with weights in the attribute "weight", or a symmetric adjacency matrix.
    """
    if (n is None) == (graph is None):
        raise InputError("give either n or graph, and not both")
    if n is not None:
        n = whole_number(n, "n", 1)
        check_order(n, "n")
        return _relaxation(n, _random_edges(n, degree, random_source(seed)))
    if degree is not None:
        raise InputError("degree is for a random graph, and cannot be given with graph")
    fidelity = Fidelity()
    return cut_problem(adjacency(graph, "graph", "weight", fidelity), fidelity)


def cut_problem(matrix: Array, fidelity: Fidelity) -> Problem:
    """`max_cut` for an adjacency matrix, with the record of how that was made."""
    row, col, weight = lower_triangle(matrix, "graph", fidelity)
    proper = row != col
    edges = Entries(row[proper], col[proper], weight[proper])
    degrees = _degrees(matrix.shape[0], edges, fidelity)
    return fidelity.marked(_relaxation(matrix.shape[0], edges, degrees))


@explains_memory("ask for smaller sizes")
def torus(rows: int, columns: int, seed: int = 0) -> Problem:
    """`max_cut` on a grid that wraps round in both directions, with random weights +1 and -1, like maxG11."""
    rows, columns = whole_number(rows, "rows", 3), whole_number(columns, "columns", 3)
    n = rows * columns
    check_order(n, "columns")
    grid = np.arange(n).reshape(columns, rows)
    i, j = np.tile(grid.ravel(), 2), np.concatenate([np.roll(grid, 1, axis).ravel() for axis in (0, 1)])
    col, row = np.divmod(np.sort(np.minimum(i, j) * n + np.maximum(i, j)), n)
    return _relaxation(n, Entries(row, col, random_source(seed).choice([-1.0, 1.0], 2 * n)))


def _random_edges(n: int, degree: float | None, rng: np.random.Generator) -> Entries:
    """round(n degree / 2) different edges, every choice equally likely."""
    if degree is None:
        degree = min(DEFAULT_DEGREE, n - 1)
    if not (isinstance(degree, Real) and 0 <= float(degree) <= n - 1):
        raise InputError(f"degree must be a number from 0 to n - 1 = {n - 1}, not {degree!r}")
    count = round(n * float(degree) / 2)
    check_entries(count)
    # Pair number k joins node k mod n to the one k div n + 1 places further round a circle.
    distance, i = np.divmod(rng.choice(n * (n - 1) // 2, count, replace=False, shuffle=False), n)
    j = (i + distance + 1) % n
    col, row = np.divmod(np.sort(np.minimum(i, j) * n + np.maximum(i, j)), n)
    return Entries(row, col, np.ones(count))


def _degrees(n: int, edges: Entries, fidelity: Fidelity) -> Floats:
    """The sums of the weights at each node, with a note of how far they are from those of the stated graph."""
    ends = np.column_stack([edges.col, edges.row]).ravel()
    incidence = from_arrays((n, len(edges.value)), np.ones(len(ends)), ends, np.arange(0, len(ends) + 1, 2))
    degrees, radius = Matrix(incidence).times(Intervals.exact(edges.value))
    if fidelity.rounded and not fidelity.altered and (edges.value < 0).any():
        fidelity.altered = "the graph has negative weights, and its matrix is symmetric only to rounding"
    if (radius > ROUNDED_BY / 4 * abs(degrees)).any():
        fidelity.altered = "the weights at a node cancel to rounding error"
    if radius.any() or (abs(edges.value) < FAINT).any():
        fidelity.rounds(edges.value, degrees)
    return degrees


def _relaxation(n: int, edges: Entries, degrees: Floats | None = None) -> Problem:
    node = np.arange(n)
    if degrees is None:
        degrees = np.add(np.bincount(edges.row, edges.value, n), np.bincount(edges.col, edges.value, n), dtype=float)
    keys, minus_laplacian = joined([keyed(Entries(node, node, 0.0 - degrees), n), keyed(edges, n)])
    col, row = np.divmod(keys, n)
    G = compressed(Entries(np.flatnonzero(row == col), node, np.full(n, -1.0)), (len(keys), n))
    cones = Cones(semidefinite=np.array([n], np.intp), row=row, col=col)
    return inequality_problem(np.ones(n), ConeRows(G, minus_laplacian / 4, cones))
