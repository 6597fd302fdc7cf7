"""Backing off from a crowded machine, on clocks that the tests set."""

import os

import pytest

from smcp.runtime import blas_threads, crowding, parallel


class Clocks:
    wall, own = 1000.0, 5.0

    def perf_counter(self):
        return self.wall

    def thread_time(self):
        return self.own

    def advance(self, running=0.0, waiting=0.0):
        self.wall += running + waiting
        self.own += running

    def sleep(self, seconds):
        self.wall += seconds


@pytest.fixture
def quiet_machine():
    """In place of the suite's, which hides all crowding."""


@pytest.fixture
def clocks(monkeypatch):
    monkeypatch.setattr(crowding, "time", clocks := Clocks())
    monkeypatch.setattr(crowding, "_until", 0.0)
    monkeypatch.setattr(crowding, "_next_look", 0.0)
    monkeypatch.setattr(crowding, "others_running", lambda: 0)
    return clocks


def watched(clocks, *readings):
    watch = crowding.Watch()
    watch.start()
    for running, waiting in readings:
        clocks.advance(running, waiting)
        watch.read()
    return crowding.is_crowded()


@pytest.mark.parametrize(
    ("readings", "crowded"),
    [
        pytest.param([(0.05, 0)] * 20, False, id="no wait"),
        pytest.param([(0, 0.005)], False, id="one short wait"),
        pytest.param([(0.05, 0.005)] * 50, False, id="a small share"),
        pytest.param([(0.05, 0.05)], True, id="half of the time"),
        pytest.param([(0.002, 0.004)] * 5, True, id="short waits add up"),
        pytest.param([(10, 0), (0.05, 0.05)], True, id="a quiet past is forgotten"),
    ],
)
def test_only_a_long_wait_that_is_a_large_share_counts(clocks, readings, crowded):
    assert watched(clocks, *readings) == crowded


@pytest.mark.parametrize(("wait", "pause"), [(0.05, 0.05 * crowding.BACKOFF), (3600, crowding.LONGEST)])
def test_the_pause_grows_with_the_wait_up_to_a_limit(clocks, wait, pause):
    watched(clocks, (0, wait))
    clocks.advance(0.99 * pause)
    assert crowding.is_crowded()
    clocks.advance(0.02 * pause)
    assert not crowding.is_crowded()


@pytest.fixture
def requests(monkeypatch):
    """The numbers of threads that the BLAS is asked for."""
    if parallel.available_cores() < 2:
        pytest.skip("needs two processors")
    counts = []
    monkeypatch.setattr(blas_threads, "change", lambda _, count: counts.append(count))
    return counts


def test_the_blas_loses_its_threads_at_a_checkpoint_and_regains_them(clocks, requests):
    with parallel.team(2), parallel.wide(1.0):
        for running, waiting, expected in ((0.1, 0, [2]), (0, 0.1, [2, 1]), (1, 0, [2, 1]), (60, 0, [2, 1, 2])):
            clocks.advance(running, waiting)
            parallel.checkpoint()
            assert requests == expected
    assert requests == [2, 1, 2, 1]


def test_the_next_solve_starts_narrow_and_may_use_its_partner(clocks, requests):
    with parallel.team(2), parallel.wide(1.0):
        clocks.advance(waiting=0.1)
    with parallel.team(2), parallel.wide(1.0):
        assert parallel.splits(1.0)
    assert requests == [2, 1]


def test_time_outside_the_threaded_blas_is_not_counted(clocks, requests):
    with parallel.team(2):
        for _ in range(2):
            clocks.advance(waiting=5)
            with parallel.wide(1.0):
                clocks.advance(running=0.01)
    assert requests == [2, 1, 2, 1]
    assert not crowding.is_crowded()


@pytest.mark.parametrize(("others", "crowded"), [([2], False), ([3, 3, 0], False), ([3, 3, 3], True)])
def test_a_run_queue_that_stays_full_counts_before_any_wait(clocks, monkeypatch, others, crowded):
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    monkeypatch.setattr(crowding, "others_running", iter(others).__next__)
    crowding.look(threads=2)
    assert crowding.is_crowded() == crowded
    clocks.advance(crowding.LOOK_SECONDS)
    assert not crowding.is_crowded()


@pytest.mark.parametrize(("others", "expected"), [(0, [16, 1]), (1, [15, 1]), (14, [2, 1]), (15, []), (40, [])])
def test_the_blas_gets_the_cores_that_others_leave(clocks, requests, monkeypatch, others, expected):
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(parallel, "available_cores", lambda: 16)
    monkeypatch.setattr(crowding, "others_running", lambda: others)
    with parallel.team(16), parallel.wide(1.0):
        parallel.checkpoint()
    assert requests == expected
