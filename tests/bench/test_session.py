"""Caps, the store and resuming, with small Python programs in place of solvers."""

import sys

import pytest

from bench.instances import Instance
from bench.runs import FAILED, MEMORY_CAP, TIME_CAP, Run
from bench.solvers.base import Solver
from bench.store import Store

PROBLEM = Instance("test/problem")
SOLVES = """print('{"status": "optimal", "iterations": 3, "dimacs": [1e-9, -2e-8]}')"""
SLEEPS = "import time; time.sleep(600)"
GROWS = "import time; held = b'x' * 200_000_000; time.sleep(600)"


class Script(Solver):
    def __init__(self, program):
        super().__init__("script", program=program)
        self.launches = 0

    def command(self, job):
        self.launches += 1
        return [sys.executable, "-S", "-c", self.settings["program"]]


def test_a_later_session_reuses_a_run_made_under_the_same_conditions(open_session):
    script = Script(SOLVES)
    first = open_session(threads=1).timed(PROBLEM, script)
    assert (first.status, first.iterations, first.error, first.solved) == ("optimal", 3, 2e-8, True)
    assert open_session(threads=1).timed(PROBLEM, script) == first
    assert script.launches == 1
    open_session(threads=2).timed(PROBLEM, script)
    assert script.launches == 2


def test_a_run_at_the_time_cap_is_made_again_only_under_a_larger_cap(open_session):
    script = Script(SLEEPS)
    run = open_session(time_cap=0.2).timed(PROBLEM, script)
    assert (run.status, run.seconds, run.solved) == (TIME_CAP, 0.2, False)
    open_session().timed(PROBLEM, script, time_cap=0.1)
    assert script.launches == 1
    assert open_session(time_cap=0.3).timed(PROBLEM, script).seconds == 0.3


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere memory is known only when the run ends")
def test_a_run_is_stopped_at_the_memory_cap(open_session):
    run = open_session(memory_cap=0.1).timed(PROBLEM, Script(GROWS))
    assert run.status == MEMORY_CAP
    assert run.settles(600, 0.1)
    assert not run.settles(600, 0.2)


def test_peak_memory_is_the_childs_and_not_the_harnesss(open_session):
    held = b"x" * 100_000_000
    assert 0 < open_session().timed(PROBLEM, Script(SOLVES)).peak_bytes < len(held) / 2


def test_a_crash_is_a_failure_whose_message_has_no_folders(open_session):
    run = open_session().timed(PROBLEM, Script("open('/no/such/folder/file.txt')"))
    assert run.status == FAILED
    assert run.message.endswith("'file.txt'")


def test_the_child_gets_the_threads_and_may_cache_byte_code(open_session, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    program = "import os, sys; sys.exit(f\"{os.environ['OPENBLAS_NUM_THREADS']} {sys.dont_write_bytecode}\")"
    assert open_session(threads=7).timed(PROBLEM, Script(program)).message == "7 False"


def test_repeats_keep_the_least_of_each_time():
    first = Run("optimal", seconds=1.0, solve_seconds=0.3, timings={"a": 2.0})
    best = first.least_times(Run("optimal", seconds=0.9, solve_seconds=0.4, timings={"a": 1.0}))
    assert (best.seconds, best.solve_seconds, best.timings) == (0.9, 0.3, {"a": 1.0})
    assert first.least_times(Run(FAILED, seconds=0.1)) == first


@pytest.mark.parametrize("errors", [None, [1e-9, float("nan")], [0.0, -2e-6]])
def test_an_optimal_status_alone_does_not_count(errors):
    assert not Run("optimal", errors=errors).solved


def test_the_store_survives_a_torn_line_and_remembers_what_it_forgot(tmp_path):
    path = tmp_path / "runs.jsonl"
    Store(path).put("ours", Run("optimal", ours=True))
    path.write_text(path.read_text() + '{"key": "torn", "ru')
    store = Store(path)
    store.put("peer", Run("optimal"))
    assert Store(path).get("ours").ours
    store.forget(lambda run: run.ours)
    assert [Store(path).get(key) is not None for key in ("ours", "torn", "peer")] == [False, False, True]
