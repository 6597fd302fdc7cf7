"""The loop, on attempts and methods whose estimates lie."""

import itertools
import math
import time
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.driver import log, scheduler
from smcp.driver.outlook import Outlook
from smcp.driver.plan import Plan
from smcp.driver.run import Run
from smcp.driver.scheduler import AFFORDABLE, SHARE, Attempt, Row, Scheduler
from smcp.methods import registry
from smcp.methods.blocks import representation
from smcp.methods.protocol import Candidate, Cost, Estimate, Method
from smcp.methods.self_dual.method import SelfDual
from smcp.point import origin
from smcp.presolve import sequence
from smcp.settings import Settings

PROBLEM = smcp.generators.max_cut(n=30)


class Toy(Attempt):
    """It finishes after so much work, or stalls then, and always makes the same claim."""

    def __init__(self, run, needs, claim, step=1.0, memory=0.0, stalls=False):
        self.run, self.needs, self.stalls = run, needs, stalls
        self.forecast, self.step, self.memory = claim, step, memory

    def advance(self, until):
        self.has_started = True
        self.spent += self.step
        if self.spent >= self.needs:
            self.has_ended = True
            if not self.stalls:
                self.run.record.make_final()


def race(in_turn, rivals):
    run = Run.of(Plan(PROBLEM, Settings()), time.perf_counter())
    toys = [Toy(run, **own) for own in (*rivals, *in_turn)]
    rows = [Row("", lambda _: True, lambda _, toy=toy: iter([toy]), k < len(rivals)) for k, toy in enumerate(toys)]
    Scheduler(rows, run).run_to_end()
    return toys[len(rivals) :], toys[: len(rivals)]


@pytest.mark.parametrize("seed", range(40))
def test_whatever_they_claim_no_attempt_gets_more_than_its_share_of_the_winners_work(seed):
    rng = np.random.default_rng(seed)
    drawn = [
        {"needs": 10 ** rng.uniform(1, 3.5), "claim": 10 ** rng.uniform(-6, 6), "step": 10 ** rng.uniform(0, 1)}
        for _ in range(3)
    ]
    toys = list(itertools.chain(*race(drawn[:1], drawn[1:])))
    (winner,) = [toy for toy in toys if toy.spent >= toy.needs]
    assert max(toy.spent for toy in toys) <= SHARE * (winner.spent + winner.step)


def test_an_honest_leader_loses_only_the_shares():
    (leader,), rivals = race([{"needs": 1000, "claim": 1000}], [{"needs": math.inf, "claim": 2000}] * 2)
    assert leader.spent == 1000
    assert [rival.spent for rival in rivals] == [1000 / SHARE - 1] * 2


def test_the_rows_that_take_turns_count_as_one():
    stalling = [{"needs": 100, "claim": 0, "stalls": True}] * 50
    in_turn, (rival,) = race(stalling, [{"needs": 30, "claim": 1e9}])
    assert rival.spent == 30
    assert sum(toy.spent for toy in in_turn) <= SHARE * 31


def test_a_paused_attempts_memory_counts(monkeypatch):
    monkeypatch.setattr(scheduler, "available_bytes", lambda: 10)
    (leader,), (large, small) = race(
        [{"needs": 1000, "claim": 1, "memory": 6}],
        [{"needs": 2, "claim": 5, "memory": 6}, {"needs": math.inf, "claim": 5, "memory": 3}],
    )
    assert (leader.spent, large.spent, small.spent > 0) == (1000, 0, True)


def candidate(work, error):
    return Candidate(Estimate(0, 0, error, 0, 0), lambda: None, work=work)


def test_progress_corrects_a_forecast():
    steady, stuck = (Outlook(Cost(1.0, 0, iterations=100), first_order=True, tol=1e-8) for _ in range(2))
    for count in range(1, 401):
        steady.see(count, candidate(count / 100, 10 ** (-count / 100)))
        stuck.see(count, candidate(count / 100, 0.1))
    assert 4 <= steady.forecast <= 8
    assert stuck.forecast > 20


# Whole solves, with toys in place of the methods.


