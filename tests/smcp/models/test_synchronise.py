import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from smcp import InputError, models

EXAMPLE = Path(__file__).parents[3] / "examples" / "pose_graph.py"


def turns(rng, count, d, size):
    M = size * rng.normal(size=(count, d, d))
    return linalg.expm(M - M.swapaxes(1, 2))


def planted(d, noise, n=12, seed=0):
    """A ring with chords, and the true poses in the model's gauge."""
    rng = np.random.default_rng(seed)
    R = turns(rng, n, d, 2.0)
    R[0] = np.eye(d)
    t = np.vstack([np.zeros(d), rng.normal(size=(n - 1, d))])
    i = np.tile(np.arange(n), 2)
    j = (i + np.append(np.ones(n, int), rng.integers(1, n, n))) % n
    rotations = R[i].swapaxes(1, 2) @ R[j] @ turns(rng, 2 * n, d, noise)
    translations = np.einsum("kji,kj->ki", R[i], t[j] - t[i]) + noise * rng.normal(size=(2 * n, d))
    return (np.column_stack([i, j]), rotations, translations), R, t


def cost(measured, R, t, kappa=1.0, tau=1.0):
    (i, j), rotations, translations = measured[0].T, *measured[1:]
    total = np.sum(kappa * ((R[j] - R[i] @ rotations) ** 2).sum(axis=(1, 2)))
    if t is None:
        return total
    return total + np.sum(tau * ((t[j] - t[i] - np.einsum("kij,kj->ki", R[i], translations)) ** 2).sum(axis=1))


def assert_proper(R):
    assert_allclose(R @ R.swapaxes(1, 2), np.broadcast_to(np.eye(R.shape[1]), R.shape), atol=1e-12)
    assert_allclose(np.linalg.det(R), 1)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("method", ["auto", "low-rank", "symmetric", "chordal"])
def test_exact_measurements_give_the_poses(d, method):
    measured, R, t = planted(d, 0.0)
    poses = models.synchronise(*measured, method=method)
    assert (poses.status, poses.tight, poses.message) == ("optimal", True, "")
    assert_allclose(poses.rotations, R, atol=1e-4)
    assert_allclose(poses.translations, t, atol=1e-4)
    averaged = models.synchronise(*measured[:2], method=method)
    assert averaged.translations is None
    assert_allclose(averaged.rotations, R, atol=1e-4)


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize(("weight", "length"), [(1, 1), (1e-9, 1e5), (1e9, 1e-5)])
def test_weighted_noise_in_any_units(d, weight, length):
    measured, R, t = planted(d, 0.05)
    kappa, tau = np.random.default_rng(1).uniform(0.5, 3, (2, len(measured[0])))
    weights = {"rotation_weights": weight * kappa, "translation_weights": weight * tau / length**2}
    poses = models.synchronise(*measured[:2], length * measured[2], **weights)
    assert poses.tight
    assert poses.gap < 1e-5 * poses.objective
    assert poses.objective / weight == pytest.approx(
        cost(measured, poses.rotations, poses.translations / length, kappa, tau)
    )
    assert poses.objective / weight < cost(measured, R, t, kappa, tau)
    assert_proper(poses.rotations)


@pytest.mark.parametrize("d", [2, 3])
def test_a_loose_relaxation_says_so(d):
    measured, R, t = planted(d, 1.5, n=20)
    poses = models.synchronise(*measured)
    assert (poses.status, poses.tight) == ("optimal", False)
    assert "not tight" in poses.message
    assert poses.objective == pytest.approx(cost(measured, poses.rotations, poses.translations))
    assert 0 < poses.objective - poses.gap < cost(measured, R, t)
    assert_proper(poses.rotations)


@pytest.mark.parametrize("method", ["auto", "low-rank", "chordal", "splitting"])
@pytest.mark.parametrize("iterations", [0, 2])
def test_the_gap_holds_after_a_solve_that_fell_short(method, iterations):
    measured, _, _ = planted(3, 0.2)
    early = models.synchronise(*measured, method=method, max_iterations=iterations)
    assert early.objective - early.gap <= models.synchronise(*measured).objective
    assert_proper(early.rotations)


def test_a_repeated_pair_counts_twice():
    poses = models.synchronise([(0, 1), (1, 0)], [np.eye(2)] * 2, [[1, 0], [-3, 0]])
    assert_allclose(poses.translations, [[0, 0], [2, 0]], atol=1e-4)
    assert poses.objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pairs": [(0, 1), (2, 3)]}, "not connected: it has 2 parts"),
        ({"pairs": [(1, 2), (2, 3)]}, "node 0 is in no pair"),
        ({"pairs": [(0, 1), (1, 1)]}, r"pairs\[1\] joins node 1 to itself"),
        ({"pairs": [(0, 1), (1, -1)]}, "whole numbers"),
        ({"pairs": [(0, 1), (1, 1.5)]}, "whole numbers"),
        ({"pairs": []}, "pairs must have shape"),
        ({"rotations": [np.eye(2), 2 * np.eye(2)]}, r"rotations\[1\] is no rotation"),
        ({"rotations": [np.eye(2), np.diag([1, -1])]}, "reflection"),
        ({"rotations": [np.eye(4)] * 2}, "rotations has shape"),
        ({"rotations": np.full((2, 2, 2), np.nan)}, "rotations contains NaN"),
        ({"translations": np.ones((2, 3))}, "translations has shape"),
        ({"rotation_weights": [1, 0]}, "must be positive"),
        ({"rotation_weights": [1, 2, 3]}, "has length 3"),
        ({"translation_weights": 2}, "no translations"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        models.synchronise(**{"pairs": [(0, 1), (1, 2)], "rotations": [np.eye(2)] * 2} | change)


@pytest.mark.parametrize(("name", "value"), [("intel", 52.348227), ("sphere2500", 1687.0058)])
def test_public_graphs_through_the_example(name, value, shared_data, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(EXAMPLE), str(shared_data / "poses" / f"{name}.g2o.bz2")])
    poses = runpy.run_path(str(EXAMPLE))["poses"]
    assert poses.tight
    assert poses.objective == pytest.approx(value, rel=1e-7)
