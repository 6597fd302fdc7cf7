"""Programs, files and pickles of every release keep working. `record.py` made the folder of each."""

import json
import pickle
import re
import runpy
import shlex
from contextlib import chdir
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import pytest

import smcp
from smcp.cli import main

pytest.importorskip("cvxopt")
pytest.importorskip("cvxpy")
pytest.importorskip("matplotlib")

HERE = Path(__file__).parent
record = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))


class Release:
    def __init__(self, version):
        self.version = version
        self.folder = HERE / version
        self.names = self.table("names")
        self.flags = self.table("flags")
        self.keys = self.table("keys")
        self.verdicts = self.table("verdicts")
        self.values = self.table("values")
        self.pickles = pickle.loads((self.folder / "objects.pickle").read_bytes())
        manual = (self.folder / "manual.md").read_text("utf-8")
        self.pages = dict(re.findall(r"(?ms)^## Page (\S+)\n(.*?)(?=^## Page |\Z)", manual))

    def table(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())


RELEASES = FIRST, LATEST = Release("0.1.0"), Release("0.2.0")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)


def each(argument, table):
    """Run a test for each key of this table, in each release."""
    cases = [pytest.param(r, key, id=f"{r.version}-{key}") for r in RELEASES for key in getattr(r, table)]
    return pytest.mark.parametrize(("release", argument), cases)


@pytest.fixture(autouse=True)
def classic_options(monkeypatch):
    monkeypatch.setattr(smcp.solvers, "options", dict(smcp.solvers.options))


@pytest.fixture(scope="module")
def todays_objects():
    with chdir(LATEST.folder):
        return record.samples()


def assert_close(found, wanted, tol, where=""):
    """Dictionaries may have gained keys."""
    if isinstance(wanted, dict):
        for key in wanted:
            assert_close(found[key], wanted[key], tol, f"{where}/{key}")
    elif isinstance(wanted, list):
        for item, expected in zip(found, wanted, strict=True):
            assert_close(item, expected, tol, where)
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=tol, abs=tol, nan_ok=True), where
    else:
        assert found == wanted, where


def broken_promises(function, released):
    """Parameters may be added if they have defaults, but none may move, be renamed or change its default."""
    now = record.parameters(function)
    place = {name: (k, kind, default) for k, (name, kind, default) in enumerate(now)}
    for k, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            kept = kind in [other for _, other, _ in now]
        else:
            kept = name in place and default in (None, place[name][2])
            kept = kept and (kind == "KEYWORD_ONLY" or place[name][:2] == (k, kind))
        if not kept:
            yield name
    required = {name for name, _, default in released if default is None}
    yield from (name for name, kind, default in now if default is None and "VAR_" not in kind and name not in required)


@each_release
def test_every_name_exists_and_takes_its_parameters(release):
    things = {path: resolve_name(path) for path in release.names}
    called = {path: parameters for path, parameters in release.names.items() if parameters is not None}
    broken = {path: list(broken_promises(things[path], called[path])) for path in called}
    moved = {f"smcp.solvers:{name}": ["kktsolver"] for name in ("conelp", "lp", "socp", "sdp")}  # see the next test
    assert {path: names for path, names in broken.items() if names} == (moved if release is FIRST else {})


@pytest.mark.parametrize(("name", "between"), [("conelp", 1), ("lp", 0), ("socp", 2), ("sdp", 2)])
def test_a_classic_kktsolver_keeps_its_place_though_cvxopt_has_A_there(name, between):
    arguments = [1.0], [[-1.0]], [-2.0], *[None] * between
    assert getattr(smcp.solvers, name)(*arguments, "qr")["x"] == pytest.approx([2])
    with pytest.raises(smcp.InputError, match="kktsolver must be"):
        getattr(smcp.solvers, name)(*arguments, "lu")


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3: None, []),
        (lambda a, c=2, b=1: None, ["b"]),
        (lambda a, b=2: None, ["b"]),
        (lambda a, *, b=1: None, ["b"]),
        (lambda a, b=1, *, c: None, ["c"]),
    ],
)
def test_only_an_addition_keeps_the_promises(function, broken):
    assert list(broken_promises(function, record.parameters(lambda a, b=1: None))) == broken


def test_solve_takes_every_setting():
    problem = smcp.read(FIRST.folder / "torus.dat-s")
    choices = {"method": "chordal", "scaling": "dual", "kkt": "qr", "ordering": "amd"}
    limits = {"tol": 1e-6, "max_iterations": 50, "time_limit": 600, "threads": 1, "precision": "auto"}
    others = {"client": None, "start": None, "verbose": False, "callback": lambda progress: False}
    for switches in ({"merge": False, "presolve": False}, {"no_merge": True, "no_presolve": True}):
        assert smcp.solve(problem, **choices, **limits, **others, **switches).status == "optimal"


@each("command", "flags")
def test_a_command_has_its_flags(release, command):
    assert set(record.flags(command)) >= set(release.flags[command])


@each("command", "keys")
def test_a_report_has_its_keys_and_a_solution_file_its_verdict(release, command, monkeypatch):
    monkeypatch.chdir(release.folder)
    report = json.loads(record.output(command))
    assert set(record.keys(report)) >= set(release.keys[command])
    assert_close(report, release.verdicts.get(command, {}), 1e-9)


@pytest.mark.parametrize(("file", "wanted"), LATEST.table("optima").items())
def test_a_file_of_each_format_has_its_old_optimum_with_and_without_its_old_solution(file, wanted):
    for start in None, LATEST.folder / record.SOLVED[file]:
        assert_close(record.outcome(LATEST.folder / file, start), wanted, 1e-6)


@each_release
@pytest.mark.parametrize("start", ["full.sol", "partial.sol", "Result: file"])
def test_a_solve_resumes_from_an_old_solution(release, start):
    problem = smcp.read(release.folder / "torus.dat-s")
    point = pickle.loads(release.pickles[start][0]) if start in release.pickles else release.folder / start
    resumed = smcp.solve(problem, start=point)
    assert resumed.status == "optimal"
    assert resumed.primal_objective == pytest.approx(release.values["Problem: file"]["behaviour"], rel=1e-6)
    assert resumed.iterations < smcp.solve(problem).iterations


@each("name", "pickles")
def test_a_pickle_opens_and_works(release, name):
    wanted = release.values[name]
    for thing in map(pickle.loads, release.pickles[name]):
        assert type(thing).__name__ == wanted["class"]
        assert repr(thing)
        assert_close(
            {key: record.plain(getattr(thing, key)) for key in wanted["attributes"]}, wanted["attributes"], 1e-7
        )
        assert_close(record.plain(record.behaviour(thing)), wanted["behaviour"], 1e-5)


@each("name", "values")
def test_todays_object_has_the_old_attributes_and_pickles_too(release, name, todays_objects):
    thing, wanted = pickle.loads(pickle.dumps(todays_objects[name])), release.values[name]
    assert [key for key in wanted["attributes"] if not hasattr(thing, key)] == []
    if isinstance(thing, dict):
        assert thing.keys() >= wanted["behaviour"].keys()
    assert_close(record.plain(record.behaviour(thing)), record.plain(record.behaviour(todays_objects[name])), 1e-9)


@each("page", "pages")
def test_the_examples_of_the_manual_run(release, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```$", release.pages[page]):
        if language == "python":
            exec(compile(code, page, "exec"), names)
        else:
            for command in re.findall(r"(?m)^smcp (.*)", code):
                assert main(shlex.split(command, comments=True)) == 0, command