class Boaster(Method):
    """It claims to need next to nothing, always seems about to arrive, and never does."""

    name, first_order, max_iterations, patience = "boaster", True, 10**9, 1e9
    STEP = 1e-4
    spent = 0.0

    def estimate(self):
        return Cost(10 * self.STEP, 0, iterations=10)

    def iterates(self):
        for count in itertools.count(1):
            Boaster.spent = count * self.STEP
            error = 1.001e-7 + 1 / count**4
            yield candidate(Boaster.spent, error)._replace(point=partial(origin, self.problem))


class Absent(Boaster):
    def estimate(self):
        return Cost(math.inf, 0, "absent")


class Modest(SelfDual):
    """The self-dual method, which claims to need a million times its iterations."""

    def estimate(self):
        cost = super().estimate()
        return cost._replace(work=1e6 * cost.work, iterations=1e6 * cost.iterations)


class Greedy(SelfDual):
    def iterates(self):
        raise MemoryError("Unable to allocate 9 TiB")
        yield


@pytest.fixture
def methods(monkeypatch):
    def install(**kinds):
        monkeypatch.setattr(registry, "METHODS", registry.METHODS | {k.replace("_", "-"): v for k, v in kinds.items()})
        monkeypatch.setattr(registry, "GLANCES", dict.fromkeys(registry.GLANCES, registry.Glance(1e-6, 0, 0)))

    return install


@pytest.mark.parametrize("interior", [SelfDual, Modest])
def test_a_rival_that_never_arrives_costs_a_bounded_factor(methods, interior):
    alone = smcp.solve(PROBLEM, method="symmetric")
    cost = Plan(PROBLEM, Settings()).cost
    methods(auto=interior, low_rank=Boaster, splitting=Absent)
    found = smcp.solve(PROBLEM)
    assert (found.status, found.method) == ("optimal", "symmetric")
    assert found.primal_objective == pytest.approx(alone.primal_objective, rel=1e-7)
    assert 0 < Boaster.spent <= SHARE * (cost.work + (alone.iterations + 1) * cost.work / cost.iterations)
    assert interior is Modest or Boaster.spent <= 2.5 * cost.work


def test_after_a_stall_a_rival_that_never_arrives_is_given_up(methods):
    settings = {"tol": 1e-30, "precision": "double"}
    methods(low_rank=Absent, splitting=Absent)
    alone = smcp.solve(PROBLEM, **settings)
    cost = Plan(PROBLEM, Settings()).cost
    methods(low_rank=Boaster)
    found = smcp.solve(PROBLEM, **settings)
    assert (found.status, found.dimacs, found.message) == (alone.status, alone.dimacs, alone.message)
    assert Boaster.spent < AFFORDABLE * cost.work * (alone.iterations + 1)


def test_a_method_that_runs_out_of_memory_hands_over(methods):
    methods(auto=Greedy)
    assert smcp.solve(PROBLEM).status == "optimal"
    assert smcp.conelp([1, 1], -np.eye(2), [-1, -2]).primal_objective == pytest.approx(3)


def test_where_no_method_is_left_the_error_names_the_remedy(methods):
    methods(symmetric=Greedy)
    with pytest.raises(smcp.InputError, match=r"'symmetric' ran out of memory .*9 TiB.*: try the method 'auto'"):
        smcp.solve(PROBLEM, method="symmetric")


def test_memory_that_runs_out_near_the_end_leaves_the_best_point(methods):
    class Late(SelfDual):
        stride = 1

        def iterates(self):
            for each in super().iterates():
                yield each
                if each.estimate.worst < 1e-4:
                    raise MemoryError

    methods(symmetric=Late)
    found = smcp.solve(PROBLEM, method="symmetric")
    assert found.status == "inaccurate"
    assert "ran out of memory" in found.message


def test_the_same_input_takes_the_same_path_whatever_the_clock_says():
    problem = smcp.generators.max_cut(n=400, degree=3)
    paths = [[], []]
    smcp.solve(problem, callback=lambda each: paths[0].append(each.gap))
    smcp.solve(problem, callback=lambda each: paths[1].append(each.gap) or time.sleep(0.02))
    assert paths[0] == paths[1]


def test_many_small_blocks_go_to_the_interior_point_method():
    rng, count = np.random.default_rng(0), 3000
    costs = [M + M.T for M in rng.normal(size=(count, 3, 3))]
    G = sparse.kron(sparse.eye_array(count), -np.eye(3).reshape(9, 1))
    found = smcp.conelp(np.ones(count), G, np.ravel(costs), {"s": [3] * count})
    assert (found.status, found.method) == ("optimal", "symmetric")
    assert found.x == pytest.approx(-np.linalg.eigvalsh(costs)[:, 0], abs=1e-4)


