import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import smcp
from smcp.kkt import shifts
from smcp.runtime import parallel
from smcp.runtime.blas_threads import ThreadRequests, process, this_thread
from smcp.runtime.cores import available_cores

two_processors = pytest.mark.skipif(available_cores() < 2, reason="needs two processors")


def blas_threads():
    ours = {
        library.filepath for library in process.libraries + this_thread.libraries
    }  # other tests' oracles bring more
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


@two_processors
def test_a_narrow_scope_takes_the_threads_back_for_a_while():
    with threadpool_limits(2), parallel.team(None):
        with parallel.wide(1.0):
            with parallel.narrow():
                assert blas_threads() == {1}
            assert blas_threads() == {2}
        with parallel.narrow():
            assert blas_threads() == {1}
        assert blas_threads() == {1}


@two_processors
@pytest.mark.parametrize(("order", "threads"), [(5, 2), (6, 1)])
def test_a_large_pivoted_factorisation_has_one_thread(monkeypatch, order, threads):
    """With two, LAPACK's crashes at an order that takes too much memory for a test."""
    dpstrf, seen = shifts.lapack.dpstrf, []
    monkeypatch.setattr(shifts.matrices, "LARGEST_THREADED_SYRK", 5)
    monkeypatch.setattr(shifts.lapack, "dpstrf", lambda *a, **k: seen.append(blas_threads()) or dpstrf(*a, **k))
    with threadpool_limits(2), parallel.team(None), parallel.wide(1.0):
        L, pivots, rank = shifts.pivoted_factor(np.asfortranarray(np.diag(np.arange(order) ** 2.0)))
    assert seen == [{threads}]
    assert list(L.diagonal()[:rank]) == list(pivots[:rank]) == list(range(order - 1, 0, -1))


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


@contextmanager
def held_by_another_thread(scope):
    with ThreadPoolExecutor(1) as pool:
        stack = ExitStack()
        pool.submit(lambda: stack.enter_context(scope())).result()
        try:
            yield
        finally:
            pool.submit(stack.close).result()


@two_processors
def test_the_blas_is_restored_after_an_exception():
    with threadpool_limits(2):
        with pytest.raises(ZeroDivisionError):
            smcp.solve(smcp.generators.max_cut(10), callback=lambda progress: 1 / 0)
        assert blas_threads() == {2}


@two_processors
def test_the_last_of_two_overlapping_solves_restores_the_blas():
    with threadpool_limits(2), ExitStack() as first:
        first.enter_context(parallel.team(None))
        with held_by_another_thread(lambda: parallel.team(None)):
            first.close()
            assert all(library.num_threads == 1 for library in process.libraries)
        assert blas_threads() == {2}


@two_processors
def test_the_blas_is_restored_while_another_thread_has_control_of_threadpoolctl():
    with threadpool_limits(2), ExitStack() as solve:
        solve.enter_context(parallel.team(None))
        with held_by_another_thread(lambda: threadpool_limits(1)):
            solve.close()
            assert blas_threads() == {2}


@two_processors
def test_a_wide_scope_that_outlives_its_solve_holds_nothing():
    with threadpool_limits(2):
        with ExitStack() as abandoned, parallel.team(2):
            abandoned.enter_context(parallel.wide(1.0))
        assert blas_threads() == {2}


def test_a_library_that_counts_by_thread_is_restored_in_each():
    class Library(threading.local):
        num_threads = 4

        def set_num_threads(self, count):
            self.num_threads = count

    library = Library()
    requests = ThreadRequests([library])

    @contextmanager
    def limited(owner):
        requests.enter(owner)
        yield
        requests.withdraw(owner)

    with ExitStack() as first:
        first.enter_context(limited("first"))
        with held_by_another_thread(lambda: limited("second")):
            assert library.num_threads == 1
            first.close()
            assert library.num_threads == 4


@two_processors
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("elsewhere", [False, True], ids=["from a callback", "beside a solve"])
def test_a_forked_child_has_the_programs_own_count(elsewhere):
    def child():
        assert blas_threads() == {2}
        assert len(set(parallel.both(threading.get_ident, threading.get_ident, 1.0))) == (1 if elsewhere else 2)
        assert smcp.solve(smcp.generators.max_cut(10)).status == "optimal"
        assert blas_threads() == {2}

    with threadpool_limits(2), held_by_another_thread(lambda: parallel.team(2)) if elsewhere else parallel.team(2):
        parallel.both(int, int, 1.0)  # starts a partner, which the child lacks
        forked = multiprocessing.get_context("fork").Process(target=child, daemon=True)
        forked.start()
        forked.join(60)
    assert forked.exitcode == 0


def test_a_solve_does_without_a_thread_that_cannot_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    problem = smcp.generators.band(n=1500, m=30, w=3)
    expected = smcp.solve(problem, threads=2)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.array_equal(smcp.solve(problem, threads=2).y, expected.y)


@pytest.mark.parametrize(
    "launch",
    ["threading.Thread(target=lambda: threading.main_thread().join() or work()).start()", "atexit.register(work)"],
    ids=["in a thread", "at exit"],
)
def test_a_first_use_after_the_main_thread_has_ended(launch, tmp_path):
    program = f"""
import atexit, threading, smcp
def work():
    smcp.write(smcp.generators.band(n=1500, m=30, w=3), "band.dat-s")
    print(smcp.solve(smcp.read("band.dat-s", threads=1), threads=2).status)
{launch}
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert ended.stdout == "optimal\n", ended.stderr


@two_processors
def test_another_solvers_serial_blas_does_not_decide_the_count():
    pytest.importorskip("cvxopt")
    program = "import cvxopt, smcp.runtime.parallel as p\nwith p.team(None): assert p.splits(1.0)"
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"OPENBLAS_NUM_THREADS": "2"}, check=True)
