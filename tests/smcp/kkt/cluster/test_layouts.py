"""The distributed solvers' task graphs, run in this process on grids of every shape, against a dense solve."""

import pickle
import uuid

import numpy as np
import pytest
from scipy import linalg

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")

from dask.task_spec import DataNode, TaskRef  # noqa: E402

from smcp.kkt._kernels.refinement import Refined  # noqa: E402
from smcp.kkt.cluster import qr  # noqa: E402
from smcp.kkt.cluster.cholesky import DistributedCholesky  # noqa: E402
from smcp.kkt.cluster.connection import Graph, Workers  # noqa: E402
from smcp.kkt.cluster.grid import Grid, tiling  # noqa: E402
from smcp.kkt.protocol import Targets  # noqa: E402

both_methods = pytest.mark.parametrize("method", [DistributedCholesky, qr.DistributedQR])


class Held(TaskRef):
    def release(self):
        pass


class InProcess:
    """A cluster's interface. What is sent is pickled, and results are read-only, as a task may be run twice."""

    def __init__(self, count):
        self.workers, self.values = Workers(tuple(map(str, range(count))), 1, np.inf), {}

    def scatter(self, value):
        return self._hold(uuid.uuid4().hex, pickle.loads(pickle.dumps(value)))

    def submit(self, graph, results):
        tasks, keys = dict(graph.for_dask() if isinstance(graph, Graph) else graph), [each.key for each in results]
        known = {key: DataNode(key, value) for key, value in self.values.items()}
        return list(map(self._hold, keys, dask.get(known | tasks, keys)))

    def gather(self, futures):
        return [self.values[future.key] for future in futures]

    def _hold(self, key, value):
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        self.values[key] = value
        return Held(key)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr("smcp.kkt.cluster.grid.EFFICIENT_WIDTH", 2)
    monkeypatch.setattr(qr, "FEWEST_COLUMNS", 3)


@both_methods
@pytest.mark.parametrize(
    ("kinds", "workers", "variables", "equalities", "rank", "is_sparse"),
    [
        ("l", 1, 8, 0, 0, True),
        ("q", 2, 7, 1, 0, True),
        ("s", 3, 8, 0, 2, False),
        ("c", 4, 9, 0, 0, True),
        ("sc", 4, 1, 0, 0, True),
        ("lq", 9, 2, 1, 0, False),
        ("lqsc", 4, 15, 4, 3, False),
        ("lqsc", 6, 13, 4, 13, True),
        ("lqsc", 9, 16, 1, 0, True),
        ("q", 2, 22, 12, 10, True),
    ],
)
def test_against_the_full_system(make_system, method, kinds, workers, variables, equalities, rank, is_sparse):
    system = make_system(kinds, 0, variables, equalities, rank, is_sparse)
    solver = method(system.program(), InProcess(workers))
    for missing in (False, True):
        scaling, (bx, by, bz) = system.random_scaling(), system.random_sides()
        solver.factor(scaling)
        found = np.concatenate(solver.solve(bx, by, None if missing else bz))
        expected = np.concatenate(system.naive_solve(scaling, bx, by, 0 * bz if missing else bz))
        assert linalg.norm(found - expected) <= 1e-9 * linalg.norm(expected)


@both_methods
@pytest.mark.parametrize("seed", range(3))
def test_repeated_and_empty_columns(make_system, method, seed):
    system = make_system("lqsc", seed, equalities=2)
    for matrix in (system.G, system.A):
        matrix[:, 5], matrix[:, 6], matrix[:, 4] = matrix[:, 2], matrix[:, 0], 0
    program, scaling = system.program(), system.random_scaling()
    kkt, sides = Refined(program, method(program, InProcess(4))), system.consistent_sides(scaling)
    kkt.factor(scaling)
    assert system.residual(kkt.solve(*sides, Targets(1e-10, 1e-10)), sides) < 1e-8


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@both_methods
def test_overflow_is_a_linear_algebra_error(make_system, method):
    system = make_system("s")
    with pytest.raises(np.linalg.LinAlgError, match="not finite"):
        method(system.program(), InProcess(2)).factor(system.cone.interior(1e-200 * system.cone.identity()))


def test_an_indefinite_matrix_is_a_linear_algebra_error(make_system):
    system = make_system("l")
    system.P[5, 2] = system.P[2, 5] = 1e3
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        DistributedCholesky(system.program(), InProcess(4)).factor(system.cone.interior(system.cone.identity()))


@pytest.mark.parametrize("workers", [2, 7, 16, 31, 64])
def test_the_workers_hold_like_parts_and_the_estimate_covers_them(monkeypatch, workers):
    monkeypatch.undo()
    order = 100_000
    tiles, memory = tiling(order, workers, 1, np.inf)
    grid, held = Grid(order, tiles, range(workers)), np.zeros(workers)
    for j in range(tiles):
        for r in grid.panel_rows(j):
            held[grid.owner(j, r)] += 8 * len(grid.rows(j, r)) * (grid.edges[j + 1] - grid.edges[j])
    assert held.max() < min(memory, 1.4 * held.mean())
    assert held.sum() == pytest.approx(4 * order**2 * (1 + 1 / tiles), rel=1e-3)
    assert tiling(order, workers, 1, 0.8 * memory)[1] <= 0.8 * memory
