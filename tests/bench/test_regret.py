import csv
from dataclasses import replace

import pytest

import smcp
from bench.cli import main
from bench.instances import Instance
from bench.options import HERE, Options
from bench.regret import problems
from bench.runs import Run
from bench.suites import estimates, everyday
from bench.suites.regret import regret_of
from bench.workers.regret import Outcome, contest


def test_a_named_run_is_capped_at_the_best_time_so_far():
    needs = {"auto": 4.0, "splitting": 3.0, "symmetric": 1.0, "barrier": 2.0}
    calls = []

    def run(cap, method="auto", precision="auto"):
        calls.append((method, precision, cap))
        if (method, precision) == ("symmetric", "double"):
            return Outcome("inaccurate", 0.5)
        return Outcome("optimal" if needs[method] <= cap else "time_limit", min(needs[method], cap), "splitting")

    outcomes = contest(run, ["symmetric", "splitting", "barrier"], 20.0, 0.2)
    assert calls == [
        ("auto", "auto", 20.0),
        ("splitting", "double", 4.0),
        ("symmetric", "double", 3.0),
        ("symmetric", "auto", 3.0),
        ("barrier", "double", 1.0),
    ]
    assert outcomes["barrier"].status == "time_limit"
    assert list(contest(run, ["symmetric"], 20.0, 5.0)) == ["default"]


@pytest.mark.parametrize(
    ("default", "named", "regret"),
    [("optimal", "optimal", 3), ("optimal", "time_limit", 1), ("time_limit", "optimal", 3), ("failed", "failed", None)],
)
def test_only_an_optimal_run_sets_the_time_to_beat(default, named, regret):
    run = Run(default, timings={"default": 6.0, "barrier": 2.0}, statuses={"default": default, "barrier": named})
    assert regret_of(run) == regret


def test_the_quick_form_runs_every_method(tmp_path):
    assert main(["regret", "--quick", "--problems", "max_cut*", "--output", str(tmp_path)]) == 0
    (run,) = csv.DictReader((tmp_path / "regret.csv").read_text().splitlines())
    assert run["status"] == "optimal"
    assert {run[f"{name} status"] for name in ("symmetric", "low-rank", "extended")} <= {"optimal", "time_limit"}
    assert "geometric mean of 1" in (tmp_path / "regret.md").read_text()


def test_each_method_has_an_estimate_and_a_measurement(open_session):
    rows = estimates.estimates(open_session(problems=("max_cut*",))).tables[1].rows
    assert {(row[1], row[2]) for row in rows} >= {("symmetric", "optimal"), ("low-rank", "optimal")}


def test_both_batches_agree_with_clarabel(open_session):
    pytest.importorskip("clarabel")
    assert [row[-1] for row in everyday.batches(open_session()).tables[0].rows] == ["optimal", "optimal"]


def test_families_are_kept_aside_unless_named_and_absent_cases_are_reported(tmp_path):
    pytest.importorskip("cvxpy")
    options = Options(data=tmp_path / "data", problems=("*",), patient=True)
    assert {instance.collection for instance in problems.instances(options)} == {"fields"}
    assert "aside" in {instance.collection for instance in problems.instances(replace(options, problems=("aside/*",)))}
    assert "cases/families.py" in problems.omissions(options)[0]


@pytest.mark.parametrize("model", [*problems.FIELDS, *problems.ASIDE])
def test_each_field_states_a_problem_with_a_solution(model):
    pytest.importorskip("cvxpy")
    recipe = {"model": model, "size": 7, "file": str(HERE / "regret" / "fields.py")}
    assert smcp.solve(problems.built(Instance(model, None, recipe)), tol=1e-6).status == "optimal"
