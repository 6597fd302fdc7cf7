import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import smcp
from smcp import parallel

two_processors = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two processors")


def blas_threads():
    ours = {library.filepath for library in parallel._blas.libraries}  # other tests' oracles bring more
    assert ours
    return {library["num_threads"] for library in threadpool_info() if library["filepath"] in ours}


@two_processors
def test_only_long_tasks_go_to_the_partner_and_never_nested():
    here = threading.get_ident
    with parallel.team(2):
        assert len(set(parallel.both(here, here, 1.0))) == 2
        assert len(set(parallel.both(here, here, 1e-9))) == 1
        assert parallel.both(lambda: parallel.splits(1.0), lambda: parallel.splits(1.0), 1.0) == (False, False)
        with pytest.raises(ZeroDivisionError):
            parallel.both(here, lambda: 1 / 0, 1.0)
    assert not parallel.splits(1.0)


@two_processors
def test_the_blas_is_wide_only_on_request_and_is_restored():
    with threadpool_limits(2):
        with parallel.team(None):
            assert blas_threads() == {1}
            with parallel.wide(1.0):
                assert blas_threads() == {2}
            assert blas_threads() == {1}
        assert blas_threads() == {2}


@pytest.mark.parametrize(
    "problem",
    [
        smcp.generators.band(n=1500, m=30, w=3),
        smcp.generators.max_cut(400, degree=4),
        smcp.generators.matrix_norm(200, 6, 150, density=0.01),
    ],
    ids=["factored", "one term each", "shared columns"],
)
def test_two_threads_agree_with_one_and_repeat_exactly(problem):
    one, two, again = (smcp.solve(problem, threads=threads) for threads in (1, 2, 2))
    assert one.status == two.status == "optimal"
    assert two.primal_objective == pytest.approx(one.primal_objective, rel=1e-6)
    assert np.array_equal(two.y, again.y)
    assert two.primal_objective == again.primal_objective


def test_concurrent_solves_do_not_disturb_one_another():
    problem, before = smcp.generators.band(n=200, m=10, w=2), blas_threads()
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: smcp.solve(problem), range(6)))
    assert {result.primal_objective for result in results} == {smcp.solve(problem).primal_objective}
    assert blas_threads() == before


@two_processors
def test_a_solve_in_another_thread_controls_the_blas_too():
    def threads_inside():
        with parallel.team(None):
            return blas_threads()

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        assert threads_inside() == pool.submit(threads_inside).result() == {1}
        assert blas_threads() == {2}


@two_processors
def test_a_failure_stops_the_partner_at_its_next_checkpoint():
    def endless():
        while True:
            parallel.checkpoint()

    with parallel.team(2):
        with pytest.raises(ZeroDivisionError):
            parallel.both(lambda: 1 / 0, endless, 1.0)
        assert parallel.both(lambda: 1, parallel.checkpoint, 1.0) == (1, None)
