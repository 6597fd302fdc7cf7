import pickle
import tracemalloc
from itertools import pairwise, takewhile

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp import generators
from smcp.algebra.lanczos import Lanczos, least_eigenvalue_bound
from smcp.cli import main
from smcp.cones import semidefinite_distance
from smcp.driver.plan import Plan
from smcp.methods.low_rank import parameters, work
from smcp.methods.low_rank.factored import Factored, flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.models.theta import theta_problem
from smcp.settings import Settings


def symmetric(n, seed=0, density=0.2):
    M = sparse.random_array((n, n), density=density, rng=seed).toarray() - 0.1 * np.eye(n)
    return M + M.T


def bounded_diagonal(n=40):
    """X_ii <= b_i, of which some are slack, with an isolated node."""
    C = linalg.block_diag(symmetric(n - 1) + 1.5 * np.eye(n - 1) * (np.arange(n - 1) % 2) - 0.5, 1.0, np.zeros((n, n)))
    return smcp.standard_form(C, [np.diag(np.tile(np.eye(n)[i], 2)) for i in range(n)], 1 + np.arange(n) / 10)


def with_a_free_variable():
    """An LMI whose variables also meet an equality."""
    n = 12
    return smcp.builders.cone_program(
        np.ones(n),
        -np.eye(n * n)[:, :: n + 1],
        -symmetric(n).ravel(),
        {"s": [n]},
        np.eye(1, n) - np.eye(1, n, 1),
        [0.3],
    )


