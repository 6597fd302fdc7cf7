"""`smcp.solve` from outside: results in the user's terms, settings, the plan, and public problems."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

import smcp
from smcp import generators
from smcp.driver.plan import Plan
from smcp.settings import Settings


def symmetric(rng, n):
    M = rng.standard_normal((n, n))
    return M + M.T


def tridiagonal(rng, n):
    return np.tril(np.triu(symmetric(rng, n), -1), 1)


@pytest.mark.parametrize("method", ["auto", "chordal", "symmetric", "barrier"])
def test_standard_form_finds_the_least_eigenvalue_and_its_vector(method):
    C = tridiagonal(np.random.default_rng(0), 50)
    result, (values, vectors) = smcp.solve(smcp.standard_form(C, [np.eye(50)], [1]), method=method), np.linalg.eigh(C)
    assert result.status == "optimal"
    assert (result.primal_objective, result.dual_objective, *result.y) == pytest.approx([values[0]] * 3, abs=1e-5)
    assert_allclose(result.S.toarray(), C - result.y[0] * np.eye(50), atol=1e-6)
    assert result.X.nnz == 3 * 50 - 2
    assert_allclose(result.completion(), np.outer(vectors[:, 0], vectors[:, 0]), atol=1e-4)
    assert_allclose(result.x, result.completion().ravel())


def test_blocks_come_back_in_the_users_order():
    rng = np.random.default_rng(1)
    blocks = [symmetric(rng, 3), np.array([1.0, 9.0]), tridiagonal(rng, 4)]
    result = smcp.solve(smcp.lmi([1], blocks, [[np.eye(3), np.ones(2), np.eye(4)]]))
    whole = linalg.block_diag(blocks[0], np.diag(blocks[1]), blocks[2])
    assert result.x == pytest.approx([9])
    assert_allclose(result.S.toarray(), 9 * np.eye(9) - whole, atol=1e-5)
    assert_allclose(result.completion(), np.diag(np.arange(9) == 4), atol=1e-5)
    assert_allclose(result.completion(1), np.diag([0, 1]), atol=1e-5)
    with pytest.raises(smcp.InputError, match="block must be from 0 to 2"):
        result.completion(3)


def test_primal_means_the_problem_as_stated():
    as_standard = smcp.solve(smcp.standard_form(np.eye(2), [np.eye(2)], [-1]))
    as_inequality = smcp.solve(smcp.lmi([1], -np.eye(2), [-np.eye(2)]))
    assert (as_standard.status, as_standard.primal_objective) == ("primal_infeasible", np.inf)
    assert (as_inequality.status, as_inequality.primal_objective) == ("dual_infeasible", -np.inf)
    assert as_standard.y == pytest.approx([-1])
    assert as_inequality.x == pytest.approx([-1])


@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_limits_and_the_callback_return_an_iterate(method):
    problem = generators.band(n=60, m=5, w=2)
    for settings, status, iterations in [
        ({"max_iterations": 3}, "iteration_limit", 3),
        ({"time_limit": 0}, "time_limit", 0),
        ({"callback": lambda progress: progress.iteration == 2}, "interrupted", 2),
    ]:
        result = smcp.solve(problem, method=method, **settings)
        assert (result.status, result.iterations) == (status, iterations)
        assert 1e-7 < max(map(abs, result.dimacs)) < np.inf


def test_a_start_from_a_nearby_solution_saves_iterations():
    rng = np.random.default_rng(2)
    C, A = symmetric(rng, 12), [np.diag(row) for row in np.eye(12)]
    first = smcp.solve(smcp.standard_form(C, A, np.ones(12)))
    nearby = smcp.standard_form(C, A, 1 + 1e-4 * rng.random(12))
    cold, warm = smcp.solve(nearby), smcp.solve(nearby, start=first)
    assert warm.status == "optimal"
    assert warm.primal_objective == pytest.approx(cold.primal_objective, rel=1e-6)
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tolerance": 1e-3}, "unknown setting 'tolerance'"),
        ({"max_iteration": 3}, "did you mean 'max_iterations'"),
        ({"method": "fast"}, "method must be one of"),
        ({"tol": -1}, "tol must be a positive number"),
        ({"threads": 0}, "threads must be a positive integer"),
        ({"merge": True, "no_merge": True}, "give merge or no_merge, not both"),
        ({"start": 3}, "start must be a Result"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(smcp.InputError, match=message):
        smcp.solve(generators.band(n=5, m=2, w=1), **settings)


def test_a_negative_flag_is_a_keyword_too():
    assert Settings.from_keywords({"no_merge": True, "no_presolve": False}) == Settings(merge=False, presolve=True)


def test_the_plan_gives_each_component_its_own_cone():
    rng = np.random.default_rng(3)
    C = linalg.block_diag(tridiagonal(rng, 200), symmetric(rng, 6), 2.0, tridiagonal(rng, 5))
    order = rng.permutation(len(C))
    problem = smcp.standard_form(C[np.ix_(order, order)], [np.eye(len(C))], [1])
    plan = Plan(problem, Settings()).method.summary()
    assert (plan["chordal_blocks"]["order"], plan["dense_blocks"]["count"], plan["scalar_blocks"]) == (200, 2, 1)
    assert smcp.solve(problem).primal_objective == pytest.approx(np.linalg.eigvalsh(C)[0], rel=1e-6)


def test_a_plan_that_cannot_fit_is_refused_with_the_way_out():
    with pytest.raises(smcp.InputError, match=r"need .* GB .* try the method 'auto'"):
        smcp.solve(generators.band(n=200_000, m=1, w=1), method="symmetric")


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize("make", [lambda: generators.band(6000, 4, 2), lambda: generators.block_arrow(3000, 2, 2, 4)])
def test_band_and_arrow_need_no_square_array(make, method):
    problem = make()
    tracemalloc.start()
    result = smcp.solve(problem, method=method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "optimal"
    assert peak < 6000**2  # one byte for each entry


@pytest.mark.parametrize("method", ["auto", "barrier"])
def test_a_solve_resumes_where_it_stopped_although_the_result_has_no_fill(method):
    problem = generators.band(n=30, m=10, w=2)
    whole = smcp.solve(problem, method=method)
    stopped = smcp.solve(problem, method=method, max_iterations=whole.iterations - 2)
    resumed = smcp.solve(problem, method=method, start=stopped)
    assert resumed.status == "optimal"
    assert resumed.iterations <= whole.iterations / 2


@pytest.mark.parametrize("size", [1e6, 1e9, 1e11])
def test_a_large_solution_is_not_taken_for_a_ray(size):
    result = smcp.conelp([-1.0, 0], [[1, -size], [0, 1], [-1, 0], [0, -1]], [0, 1, 0, 0.0])
    assert result.status in ("optimal", "inaccurate")
    assert result.primal_objective == pytest.approx(-size, rel=1e-5)


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        smcp.solve(generators.band(n=9, m=2, w=1), callback=lambda progress: 1 / progress.step)


@pytest.mark.parametrize("density", [1.0, 0.2])
def test_a_small_block_in_many_variables_leaves_the_kkt_matrix_sparse(density):
    """The largest sum of x >= 0 with I - sum x_i u_i u_i' semidefinite, beside a block in one variable."""
    rng, n = np.random.default_rng(4), 1500
    u = rng.random((n, 2)) + 0.1
    rows = np.einsum("ki,kj->ijk", u, u).reshape(4, n) * (rng.random(n) < density)
    G = sparse.vstack([-sparse.eye_array(n), sparse.eye_array(n), rows, sparse.eye_array(9, n) * 0.1])
    data = (
        -np.ones(n),
        G,
        np.r_[np.zeros(n), np.ones(n), np.eye(2).ravel(), np.eye(3).ravel()],
        {"l": 2 * n, "s": [2, 3]},
    )
    result = smcp.conelp(*data)
    assert (result.status, result.kkt) == ("optimal", "sparse")
    assert result.primal_objective == pytest.approx(smcp.conelp(*data, kkt="cholesky").primal_objective, rel=1e-6)


def test_a_solution_at_infinity_is_not_limited_by_the_rounding_of_its_slack(shared_data):
    result = smcp.solve(smcp.read(shared_data / "sdplib" / "hinf12.dat-s"))
    assert abs(result.x).max() > 1e12
    assert max(map(abs, result.dimacs)) < 1e-6
