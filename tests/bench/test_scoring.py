"""The rules of the race and of the accuracy count, on made-up runs."""

import math

import pytest

from bench import heats
from bench.heats import Heat
from bench.instances import Instance
from bench.options import Options
from bench.report import Check
from bench.runs import MEMORY_CAP, TIME_CAP, Run
from bench.solvers import SOLVERS
from bench.suites.accuracy import Verdict


def finished(solver, seconds, error=1e-8, **fields):
    return Run("optimal", solver=solver, seconds=seconds, errors=[error], iterations=10, **fields)


def heat_of(ours, *rivals, value="seconds"):
    return Heat(Instance("test/problem"), {run.solver: run for run in rivals}, {}, ours, value)


def test_the_best_peer_is_the_fastest_that_counts():
    stopped = Run(TIME_CAP, solver="csdp", seconds=6.0)
    heat = heat_of(finished("default", 2.0), finished("sdpa", 1.0, error=1e-5), finished("dsdp", 6.0), stopped)
    assert (heat.best.solver, heat.speedup, heat.winners) == ("dsdp", 3.0, [])
    assert heat.text(stopped) == "> 6.00 (outrun)"
    assert heat.text(heat.rivals["sdpa"]) == "[1.00] error 1.0e-05"


def test_a_peer_at_the_time_cap_counts_as_the_cap_and_one_out_of_memory_not_at_all():
    capped, too_large = Run(TIME_CAP, solver="csdp", seconds=600.0), Run(MEMORY_CAP, solver="sdpa", seconds=1.0)
    heat = heat_of(finished("default", 3.0), capped, too_large)
    assert (heat.speedup, heat.text(capped)) == (200.0, "> 600 (time cap)")
    assert heat_of(finished("default", 3.0), too_large).best is None


def test_start_up_is_left_out_of_our_time_only():
    ours = finished("default", 1.0, read_seconds=0.1, solve_seconds=0.15)
    assert heat_of(ours, finished("sdpa", 0.5, solve_seconds=0.1), value="working_seconds").speedup == 2.0


def test_one_failure_of_ours_is_a_loss_and_misses_the_target():
    won = [heat_of(finished("default", 1.0), finished("sdpa", seconds)) for seconds in (2.0, 8.0)]
    lost = heat_of(finished("default", 1.0, error=1e-4), finished("sdpa", 9.0))
    assert heats.mean_speedup(won) == pytest.approx(4.0)
    assert [run.solver for run in lost.winners] == ["sdpa"]
    verdicts = [Check("", heats.mean_speedup(some), least=3).verdict for some in (won, [*won, lost], [])]
    assert verdicts == ["met", "missed", "not measured"]


def test_the_profile_leaves_out_a_peer_that_was_outrun():
    first = heat_of(finished("default", 1.0), finished("sdpa", 4.0), Run(TIME_CAP, solver="csdp", seconds=4.0))
    second = heat_of(finished("default", 2.0), finished("sdpa", 1.0), finished("csdp", 3.0))
    curves = {curve.name: dict(curve.points) for curve in heats.profile("", [first, second]).curves}
    assert curves.keys() == {"default", "best peer", "sdpa"}
    assert curves["default"] == {1.0: 0.5, 2.0: 1.0, 5.0: 1.0}
    assert curves["sdpa"] == {1.0: 0.5, 4.0: 1.0, 5.0: 1.0}


class Rehearsal:
    """A session in which DSDP needs 30 s, SDPA 20 s and CSDP 50 s."""

    def __init__(self, patient):
        self.options, self.caps = Options(patient=patient), []

    def solvers(self, names, others):
        return [SOLVERS[name] for name in names]

    def timed(self, instance, solver, time_cap):
        self.caps.append((solver.name, time_cap))
        seconds = {"dsdp": 30.0, "sdpa": 20.0, "csdp": 50.0}[solver.name]
        return finished(solver.name, seconds) if seconds < time_cap else Run(TIME_CAP, seconds=time_cap)


@pytest.mark.parametrize(
    ("problem", "patient", "caps"),
    [
        ("maxG32", False, [("dsdp", math.inf), ("csdp", 30.0), ("sdpa", 30.0)]),
        ("theta6", False, [("sdpa", math.inf), ("csdp", 20.0), ("dsdp", 20.0)]),
        ("theta6", True, [("sdpa", math.inf), ("csdp", math.inf), ("dsdp", math.inf)]),
    ],
)
def test_peers_are_stopped_at_the_best_time_so_far(problem, patient, caps):
    session = Rehearsal(patient)
    assert heats.run_rivals(session, Instance(f"sdplib/{problem}")).best.solver == "sdpa"
    assert session.caps == caps


@pytest.mark.parametrize(
    ("run", "listed", "remark"),
    [
        (Run("optimal", errors=[1e-8], objective=56.94), "5.69e+01", ""),
        (Run("optimal", errors=[1e-8], objective=56.94), "5.69000e+01", "value differs"),
        (Run("optimal", errors=[1e-8], objective=0.5), "0", "value differs"),
        (Run("optimal", errors=[1e-8], referee_error=1e-5), None, "false optimal"),
        (Run("optimal", errors=[1e-8]), "dual_infeasible", "false optimal"),
        (Run("inaccurate", errors=[1e-4]), "1.0", "not solved"),
        (Run("dual_infeasible", errors=[1.0], certificate_error=1e-9), "dual_infeasible", ""),
        (Run("dual_infeasible", certificate_error=1e-9), "primal_infeasible", "false dual_infeasible"),
        (Run("dual_infeasible", certificate_error=1e-9, referee_error=math.inf), None, "false dual_infeasible"),
    ],
)
def test_verdicts(run, listed, remark):
    assert Verdict(run, listed).remark == remark
