"""`python -m bench programs`: its files, verdicts and means."""

import gzip
import json
import math
import sys
from dataclasses import replace

import numpy as np
import pytest

from bench.instances import Instance, collection
from bench.options import Options
from bench.programs import reading, speed, toys
from bench.programs.verdict import ProgramVerdict
from bench.runs import FAILED, TIME_CAP, Run
from bench.solvers import SOLVERS
from bench.solvers.base import Job
from bench.solvers.from_arrays import FromArrays
from bench.suites.programs import programs
from bench.workers import conic

MINIMA = {"qp/nearest": 2.5, "lp/blend": 4, "cbf/norm": math.e + 5}
MATRIX_CONE = "VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n2\nOBJFCOORD\n1\n0 0 0 1\n"
OURS = Run("optimal", "programs/lp/any", objective=1.0, referee_error=1e-8, solve_seconds=1.0)
PEER = Run("Solved", OURS.problem, objective=1.0, errors=[1e-8], solve_seconds=1.0)


def rows(report, title):
    (table,) = (table for table in report.tables if table.title == title)
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def test_any_file_in_the_folders_is_judged_once(open_session, tmp_path):
    data = tmp_path / "data"
    toys.write(data / "programs")
    (data / "programs/cbf/norm.cbf").unlink()
    (data / "cbf").mkdir()
    (data / "cbf/norm.cbf.gz").write_bytes(gzip.compress(toys.CONES.encode()))
    (data / "cbf/matrix.cbf").write_text(MATRIX_CONE)
    (data / "programs/qp/damaged.mat").write_text("no MAT-file")
    (data / "programs/infeasible/shortage.mat").rename(data / "programs/lp/misfiled.mat")
    report = programs(open_session(quick=False, data=data, jobs=2, threads=1))
    values = {row["Problem"].removeprefix("programs/"): row["Value"] for row in rows(report, "Every answer")}
    assert values.pop("lp/misfiled") == "-"
    assert {name: float(value) for name, value in values.items()} == pytest.approx(MINIMA, rel=1e-6)
    assert [row["Problem"] for row in rows(report, "Not right")] == ["programs/lp/misfiled"]
    assert [row["Problem"] for row in rows(report, "Files that could not be read")] == ["programs/qp/damaged"]
    assert [check.measured for check in report.checks] == [1, 2]
    assert rows(report, "Trust")[-1]["Iterations"] == sum(row["Iterations"] for row in rows(report, "Every answer"))
    programs(open_session(quick=False, data=data, jobs=2, threads=1))
    assert len((tmp_path / "runs.jsonl").read_text().splitlines()) == 4


def test_an_earlier_release_is_judged_and_not_believed(open_session, tmp_path):
    claim = json.dumps({"status": "optimal", "primal_objective": 4, "dimacs": [0]})
    python = tmp_path / "released/bin/python"
    python.parent.mkdir(parents=True)
    python.with_name("smcp").touch()
    python.write_text(
        f"#!{sys.executable}\nimport numpy\n"
        f"numpy.savez('answer.npz', x=[0.0, 2.0], s=[2.0, 0.0, 2.0], y=[0.0], z=[0.0, 0.0, 0.0])\nprint({claim!r})"
    )
    python.chmod(0o755)
    report = programs(open_session(released=tmp_path / "released", problems=("blend",)))
    (row,) = rows(report, "Not right")
    assert row["Solver"] == "released"
    assert row["Remark"].startswith("false optimal: the worst error is in")


@pytest.mark.parametrize("name", ["clarabel", "piqp"])
def test_a_peer_is_given_the_same_programs(open_session, name):
    session = open_session(peers=Options().peers, solvers=(name,))
    if not SOLVERS[name].installed(session.options):
        pytest.skip(f"needs {name}")
    report = programs(session)
    assert rows(report, "Time over the faster peer's: default")[-1]["Problems"] == (4 if name == "clarabel" else 3)


def test_only_a_timing_repeats_and_in_one_process(open_session, tmp_path):
    session = open_session(repeats=3)
    toys.write(tmp_path)
    instance = Instance("toys/lp/blend", tmp_path / "lp/blend.mat")
    job = Job(instance, session.options, session.cache, tmp_path)
    assert "--repeats=3" not in FromArrays(SOLVERS["default"], timing=False).command(job)
    solver = FromArrays(SOLVERS["default"], timing=True)
    command = solver.command(job)
    assert "--repeats=3" in command
    launches = []
    solver.command = lambda job: launches.append(job) or command
    assert session.timed(instance, solver).referee_error < 1e-6
    assert len(launches) == 1


