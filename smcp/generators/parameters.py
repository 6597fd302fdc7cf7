"""Checks of the parameters that the families share."""

import math
import sys
from numbers import Real

import numpy as np
from scipy import sparse

from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import Array, Data, square_matrix, whole_number
from smcp.errors import InputError
from smcp.runtime.limits import MAX_ENTRIES, check_limit


def random_source(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number(seed, "seed", 0))


def share_of(total: int, density: float) -> int:
    """max(1, round(density total))."""
    if not (isinstance(density, Real) and 0 < float(density) <= 1):
        raise InputError(f"density must be a number above 0 and at most 1, not {density!r}")
    return max(1, round(float(density) * total))


def check_entries(entries: int) -> None:
    check_limit("the number of entries", entries, MAX_ENTRIES)


def adjacency(graph: Data, name: str, weight: str | None, fidelity: Fidelity | None = None) -> Array:
    """A square matrix as it is, or a networkx graph's adjacency matrix in the order of its nodes.

    The weights of parallel edges are added, and any rounding of those sums is noted in `fidelity`.
    """
    networkx = sys.modules.get("networkx")  # whoever holds a graph has imported it
    if networkx is not None and isinstance(graph, networkx.Graph):
        try:
            if not len(graph):
                graph = np.eye(0)
            elif weight is not None and graph.is_multigraph():
                graph = _added_weights(graph, weight, fidelity or Fidelity())
            else:
                graph = networkx.to_scipy_sparse_array(graph, weight=weight, dtype=float)
        except OverflowError:
            raise InputError(f"{name} has weights that are too large for double precision") from None
        except (TypeError, ValueError):
            raise InputError(f"{name} has an edge whose weight is not a real number") from None
    matrix = square_matrix(graph, name)
    if matrix.shape[0] == 0:
        raise InputError(f"{name} is empty")
    return matrix


def _added_weights(multigraph: Data, weight: str, fidelity: Fidelity) -> Array:
    """Each sum is rounded once, so that its error is relative however its terms cancel."""
    number = {node: k for k, node in enumerate(multigraph)}
    places = []
    sums = []
    is_exact = True
    for node, neighbours in multigraph.adjacency():
        for neighbour, edges in neighbours.items():
            terms = np.array([edge.get(weight, 1) for edge in edges.values()], float).tolist()
            total = math.fsum(terms)
            is_exact = is_exact and math.isfinite(total) and not math.fsum([*terms, -total])
            places.append((number[node], number[neighbour]))
            sums.append(total)
    values = np.array(sums, float)
    if not is_exact:
        fidelity.rounds(values)
        if (values < 0).any():
            fidelity.altered = "the graph has negative weights, and the sums over its parallel edges are rounded"
    row, col = np.array(places, np.intp).reshape(-1, 2).T
    return sparse.coo_array((values, (row, col)), shape=(len(number), len(number)))
