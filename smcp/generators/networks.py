"""Relaxations on networks in the plane: many constraints, each on a few entries, and small cliques."""

import math
from numbers import Real

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.builders.assembly import ConeRows, aggregate, standard_problem
from smcp.builders.inputs import check_order, whole_number
from smcp.errors import InputError, explains_memory
from smcp.generators.parameters import check_entries, random_source
from smcp.problem import Cones, Problem

Terms = tuple[Indices, Indices, Indices, Floats]  # k, i, j and v: constraint k has the term v X[i, j]

SENSORS_PER_ANCHOR = 10
ANCHORS_HEARD = 2
BUSES_PER_GENERATOR = 4
NEARBY = 6  # a line joins a bus to one of so many nearest


@explains_memory("ask for smaller sizes")
def sensor_network(n: int, neighbours: int = 4, aspect: float = 1.0, noise: float = 0.05, seed: int = 0) -> Problem:
    """Locate n sensors in a rectangle from noisy distances, by the relaxation of Biswas and Ye.

    The rectangle has area 1 and is `aspect` times as long as wide. There is an anchor for every ten sensors. Each
    sensor knows its distance to its nearest `neighbours` and to two anchors, with the relative error `noise`. The
    matrix is [Y U; U' I], where the rows of U are the positions, and the objective is the sum of the absolute errors
    in the squared distances.

    The estimated positions are thus the last two columns of the semidefinite block.
    """
    n = whole_number(n, "n", 2)
    neighbours = whole_number(neighbours, "neighbours", 1)
    if neighbours >= n:
        raise InputError(f"neighbours must be less than n = {n}, not {neighbours}")
    side = math.sqrt(_number(aspect, "aspect", 1, 1e12))
    noise = _number(noise, "noise", 0, 1)
    check_order(n + 2, "n")
    check_entries(n * (5 * neighbours + 8 * ANCHORS_HEARD))
    rng = random_source(seed)
    sides = [side, 1 / side]
    sensors = rng.uniform(-0.5, 0.5, (n, 2)) * sides
    anchors = rng.uniform(-0.5, 0.5, (max(3, n // SENSORS_PER_ANCHOR), 2)) * sides
    i, j = _near_pairs(sensors, neighbours)
    hearer = np.repeat(np.arange(n), ANCHORS_HEARD)
    heard = anchors[_nearest(anchors, sensors, ANCHORS_HEARD).ravel()]
    distances = np.hypot(*np.concatenate([sensors[i] - sensors[j], sensors[hearer] - heard]).T)
    squares = (distances * (1 + noise * rng.standard_normal(len(distances)))) ** 2
    squares[len(i) :] -= (heard**2).sum(axis=1)

    # The constraints: on two sensors, on a sensor and an anchor, and the three that make the corner I.
    m = len(squares)
    pair, link = np.split(np.arange(m), [len(i)])
    terms = [(pair, a, b, np.full(len(i), v)) for a, b, v in ((i, i, 1.0), (j, j, 1.0), (i, j, -2.0))]
    terms.append((link, hearer, hearer, np.ones(len(link))))
    terms += [(link, hearer, np.full_like(link, n + axis), -2 * heard[:, axis]) for axis in (0, 1)]
    terms.append((m + np.arange(3), n + np.array([0, 1, 1]), n + np.array([0, 0, 1]), np.ones(3)))
    errors = sparse.vstack([sign * sparse.eye_array(m, m + 3) for sign in (1, -1)])
    G, cones = _matrix_rows(terms, n + 2, m + 3, linear=2 * m)
    rows = ConeRows(_stacked(errors, G), np.append(np.ones(2 * m), np.zeros(G.shape[0])), cones)
    return standard_problem(rows, np.append(squares, [1.0, 0.0, 1.0]))


@explains_memory("ask for smaller sizes")
def power_flow(buses: int, loops: float = 0.3, seed: int = 0) -> Problem:
    """The relaxation of optimal power flow on a random grid, in the real form of order 2 buses.

    The grid is a tree of short lines, and `loops` times `buses` more. The matrix stands for v v', where v holds the
    real and imaginary part of each voltage. A quarter of the buses generate, at a linear cost and within bounds on
    their active and reactive power. At the others both are fixed, and every voltage magnitude is bounded.

    Each bus has four to six constraints. Lines and loads are random, not those of a real grid.
    """
    n = whole_number(buses, "buses", 2)
    loops = _number(loops, "loops", 0, 1)
    check_order(2 * n, "buses")
    check_entries(100 * n)
    rng = random_source(seed)
    quantities, cones = _bus_quantities(n, round(loops * n), rng)

    # The bounds and the loads are set round a planted matrix, which is definite.
    v = (rng.normal(1, 0.01, n) * np.exp(0.03j * rng.standard_normal(n))).view(float)
    matrix = v[cones.row] * v[cones.col] + 1e-3 * (cones.row == cones.col)
    planted = quantities.T @ (cones.multiplicity * matrix)
    generators = np.sort(np.argsort(-planted[:n])[: max(1, n // BUSES_PER_GENERATOR)])
    bounded = np.concatenate([generators, n + generators, 2 * n + np.arange(n)])
    fixed = np.setdiff1d(np.arange(3 * n), bounded)
    margin = np.where(bounded < 2 * n, 0.5, 0.1)
    b = np.concatenate([planted[bounded] + margin, planted[bounded] - margin, planted[fixed]])

    slacks = sparse.diags_array(np.repeat([1.0, -1.0], len(bounded)), shape=(2 * len(bounded), 3 * n + len(bounded)))
    cost = quantities[:, generators] @ rng.uniform(1, 2, len(generators))
    G = _stacked(slacks, quantities[:, np.concatenate([bounded, bounded, fixed])])
    cones = Cones(slacks.shape[0], semidefinite=cones.semidefinite, row=cones.row, col=cones.col)
    return standard_problem(ConeRows(G, np.append(np.zeros(cones.linear), cost), cones), b)


def _bus_quantities(n: int, extra: int, rng: np.random.Generator) -> tuple[sparse.csc_array, Cones]:
    """On a random grid, a column for each bus's active power; then its reactive power, and its squared voltage."""
    i, j = _lines(rng.random((n, 2)), extra, rng)
    reactance = rng.uniform(0.05, 0.3, len(i))
    impedance = reactance * (rng.uniform(0.1, 0.5, len(i)) + 1j)
    line = 1 / impedance
    k = np.concatenate([i, j, i, j])
    other = np.concatenate([i, j, j, i])
    admittance = np.concatenate([line, line, -line, -line])
    terms: list[Terms] = []
    for part, first in ((admittance, 0), (1j * admittance, n)):  # Re and Im of V_k conj(Y_kj V_j)
        products = (0, 0, part.real), (1, 1, part.real), (1, 0, part.imag), (0, 1, -part.imag)
        terms += [(first + k, 2 * k + a, 2 * other + b, value) for a, b, value in products]
    bus = np.arange(n)
    terms += [(2 * n + bus, 2 * bus + a, 2 * bus + a, np.ones(n)) for a in (0, 1)]
    return _matrix_rows(terms, 2 * n, 3 * n)


def _number(value: float, name: str, least: float, most: float) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
    return float(value)


def _nearest(points: Floats, queries: Floats, count: int) -> Indices:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(points).query(queries, range(1, count + 1))[1], np.intp)


def _near_pairs(points: Floats, count: int) -> tuple[Indices, Indices]:
    """The pairs i > j in which one point is among the other's nearest."""
    i = np.repeat(np.arange(len(points)), count)
    j = _nearest(points, points, count + 1)[:, 1:].ravel()
    return np.divmod(np.unique(np.maximum(i, j) * len(points) + np.minimum(i, j)), len(points))


def _lines(points: Floats, extra: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """A shortest spanning tree, and so many other pairs of near points. A path from left to right joins any islands."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    n = len(points)
    path = np.argsort(points[:, 0])
    i, j = _near_pairs(points, min(NEARBY, n - 1))
    near = sparse.csr_array((np.hypot(*(points[i] - points[j]).T), (i, j)), (n, n))
    detours = sparse.csr_array((2 + np.hypot(*np.diff(points[path], axis=0).T), (path[1:], path[:-1])), (n, n))
    lengths = near + sparse.triu(detours + detours.T)
    lengths.indices, lengths.indptr = sparse.safely_cast_index_arrays(lengths)  # older SciPy takes only 32 bits
    tree = sparse.coo_array(minimum_spanning_tree(lengths))
    row = np.maximum(tree.row, tree.col).astype(np.intp)
    col = np.minimum(tree.row, tree.col)
    unused = rng.permutation(np.setdiff1d(i * n + j, row * n + col))
    return np.divmod(np.append(row * n + col, unused[:extra]), n)


def _matrix_rows(terms: list[Terms], order: int, m: int, linear: int = 0) -> tuple[sparse.csc_array, Cones]:
    """The semidefinite rows of G, and the cones."""
    k, i, j, value = (np.concatenate(parts) for parts in zip(*terms, strict=True))
    keys = np.minimum(i, j) * order + np.maximum(i, j)
    pattern = aggregate([keys], order)
    G = sparse.csc_array((np.where(i == j, value, value / 2), (np.searchsorted(pattern, keys), k)), (len(pattern), m))
    G.data[abs(G.data) < 1e-13 * abs(G.data).max()] = 0  # terms that cancel
    G.eliminate_zeros()
    used = np.flatnonzero(np.bincount(G.indices, minlength=len(pattern)) + (pattern % (order + 1) == 0))
    col, row = np.divmod(pattern[used], order)
    return G[used], Cones(linear, semidefinite=np.array([order], np.intp), row=row, col=col)


def _stacked(linear: sparse.sparray, matrix: sparse.csc_array) -> sparse.csc_array:
    return sparse.csc_array(sparse.vstack([linear, matrix], format="csc")).sorted_indices()
