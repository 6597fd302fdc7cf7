"""Covariance selection, which is also the completion of largest determinant."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, sparse

from chompack import CliqueTree, NotPositiveDefiniteError
from chompack.arrays import Floats, Indices
from chompack.graph.chordality import zero_fill_ordering
from chompack.graph.pattern import Graph
from smcp.builders.inputs import Data
from smcp.errors import InputError, explains_memory
from smcp.models.covariance import newton
from smcp.models.covariance.correlations import FromPart, FromSamples, require_one
from smcp.models.covariance.descent import Descent
from smcp.models.covariance.estimate import InverseCovariance
from smcp.models.covariance.labels import Names, aligned, names_of
from smcp.models.covariance.pattern import Pattern, diagonal_keys, keys_of, merged_tree
from smcp.models.covariance.restricted import Restricted
from smcp.progress import Progress
from smcp.runtime import parallel
from smcp.settings import Settings
from smcp.status import Status

WORTH_DISSECTING = 200  # in `CliqueTree.costs` for each entry: beyond it a few steps repay a second ordering


@explains_memory("give it a sparser pattern")
def covariance_selection(
    covariance: Data = None,
    pattern: Data = None,
    *,
    samples: Data = None,
    tol: float = 1e-7,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
    callback: Callable[[Progress], object] | None = None,
) -> InverseCovariance:
    """Minimise S.K - log det K, with K zero off the pattern. K^-1 is then S's completion of largest determinant.

    `pattern` is a sparse matrix (its stored entries, in either triangle), an array (its nonzeros), or a networkx graph,
    whose nodes are the variables: by a table's names for them, or by number from 0, or else in the graph's order. It
    always has the diagonal. S is `covariance`, which may be sparse, and of which only the pattern's entries are read;
    or else it is that of `samples`, as in `graphical_lasso`.

    The solution has `inverse_covariance`, the sparse K. `error` is the largest difference of K^-1 from S at an entry
    (i, j) of the pattern, over the root of S[i, i] S[j, j], or the duality gap over the order if that is more.

    If S has no positive definite completion, the status is `dual_infeasible`. The solution's `certificate` is then a
    sparse positive semidefinite Z on the pattern with S.Z <= 0, to rounding.

    A chordal pattern is solved in closed form, and any other by Newton's method on a chordal embedding.
    """
    started = time.perf_counter()
    settings = Settings(
        tol=tol,
        max_iterations=max_iterations,
        time_limit=time_limit,
        threads=threads,
        verbose=verbose,
        callback=callback,
    )
    require_one(covariance, samples)
    with parallel.team(threads):
        data = FromPart(covariance) if samples is None else FromSamples(samples)
        graph = _graph(pattern, len(data.deviations), names_of(covariance if samples is None else samples))
        is_chordal = zero_fill_ordering(graph) is not None
        entries = Pattern(_keys(graph), graph.order, CliqueTree if is_chordal else _cheapest_tree)
        problem = Restricted(entries, data.at(entries.row, entries.col), np.zeros(len(entries.keys)))
        descent = Descent(problem.identity(), data.deviations, settings, started)
    try:
        return descent.run(partial(_minimise, descent, is_chordal))
    except _IndefiniteClique as found:
        with parallel.team(threads):
            return descent.unbounded(*_clique_certificate(problem, found.clique, data.deviations))


class _IndefiniteClique(Exception):
    def __init__(self, clique: Indices) -> None:
        self.clique = clique


def _minimise(descent: Descent, is_chordal: bool) -> Status:
    """Steps follow the closed form only if rounding has left it short of the tolerance."""
    problem = descent.point.problem
    if is_chordal:
        try:
            k = problem.pattern.matrix(problem.r).completion().product().vector[problem.pattern.positions]
        except NotPositiveDefiniteError as error:
            raise _IndefiniteClique(np.asarray(error.indices)) from None
        descent.point = problem.point(k) or descent.point
    else:
        descent.point = newton.start(descent.point)
    return descent.reduce_error(descent.tol) or Status.OPTIMAL


def _cheapest_tree(lower: sparse.coo_array) -> CliqueTree:
    tree = merged_tree(lower)
    if tree.costs().sum() < WORTH_DISSECTING * lower.nnz:
        return tree
    return min(tree, CliqueTree(lower, "dissection", merge=True), key=lambda each: each.costs().sum())


def _clique_certificate(problem: Restricted, clique: Indices, deviations: Floats) -> tuple[sparse.csc_array, float]:
    """v v', for the eigenvector of the clique's least eigenvalue; and that eigenvalue."""
    pattern = problem.pattern
    block = problem.correlations[np.searchsorted(pattern.keys, keys_of(clique[:, None], clique, pattern.order))]
    least, vectors = linalg.eigh(block, subset_by_index=(0, 0))
    v = np.zeros(pattern.order)
    v[clique] = vectors[:, 0]
    return pattern.to_scipy(v[pattern.row] * v[pattern.col] * pattern.scale, deviations), float(least[0])


def _graph(pattern: Data, order: int, names: Names) -> Graph:
    if pattern is None:
        raise InputError("pattern is missing: give a matrix or a networkx graph")
    if hasattr(pattern, "edges") and (numbers := _numbers(pattern, order, names)):
        ends = np.array([(numbers[i], numbers[j]) for i, j in pattern.edges()], np.intp).reshape(-1, 2)
        return Graph.from_edges(order, ends[:, 0], ends[:, 1])
    pattern = aligned(pattern, names, "pattern")
    try:
        graph = Graph.from_pattern(pattern)
    except ValueError as error:
        raise InputError(str(error)) from None
    if graph.order != order:
        raise InputError(f"pattern has order {graph.order}, but there are {order} variables")
    return graph


def _numbers(graph: Data, order: int, names: Names) -> Names:
    """The variable of each node, by name or else by number. Empty if the nodes are neither."""
    nodes = set(graph)
    if names and nodes <= names.keys():
        return names
    if nodes <= set(range(order)):
        return {number: number for number in range(order)}
    if nodes & names.keys():
        stranger = next(node for node in graph if node not in names)
        raise InputError(f"pattern has the node {stranger!r}, but no variable has that name")
    return {}


def _keys(graph: Graph) -> Indices:
    node = np.repeat(np.arange(graph.order), np.diff(graph.start))
    edges = keys_of(node, graph.neighbors, graph.order)[graph.neighbors > node]
    return np.sort(np.concatenate([diagonal_keys(graph.order), edges]), kind="stable")
