"""`python -m bench`, at toy sizes."""

import csv
import json
from importlib.util import find_spec

import pytest

from bench.cli import main
from bench.registry import BENCHMARKS


@pytest.fixture
def bench(tmp_path, monkeypatch):
    for variable in ("BENCH_DATA", "BENCH_PEERS", "BENCH_REFEREE"):
        monkeypatch.setenv(variable, str(tmp_path / "absent"))
    return lambda *words: main([*words, "--quick", "--output", str(tmp_path)])


def records(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def measured(folder):
    lines = map(json.loads, (folder / "runs.jsonl").read_text().splitlines())
    return [line["run"]["solver"] for line in lines if line["run"]]


def test_a_table_and_its_figure_share_their_runs(bench, tmp_path):
    assert bench("table2", "figure3", "table11", "--solvers", "M2") == 0
    runs = records(tmp_path / "table2.csv")
    assert [(run["problem"], run["status"]) for run in runs] == [
        ("generated/band_n12_m6_w2", "optimal"),
        ("generated/band_n24_m6_w2", "optimal"),
    ]
    assert records(tmp_path / "figure3.csv") == runs
    assert measured(tmp_path) == ["M2", "M2"]
    assert (tmp_path / "figure3.png").exists() == (find_spec("matplotlib") is not None)
    assert int(records(tmp_path / "table11.csv")[0]["Cliques"]) > 1
    page = (tmp_path / "table2.md").read_text()
    assert "`python -m bench table2 figure3 table11 --solvers M2 --quick`" in page
    assert str(tmp_path) not in page


def test_redo_forgets_only_the_solver_named(bench, tmp_path):
    words = "table1", "--solvers", "default", "M1"
    bench(*words)
    bench(*words, "--redo", "M1")
    assert measured(tmp_path) == ["default", "M1", "M1"]


def test_a_part_of_the_race_prints_its_targets(bench, capsys):
    assert bench("band-iteration") == 0
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in capsys.readouterr().out.splitlines()]
    targets = {row[0]: row[2:] for row in rows if len(row) == 4}
    assert targets["iterations"] == ["at most 20", "met"]
    assert targets["an iteration over one dsyrk"][0] == "at most 4"


def test_the_referee_overrules_the_solver(bench, tmp_path):
    referee = tmp_path / "referee.py"
    referee.write_text("import sys; open(sys.argv[2]); print('objective 1.0  DIMACS errors 0 0 0 0 -3e-4 0')")
    bench("accuracy", "--problems", "band*", "--referee", str(referee), "--jobs", "2")
    (run,) = records(tmp_path / "accuracy.csv")
    assert (run["status"], float(run["referee_error"])) == ("optimal", 3e-4)
    assert "false optimal" in (tmp_path / "accuracy.md").read_text()


def test_every_benchmark_reports_when_no_problem_is_selected(bench, tmp_path):
    names = [name for name in BENCHMARKS if name != "startup"]
    assert bench(*names, "--problems", "nothing") == 0
    assert all("Nothing was measured" in (tmp_path / f"{name}.md").read_text() for name in names)
    assert "| met" not in (tmp_path / "targets.md").read_text()


def test_the_list_names_every_benchmark(bench, capsys):
    assert bench("list") == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.startswith("  ")}
    assert {f"table{number}" for number in range(1, 16)} | {"figure3", "figure4", "race", "M1C"} <= listed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["table16"], "no benchmark 'table16'"),
        (["table2", "--jobs", "2"], "--jobs is for `accuracy`"),
        (["table2", "--redo", "nobody"], "not 'nobody'"),
        (["table2", "--time-cap", "0"], "must be positive"),
        (["table2", "--solvers", "cvxopt"], "cvxopt is not installed"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(bench, capsys, words, cause):
    with pytest.raises(SystemExit) as ended:
        bench(*words)
    assert ended.value.code == 2
    assert cause in capsys.readouterr().err
