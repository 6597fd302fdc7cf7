from dataclasses import replace
from pathlib import Path

import pytest

import smcp
from smcp import formats
from smcp.cli import solve as command
from smcp.runtime import limits


@pytest.fixture
def solves(monkeypatch):
    """The keywords of each solve that the command starts."""
    calls = []

    def record(problem, **settings):
        calls.append(settings)
        return smcp.solve(problem)

    monkeypatch.setattr(command, "solve", record)
    return calls


def test_the_summary_goes_to_standard_output_and_the_log_to_standard_error(cli):
    run = cli("solve small --tol 1e-9")
    assert run.code == 0
    assert run.text.startswith("status optimal primal objective 4.000000 dual objective 4.000000 DIMACS errors ")
    assert run.err.split()[0] == "iter"


def test_maxg11_prints_its_published_value(cli, shared_data):
    assert "dual objective 629.1648 " in cli("solve", shared_data / "sdplib" / "maxG11.dat-s").text


def test_json_holds_the_result_and_the_log_a_line_an_iteration(cli):
    run, result = cli("solve band --json"), smcp.solve(smcp.read("band"))
    report = run.json
    for name in ("status", "primal_objective", "dual_objective", "iterations", "method", "kkt"):
        assert report[name] == getattr(result, name)
    assert report["dimacs"] == list(result.dimacs)
    assert min(report["read_seconds"], report["solve_seconds"]) > 0
    assert [line.split()[0] for line in run.err.splitlines()[1:]] == list(map(str, range(result.iterations + 1)))


def test_quiet_silences_only_the_log(cli):
    run = cli("solve small --quiet")
    assert run.err == ""
    assert "status optimal" in run.text


def test_every_flag_reaches_the_solver(cli, solves):
    cli(
        "solve small --method barrier --scaling dual --kkt sparse --ordering metis --no-merge --no-presolve "
        "--no-symmetry --tol 1e-5 --max-iterations 0 --time-limit 2.5 --threads 1 --start earlier --quiet"
    )
    plan = {"method": "barrier", "scaling": "dual", "kkt": "sparse", "ordering": "metis"}
    bounds = {"tol": 1e-5, "max_iterations": 0, "time_limit": 2.5, "threads": 1}
    switches = {"merge": False, "presolve": False, "symmetry": False}
    assert solves == [{**plan, **bounds, **switches, "start": "earlier", "verbose": False}]


def test_scaling_without_the_barrier_method_warns(cli):
    assert cli("solve small -q --scaling dual").err.startswith("smcp: warning: --scaling has no effect")


@pytest.mark.parametrize(
    ("status", "code"),
    [
        ("optimal", 0),
        ("inaccurate", 3),
        ("iteration_limit", 4),
        ("time_limit", 4),
        ("interrupted", 4),
        ("primal_infeasible", 5),
        ("dual_infeasible", 6),
        ("numerical_error", 7),
    ],
)
def test_each_status_has_its_exit_code_and_nan_is_null(cli, monkeypatch, status, code):
    nan = float("nan")
    result = smcp.solve(smcp.read("small"))
    result = replace(result, status=smcp.Status(status), dual_objective=nan, dimacs=(nan,) * 6, message="a suspicion")
    monkeypatch.setattr(command, "solve", lambda problem, **settings: result)
    run = cli("solve small --json")
    assert (run.code, run.json["status"]) == (code, status)
    assert [run.json["dual_objective"], *run.json["dimacs"]] == [None] * 7
    assert cli("solve small").text.endswith("message a suspicion")


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("band", "optimal"),
        ("infeasible", "primal_infeasible"),
        ("unbounded", "dual_infeasible"),
        ("dependent", "dual_infeasible"),
    ],
)
@pytest.mark.parametrize("completion", ["full", "none"])
def test_the_written_file_proves_the_status(cli, name, status, completion):
    assert cli(f"solve {name} --json --output solution --completion {completion}").json["status"] == status
    assert cli(f"check {name} solution --json").json["verdict"] == status


def test_a_certificate_has_an_error_and_no_objective(cli):
    report = cli("solve infeasible --json").json
    assert report["primal_objective"] is None
    assert report["certificate_error"] <= 1e-7
    assert cli("solve infeasible").text.startswith("status primal_infeasible certificate error ")


def test_the_dual_matrix_is_completed_unless_asked_otherwise(cli):
    cli("solve band --no-merge --output full")
    cli("solve band --no-merge --output partial --completion none")
    full, partial = (formats.read_solution(smcp.read("band"), name).Z.nnz for name in ("full", "partial"))
    assert (full, partial) == (60 * 61 // 2, 60 + 59 + 58)


@pytest.mark.parametrize(
    ("flag", "status"), [("--max-iterations 2", "iteration_limit"), ("--time-limit 0", "time_limit")]
)
def test_a_limited_solve_saves_its_best_iterate(cli, flag, status):
    run = cli(f"solve band --json --output solution {flag}")
    check = cli("check band solution --json")
    assert (run.code, run.json["status"], check.code) == (4, status, 3)
    assert check.json["dimacs"] == pytest.approx(run.json["dimacs"], abs=1e-10)


def test_an_interrupted_solve_is_saved_and_resumes(cli, monkeypatch):
    def press_ctrl_c(progress):
        if progress.gap < 1e-3 and progress.iteration > 2:
            raise KeyboardInterrupt

    whole = cli("solve band --json").json
    with monkeypatch.context() as patch:
        patch.setattr(command, "solve", lambda problem, **_: smcp.solve(problem, callback=press_ctrl_c))
        run = cli("solve band --json --output solution")
    assert (run.code, run.json["status"]) == (4, "interrupted")
    resumed = cli("solve band --json --start solution --output solution").json
    assert resumed["status"] == "optimal"
    assert resumed["iterations"] < whole["iterations"]


@pytest.mark.parametrize(
    ("output", "cause"), [("absent/solution", "cannot write"), (".", "cannot write"), ("./small", "would overwrite")]
)
def test_a_bad_output_path_fails_before_the_solve(cli, solves, output, cause):
    cli(f"solve small --output {output}").refused(cause)
    assert not solves


def test_too_large_a_completion_fails_before_the_solve_and_names_the_flag(cli, solves, monkeypatch):
    monkeypatch.setattr(limits, "MAX_COMPLETION_ENTRIES", 1000)
    cli("solve band --output solution").refused("--completion none")
    assert not solves
    assert cli("solve band --output solution --completion none").code == 0


def test_the_result_is_printed_even_if_the_file_cannot_be_written(cli, monkeypatch):
    def solve_and_lose_the_folder(problem, **settings):
        Path("folder").rmdir()
        return smcp.solve(problem)

    Path("folder").mkdir()
    monkeypatch.setattr(command, "solve", solve_and_lose_the_folder)
    run = cli("solve small --json --output folder/solution")
    assert (run.code, run.json["status"]) == (2, "optimal")
    assert "folder/solution: cannot write" in run.err


def test_reading_obeys_the_limit_on_threads(cli, monkeypatch):
    calls = []
    monkeypatch.setattr(formats, "read", lambda *arguments, read=formats.read: calls.append(arguments) or read("small"))
    assert cli("solve small --threads 1").code == 0
    assert calls == [("small", 1)]