@pytest.mark.parametrize(("repeats", "least"), [(0, 9), (2, 2), (3, 1)])
def test_the_least_time_is_kept(repeats, least):
    outcomes = (conic.Outcome("optimal", 1, (0, 0), (0, 0), seconds) for seconds in (9, 2, 3, 1))
    assert conic.fastest(lambda: next(outcomes), repeats).seconds == least


@pytest.mark.parametrize(
    ("changes", "listed", "remark"),
    [
        ({}, "1.0000000", ""),
        ({}, "1.0010000", "false optimal: the value differs"),
        ({"referee_error": 2e-6, "message": "why"}, None, "false optimal: why"),
        ({}, "primal_infeasible", "false optimal: the problem has no solution"),
        ({"problem": "programs/infeasible/any"}, None, "false optimal: the problem has no solution"),
        ({"status": "primal_infeasible"}, None, "false primal_infeasible: the problem has a solution"),
        ({"status": "dual_infeasible", "problem": "cbf/a"}, "1", "false dual_infeasible: the problem has a solution"),
        ({"status": "primal_infeasible", "problem": "cbf/a"}, None, ""),
        ({"status": "inaccurate"}, None, "stalled"),
        ({"status": "inaccurate", "problem": "programs/lp/greenbea"}, None, "stalled, as it may"),
        ({"status": FAILED, "problem": "programs/lp/greenbea"}, None, "stalled"),
        ({"problem": "programs/lp/greenbea"}, "1.0010000", "false optimal: the value differs"),
    ],
)
def test_verdicts(changes, listed, remark):
    verdict = ProgramVerdict(replace(OURS, **changes), listed)
    assert verdict.remark == remark
    assert verdict.right == (not remark)
    assert verdict.untrue == remark.startswith("false")
    assert verdict.excused == remark.endswith("may")


@pytest.mark.parametrize(
    "changes",
    [{"objective": 1.001}, {"errors": [1e-5]}, {"status": "PrimalInfeasible"}, {"status": TIME_CAP, "errors": None}],
)
def test_a_faster_peer_that_does_not_solve_the_problem_does_not_count(changes):
    peers = {"fast": replace(PEER, solve_seconds=0.1, **changes), "slow": replace(PEER, solve_seconds=2.0)}
    assert speed.Race(ProgramVerdict(OURS), peers).ratio == 0.5


def test_the_means_are_in_classes_by_the_faster_peers_time():
    def race(ours, theirs, status="optimal"):
        peers = {"slow": replace(PEER, solve_seconds=9.0), "fast": replace(PEER, solve_seconds=theirs)}
        return speed.Race(ProgramVerdict(replace(OURS, status=status, solve_seconds=ours)), peers)

    races = [race(0.002, 0.001), race(0.016, 0.002), race(0.005, 0.01), race(0.2, 0.1), race(0.25, 4.0)]
    races.append(race(0.001, 1.0, "inaccurate"))
    checks = speed.checks(races)
    assert [check.measured for check in checks] == pytest.approx([4, 0.5, 0.125**0.5, 1, 2])
    assert [check.verdict for check in checks[:3]] == ["missed", "met", "met"]
    assert [[row[-1] for row in table.rows] for table in speed.losses(races)] == [["-"], ["8.00", "2.00"], [], ["2.00"]]


@pytest.mark.parametrize("name", ["qp/HS21", "lp/sc50b", "infeasible/lpi_galenet", "cbf/bss2"])
def test_a_public_program_of_each_kind_is_right(open_session, shared_data, name):
    folder, _, label = f"programs/{name}".rpartition("/")
    session = open_session(quick=False, data=(shared_data / "programs").parent, problems=(f"{folder}/{label}",))
    if not session.selected(collection(session.options, folder)):
        pytest.skip(f"needs programs/{name}")
    (row,) = rows(programs(session), "Every answer")
    assert row["Remark"] == ""
    assert row["Listed"] != "-"


def test_fixed_variables_are_equalities_and_infinite_bounds_are_dropped(open_session, tmp_path):
    toys.write(tmp_path)
    data = np.load(reading.arrays_file(open_session().cache, Instance("toys/qp/nearest", tmp_path / "qp/nearest.mat")))
    assert data["b"].tolist() == [1]
    assert data["h"].tolist() == [-2]