def test_the_time_limit_ends_presolve(monkeypatch):
    calls = []
    slow = [lambda _, k=k: calls.append(k) or time.sleep(0.3) for k in range(20)]
    monkeypatch.setattr(sequence, "TIDYING", slow)
    found = smcp.solve(PROBLEM, time_limit=0.2)
    assert (found.status, found.method, found.iterations) == ("time_limit", "none", 0)
    assert calls in ([], [0])


def test_a_long_set_up_says_what_it_is_doing(monkeypatch, capsys):
    smcp.solve(PROBLEM, verbose=True)
    assert "set-up" not in capsys.readouterr().err
    partition = representation.partition
    monkeypatch.setattr(log, "SILENCE", 0.05)
    monkeypatch.setattr(representation, "partition", lambda *arguments: time.sleep(1) or partition(*arguments))
    smcp.solve(PROBLEM, verbose=True)
    assert "set-up: ordering the pattern" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "named", "unnamed"),
    [
        ({}, [], ["'extended'", "'qr'", "'auto'"]),
        ({"precision": "double"}, ["'extended'"], ["'auto'"]),
        ({"kkt": "cholesky"}, ["'qr'", "'extended'"], ["'auto'"]),
        ({"kkt": "qr"}, [], ["'qr'", "'extended'"]),
        ({"method": "barrier"}, ["default method"], []),
    ],
)
def test_after_a_stall_the_message_names_only_what_is_left_to_try(settings, named, unnamed):
    found = smcp.solve(PROBLEM, tol=1e-30, **settings)
    assert found.status == "inaccurate"
    assert [words for words in named + unnamed if words in found.message] == named


def test_the_looser_tolerance_that_the_message_names_is_met():
    message = smcp.solve(PROBLEM, tol=1e-30, precision="double").message
    assert smcp.solve(PROBLEM, tol=float(message.rpartition("such as ")[2]), precision="double").status == "optimal"


GAP = smcp.lmi([0, 1], np.diag([-1, 0, 0]), [np.diag([0, 1, 0]), [[1, 0, 0], [0, 0, 1], [0, 1, 0]]])


@pytest.mark.parametrize("by_ctrl_c", [False, True])
def test_a_request_to_stop_holds_even_on_an_attempts_last_iteration(by_ctrl_c):
    def stop(last, progress):
        if by_ctrl_c and progress.iteration == last:
            raise KeyboardInterrupt
        return progress.iteration == last

    for last in range(smcp.solve(GAP).iterations):
        found = smcp.solve(GAP, callback=partial(stop, last))
        assert (found.status, found.iterations) == ("interrupted", last)


def test_a_limit_on_the_iterations_bars_no_rival_where_the_interior_point_method_does_not_fit(methods):
    class Late(SelfDual):
        def least_work(self):
            return 100.0

        def estimate(self):
            return Cost(math.inf, 0, "there is no room")

    methods(auto=Late)
    assert smcp.solve(PROBLEM, max_iterations=50).status == "optimal"
    methods(splitting=Absent)
    assert "did not run, as there is no room" in smcp.solve(PROBLEM, tol=1e-30).message


def test_a_callbacks_own_memory_error_reaches_the_caller():
    def fail(progress):
        if progress.gap < 1e-5:
            raise MemoryError("mine")

    with pytest.raises(MemoryError, match="mine"):
        smcp.solve(PROBLEM, callback=fail)


def test_a_remedy_that_a_limit_has_cut_short_is_not_advised():
    stall = smcp.solve(PROBLEM, tol=1e-30, precision="double", kkt="auto", method="symmetric").iterations
    found = smcp.solve(PROBLEM, tol=1e-30, method="symmetric", max_iterations=stall + 1)
    assert "'extended'" not in found.message
    assert found.status == "iteration_limit" or "max_iterations" in found.message


def test_a_rival_that_would_double_the_memory_gets_no_share_but_may_still_lead():
    main = {"needs": 1000, "claim": 10, "memory": 1e9}
    for claim, spent in ((20, 0), (5, 2)):
        _, (rival,) = race([main], [{"needs": 2, "claim": claim, "memory": 3e9}])
        assert rival.spent == spent
