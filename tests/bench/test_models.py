"""The benchmarks of `smcp.models`."""

import gzip
import math

import numpy as np
import pytest

import smcp
from bench import plain
from bench.report import Report
from bench.runs import TIME_CAP, Run
from bench.solvers.models import CLARABEL
from bench.suites import models
from bench.suites.series import Series, growth
from bench.workers.models import generate

RECIPES = [
    {"family": "l1", "m": 12, "n": 4},
    {"family": "lasso", "m": 5, "n": 9},
    {"family": "svm", "N": 20, "n": 3},
    {"family": "kernel", "N": 12},
    {"family": "clouds", "N": 100, "n": 3},
    {"family": "robust", "N": 20, "n": 3, "t": 2},
    {"family": "bounded", "p": 4},
    {"family": "nuclear", "n": 6},
    {"family": "cones", "m": 3, "n": 12, "size": 4},
]


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe["family"])
def test_a_plain_formulation_has_the_models_value(recipe):
    model, arguments, _ = generate(recipe)
    value = smcp.solve(getattr(plain, model.__name__)(*arguments)).primal_objective
    assert abs(value) == pytest.approx(abs(model(*arguments).objective), rel=1e-6)


def test_table_1_3_reads_idx_files(open_session, tmp_path, monkeypatch):
    labels = np.arange(30, dtype=np.uint8) % 3
    images = 255 * np.eye(3, 4, dtype=np.uint8)[labels]
    (tmp_path / "train-images-idx3-ubyte.gz").write_bytes(gzip.compress(bytes(16) + images.tobytes()))
    (tmp_path / "train-labels-idx1-ubyte").write_bytes(bytes(8) + labels.tobytes())
    (tmp_path / "t10k-images-idx3-ubyte").write_bytes(bytes(16) + images[:4].tobytes())
    (tmp_path / "t10k-labels-idx1-ubyte").write_bytes(bytes(8) + bytes([0, 1, 2, 1]))  # the last is wrong
    monkeypatch.setenv("BENCH_MNIST", str(tmp_path))
    page = models.multiclass(open_session()).markdown()
    assert "25.0%" in page
    assert "not MNIST" not in page

    monkeypatch.delenv("BENCH_MNIST")
    assert "not MNIST" in models.multiclass(open_session(problems=("nothing",))).markdown()


@pytest.mark.parametrize(
    ("power", "tried", "ratio"),
    [(1, [1, 100], 100), (2, [1, 100, 10], 100), (0.5, [1, 100, 1000], math.sqrt(1000))],
)
def test_clarabel_runs_at_few_sizes(power, tried, ratio, open_session, monkeypatch):
    """Its time is expected to be in proportion to m, and is m to this power."""
    session, report, seen = open_session(), Report(""), []

    def timed(instance, solver, cap=math.inf):
        if solver is not CLARABEL:
            return Run("optimal", iterations=9, errors=[0], solve_seconds=1)
        seen.append(instance.recipe["m"])
        seconds = seen[-1] ** power
        return Run("Solved", iterations=9, errors=[0], seconds=seconds) if seconds < cap else Run(TIME_CAP, seconds=cap)

    monkeypatch.setattr(session, "timed", timed)
    monkeypatch.setattr(CLARABEL, "installed", lambda options: True)
    Series("l1", "m").duel(session, report, [(1,), (10,), (100,), (1000,)], lambda m: m)
    assert seen == tried
    assert report.checks[0].measured == pytest.approx(ratio)


def test_growth_is_the_exponent_in_the_cost():
    runs = {(n,): Run("optimal", iterations=10, errors=[0], solve_seconds=n**3) for n in (1, 2, 5)}
    check = growth(runs, lambda n: n**2, "n^2")
    assert (check.measured, check.verdict) == (pytest.approx(1.5), "missed")
    runs[(5,)] = Run(TIME_CAP)
    assert growth(runs, lambda n: n**3, "n^3").verdict == "missed"