PROBLEMS = {
    "max-cut": lambda: generators.max_cut(150, degree=5),
    "torus": lambda: generators.torus(8, 12),
    "forest": lambda: generators.max_cut(60, degree=1.2),
    "bounded diagonal": bounded_diagonal,
    "theta": lambda: theta_problem(nx.gnp_random_graph(25, 0.3, seed=0)),
    "matrix norm": lambda: generators.matrix_norm(20, 3, 4),
    "two blocks and slacks": lambda: smcp.standard_form(
        [symmetric(8), symmetric(5, 1), np.zeros(2)],
        [
            [np.eye(8), np.zeros((5, 5)), np.eye(2)[0]],
            [np.zeros((8, 8)), np.eye(5), np.zeros(2)],
            [symmetric(8, 2), symmetric(5, 3), np.eye(2)[1]],
        ],
        [2, 1, 0.1],
    ),
    "a free variable": with_a_free_variable,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_agrees_with_the_interior_point_method(name):
    problem = PROBLEMS[name]()
    result, expected = smcp.solve(problem, method="low-rank"), smcp.solve(problem, method="symmetric")
    assert (result.status, result.method) == ("optimal", "low-rank")
    assert result.primal_objective == pytest.approx(expected.primal_objective, rel=1e-6, abs=1e-6)
    X, V = result.completion(), result.low_rank_factor(tol=1e-12)
    assert linalg.eigvalsh(X)[0] > -1e-10
    assert linalg.eigvalsh(result.S.toarray())[0] > -1e-6
    stored = result.X.tocoo()
    assert stored.data == pytest.approx(X[stored.row, stored.col], abs=1e-12)
    assert stored.data == pytest.approx((V @ V.T)[stored.row, stored.col], abs=1e-9)


def test_the_hessian_is_the_derivative_of_the_gradient():
    method = Plan(PROBLEMS["theta"](), Settings(method="low-rank")).method
    data, rng = Factored(method.task.scales(method.problem), method.spheres), np.random.default_rng(0)
    V, y = data.retract(rng.normal(size=(data.order, 8))), rng.normal(size=len(data.b))
    data.project(V, U := rng.normal(size=V.shape))
    before, at, after = (Lagrangian(data, data.retract(V + t * U), y, 3.0) for t in (-1e-5, 0, 1e-5))
    assert (after.value - before.value) / 2e-5 == pytest.approx(2 * flat(at.gradient) @ flat(U), rel=1e-6)
    data.project(V, change := (after.gradient - before.gradient) / 2e-5)
    assert at.hessian(U) == pytest.approx(change, abs=1e-6)


def test_the_rank_grows_from_too_few_columns(monkeypatch):
    monkeypatch.setattr(parameters, "LARGEST_FIRST_RANK", 4)
    result = smcp.solve(generators.max_cut(300, degree=30), method="low-rank")
    assert (result.status, result.low_rank_factor().shape[1] > 6) == ("optimal", True)


def test_the_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr("smcp.runtime.parallel.SPLIT_SECONDS", 0)
    first, second = (smcp.solve(PROBLEMS["max-cut"](), method="low-rank", threads=k) for k in (1, 2))
    assert first.x.tolist() == second.x.tolist()


@pytest.mark.parametrize("name", ["max-cut", "theta"])
def test_a_long_iteration_is_shown_in_parts_that_change_no_digit(name, monkeypatch):
    def candidates(least_stride):
        monkeypatch.setattr(work, "LEAST_STRIDE", least_stride)
        method = Plan(PROBLEMS[name](), Settings(method="low-rank")).method
        return list(takewhile(lambda candidate: candidate.estimate.worst > 1e-4, method.iterates()))

    def is_gradual(shown):
        return all(earlier.work < later.work < 1.2 * earlier.work + 3e-4 for earlier, later in pairwise(shown))

    whole, in_parts = candidates(1.0), candidates(0.0)
    assert [each.estimate for each in in_parts if each.step] == [each.estimate for each in whole]
    assert (is_gradual(whole), is_gradual(in_parts)) == (False, True)


def test_no_square_array_is_formed():
    problem = generators.torus(40, 75)
    tracemalloc.start()
    result = smcp.solve(problem, tol=1e-5)
    assert (result.status, result.method, len(result.low_rank_factor())) == ("optimal", "low-rank", 3000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000**2 / 3


@pytest.mark.parametrize("completion", ["full", "none"])
def test_its_solution_file_passes_the_check(completion, tmp_path):
    smcp.write(PROBLEMS["max-cut"](), file := str(tmp_path / "p.dat-s"))
    assert main(["solve", file, "-q", "--method", "low-rank", "--completion", completion, "-o", file + ".sol"]) == 0
    assert main(["check", file, file + ".sol", "--tol", "1e-7"]) == 0


def test_it_resumes_from_any_method_and_they_from_it():
    problem = PROBLEMS["max-cut"]()
    for first, second in (("low-rank", "chordal"), ("chordal", "low-rank"), ("low-rank", "low-rank")):
        rough = pickle.loads(pickle.dumps(smcp.solve(problem, method=first, tol=1e-4)))
        warm = smcp.solve(problem, method=second, start=rough)
        assert (warm.status, warm.iterations <= smcp.solve(problem, method=second).iterations) == ("optimal", True)


def test_a_lanczos_bound_stands_in_for_a_factor_that_does_not_fit(monkeypatch):
    monkeypatch.setattr(semidefinite_distance, "available_bytes", lambda: 0)
    result = smcp.solve(PROBLEMS["max-cut"](), method="low-rank", tol=1e-5)
    assert (result.status, "Lanczos" in result.message, "1e-09" in result.message) == ("optimal", True, True)
    assert linalg.eigvalsh(result.S.toarray())[0] > 0


@pytest.mark.parametrize("shift", [-0.1, -1e-4, 1e-4, 0.1])
def test_the_lanczos_bound_is_below_the_eigenvalue_and_has_its_sign(shift):
    M = symmetric(400, density=0.02)
    M = sparse.csr_array(M + (shift - linalg.eigvalsh(M)[0]) * np.eye(400))
    assert min(0, 2.01 * shift) <= least_eigenvalue_bound(M) <= shift + 1e-12
    assert Lanczos(M).least(200) == pytest.approx(shift, abs=1e-9)


def test_it_declines_other_cones():
    with pytest.raises(smcp.InputError, match="linear and semidefinite cones only"):
        smcp.conelp([1, 0], -np.eye(2), [0, 1], {"q": [2]}, method="low-rank")
