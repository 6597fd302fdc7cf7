"""CVXPY models from six fields, written from their formulas. Each takes a size, and its data is seeded."""

from itertools import combinations, product
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.spatial import KDTree


def filter_design(taps: int) -> cp.Problem:
    """The low-pass filter with the least energy in its stop band, by its autocorrelation r.

    The spectrum R(w) = r[0] + 2 sum r[k] cos(k w) is nonnegative just if r[k] is the sum of the k-th diagonal of a
    semidefinite matrix. In the pass band it is within a tenth of 1, on a grid.
    """
    lags = np.arange(taps)
    passed = np.linspace(0, 0.3 * np.pi, 4 * taps)
    stop = 0.3 * np.pi + 6 / taps
    spectrum = np.cos(np.outer(passed, lags)) * np.where(lags, 2, 1)
    energy = np.append(np.pi - stop, -2 * np.sin(stop * lags[1:]) / lags[1:])
    row, col = np.tril_indices(taps)
    diagonals = sparse.csr_array((np.ones(len(row)), (row - col, row * taps + col)), (taps, taps * taps))
    X = cp.Variable((taps, taps), PSD=True)
    r = cp.Variable(taps)
    constraints = [r == diagonals @ cp.vec(X, order="C"), spectrum @ r >= 0.9, spectrum @ r <= 1.1]
    return cp.Problem(cp.Minimize(taps * energy @ r), constraints)


def state_discrimination(dimension: int, states: int = 6) -> cp.Problem:
    """The measurement that best tells mixed states apart: maximise the mean of trace(rho[i] E[i]), with sum E = I."""
    rng = np.random.default_rng(0)
    effects = [cp.Variable((dimension, dimension), hermitian=True) for _ in range(states)]
    success: Any = 0
    for effect in effects:
        root = rng.normal(size=(dimension, 6)).view(complex)
        state = root @ root.conj().T / np.linalg.norm(root) ** 2
        success += cp.real(cp.sum(cp.multiply(state.conj(), effect))) / states
    return cp.Problem(
        cp.Maximize(success), [cp.sum(effects) == np.eye(dimension), *(effect >> 0 for effect in effects)]
    )


def truss_topology(length: int, height: int = 5, loads: int = 3) -> cp.Problem:
    """The lightest cantilever on a grid whose compliance under any unit combination of the loads F is at most 1.

    With K(t) = sum t[i] b[i] b[i]' that is K(t) >= F F'. The first column of nodes is fixed.
    """
    nodes = np.array(list(product(range(length + 1), range(height))))
    bars = [
        (i, j) for i, j in combinations(range(len(nodes)), 2) if j >= height and abs(nodes[i] - nodes[j]).max() == 1
    ]
    B = sparse.lil_array((len(bars), 2 * len(nodes)))
    for bar, (i, j) in enumerate(bars):
        along = nodes[j] - nodes[i]
        B[bar, [2 * i, 2 * i + 1, 2 * j, 2 * j + 1]] = np.append(-along, along) / (along @ along)
    free = sparse.csr_array(B)[:, 2 * height :]
    order = free.shape[1]
    stiffness = sparse.vstack([sparse.kron(free[[bar]], free[[bar]]) for bar in range(len(bars))]).T
    F = np.zeros((order, loads))
    F[-2 * height :] = np.random.default_rng(0).normal(size=(2 * height, loads)) / length
    volumes = cp.Variable(len(bars), nonneg=True)
    K = cp.reshape(stiffness @ volumes, (order, order), order="C")
    return cp.Problem(cp.Minimize(cp.sum(volumes)), [K >> F @ F.T])


def unfolding(points: int, neighbours: int = 5) -> cp.Problem:
    """Distance geometry: the centred Gram matrix of most variance that stretches no edge between points of a helix."""
    rng = np.random.default_rng(0)
    angle = np.linspace(0, 4 * np.pi, points)
    cloud = np.column_stack([np.cos(angle), np.sin(angle), angle / 4]) + 0.05 * rng.normal(size=(points, 3))
    distances, nearest = KDTree(cloud).query(cloud, list(range(2, neighbours + 2)))
    i = np.repeat(np.arange(points), neighbours)
    j = np.ravel(nearest)
    K = cp.Variable((points, points), PSD=True)
    edges = K[i, i] + K[j, j] - 2 * K[i, j] <= np.ravel(distances) ** 2
    chain = cp.diag(K)[1:] + cp.diag(K)[:-1] - 2 * cp.diag(K, 1) <= np.square(np.diff(cloud, axis=0)).sum(axis=1)
    return cp.Problem(cp.Maximize(cp.trace(K) / points), [edges, chain, cp.sum(K) == 0])


def robust_portfolio(assets: int) -> cp.Problem:
    """The long portfolio of least worst-case variance, where each covariance is known to within an interval.

    By duality that variance is the least S.Q + radius.|Q| over the Q >= w w'.
    """
    rng = np.random.default_rng(0)
    exposures = rng.normal(size=(assets, 4))
    S = exposures @ exposures.T / 4 + np.diag(rng.uniform(0.2, 1, assets))
    radius = 0.1 * np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    returns = rng.uniform(0, 1, assets)
    moments = cp.Variable((assets + 1, assets + 1), PSD=True)
    Q = moments[1:, 1:]
    w = moments[0, 1:]
    risk = cp.sum(cp.multiply(S, Q) + cp.multiply(radius, cp.abs(Q)))
    return cp.Problem(cp.Minimize(risk), [moments[0, 0] == 1, w >= 0, cp.sum(w) == 1, returns @ w >= 0.6])


def barycentre(dimension: int, measures: int = 5) -> cp.Problem:
    """Optimal transport: the Gaussian nearest to several others in the mean square of the Wasserstein distance.

    That square is the least trace(S + S[i] - 2 C) over the couplings [S[i], C; C', S] >= 0.
    """
    rng = np.random.default_rng(0)
    S = cp.Variable((dimension, dimension), symmetric=True)
    cost: Any = 0
    couplings = []
    for _ in range(measures):
        given = np.cov(rng.normal(size=(dimension, 2 * dimension)))
        C = cp.Variable((dimension, dimension))
        cost += cp.trace(S + given - 2 * C) / measures
        couplings.append(cp.bmat([[given, C], [C.T, S]]) >> 0)
    return cp.Problem(cp.Minimize(cost), couplings)
