"""Diagonal blocks fixed to the identity, and rows that no constraint touches, against interior-point answers."""

import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.methods.low_rank.staircase import Staircase


def planted_cost(orders, noise, positions=False, chords=1, seed=0):
    """A sum of squares on a ring with so many chords a node. The rows of any positions come last."""
    rng = np.random.default_rng(seed)
    n = len(orders)
    rows = np.split(np.eye(sum(orders) + positions * (n - 1)), np.cumsum(orders))
    position = np.vstack([np.zeros(rows[0].shape[1]), rows[-1]])
    frames = [linalg.qr(rng.normal(size=(max(orders),) * 2))[0][:order] for order in orders]
    places = rng.normal(size=(n, max(orders)))
    residuals = []
    for i in range(n):
        for j in (i + np.append(1, rng.integers(1, n, chords))) % n:
            U, _, Vt = linalg.svd(frames[j] @ frames[i].T + noise * rng.normal(size=(orders[j], orders[i])), False)
            residuals.append(rows[j] - U @ Vt @ rows[i])
            if positions:
                step = frames[i] @ (places[j] - places[i]) + noise * rng.normal(size=orders[i])
                residuals.append(position[j] - position[i] - step @ rows[i])
    B = np.vstack(residuals)
    return B.T @ B


def with_frames(C, orders, shuffled=False, scaled=False):
    """Scaling changes the units of the rows, and the size and the sign of each constraint."""
    rng = np.random.default_rng(1)
    n = len(C)
    corners = np.cumsum(orders) - orders
    i, j = np.hstack([np.add(np.tril_indices(d), corner) for d, corner in zip(orders, corners, strict=True)])
    units = 10 ** rng.uniform(-1, 1, n) if scaled else np.ones(n)
    factors = rng.choice([-1, 1], len(i)) * 10 ** rng.uniform(-2, 2, len(i)) if scaled else np.ones(len(i))
    place = rng.permutation(n) if shuffled else np.arange(n)
    number = rng.permutation(len(i)) if shuffled else np.arange(len(i))
    entries = np.append(place[i] * n + place[j], place[j] * n + place[i])
    A = sparse.coo_array((np.tile(factors * units[i] * units[j] / 2, 2), (np.tile(number, 2), entries)))
    A.resize(len(i), n * n)
    cost = (C * np.outer(units, units))[np.ix_(np.argsort(place), np.argsort(place))]
    return smcp.standard_form(cost, A, (factors * (i == j))[np.argsort(number)])


@pytest.fixture
def starts(monkeypatch):
    """The spectral starts that were made: one shows that the frames were recognised."""
    made = []
    original = Staircase.spectral_start

    def recorded(self):
        made.append(original(self))
        return made[-1]

    monkeypatch.setattr(Staircase, "spectral_start", recorded)
    return made


def confirmed(problem, starts):
    result = smcp.solve(problem, method="low-rank")
    expected = smcp.solve(problem, method="symmetric")
    assert (result.status, expected.status) == ("optimal", "optimal")
    assert result.primal_objective == pytest.approx(expected.primal_objective, rel=2e-6, abs=2e-6)
    assert starts
    return result


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("positions", [False, True])
@pytest.mark.parametrize(("shuffled", "scaled"), [(False, False), (True, False), (True, True)])
def test_light_noise_keeps_the_least_rank(d, positions, shuffled, scaled, starts):
    orders = [d] * 15
    result = confirmed(with_frames(planted_cost(orders, 0.05, positions), orders, shuffled, scaled), starts)
    assert result.low_rank_factor().shape[1] == d


@pytest.mark.parametrize("d", [2, 3, 4])
@pytest.mark.parametrize("positions", [False, True])
@pytest.mark.parametrize("seed", [0, 1])
def test_heavy_noise_raises_the_rank(d, positions, seed, starts):
    orders = [d] * 15
    result = confirmed(with_frames(planted_cost(orders, 2.0, positions, 2, seed), orders, shuffled=True), starts)
    assert result.low_rank_factor().shape[1] > d


@pytest.mark.parametrize("positions", [False, True])
def test_no_noise_costs_nothing(positions, starts):
    orders = [3] * 10
    assert abs(confirmed(with_frames(planted_cost(orders, 0.0, positions), orders), starts).primal_objective) < 1e-6


@pytest.mark.parametrize("noise", [0.05, 1.0])
@pytest.mark.parametrize("positions", [False, True])
def test_frames_of_mixed_orders(noise, positions, starts):
    orders = [1, 2, 3, 5] * 4
    confirmed(with_frames(planted_cost(orders, noise, positions), orders, shuffled=True), starts)


@pytest.mark.parametrize("noise", [0.05, 2.0])
@pytest.mark.parametrize("chords", [1, 40], ids=["sparse", "dense"])
def test_a_cost_with_a_zero_diagonal(noise, chords, starts):
    orders = [3] * 15
    C = planted_cost(orders, noise, chords=chords) * (1 - np.kron(np.eye(15), np.ones((3, 3))))
    confirmed(with_frames(C, orders), starts)


def test_a_dense_pose_graph(starts):
    orders = [3] * 12
    confirmed(with_frames(planted_cost(orders, 0.3, True, chords=30), orders), starts)


def test_a_graph_in_two_parts(starts):
    C = linalg.block_diag(planted_cost([3] * 8, 0.1), planted_cost([3] * 6, 0.1, seed=1))
    confirmed(with_frames(C, [3] * 14, shuffled=True), starts)


@pytest.mark.parametrize("positions", [False, True])
@pytest.mark.parametrize("declared", [False, True], ids=["constrained", "declared"])
def test_through_cvxpy(positions, declared, starts):
    cp = pytest.importorskip("cvxpy")
    orders = [3] * 10
    C = planted_cost(orders, 0.1, positions)
    X = cp.Variable(C.shape, PSD=True) if declared else cp.Variable(C.shape, symmetric=True)
    frames = [X[k : k + 3, k : k + 3] == np.eye(3) for k in range(0, 30, 3)]
    model = cp.Problem(cp.Minimize(cp.trace(C @ X)), frames if declared else [*frames, X >> 0])
    model.solve(solver=smcp.CvxpySolver(method="low-rank"))
    assert model.status == "optimal"
    assert model.value == pytest.approx(smcp.solve(with_frames(C, orders), method="symmetric").primal_objective, 2e-6)
    assert starts
