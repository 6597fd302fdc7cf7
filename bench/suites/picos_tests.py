"""PICOS's own tests, which only its source distribution has."""

import json
import shutil
import sys
import tempfile
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from bench.options import GB, Options
from bench.process import WORKERS, execute
from bench.report import Check, Report, Table
from bench.session import Session

OURS = "smcp-chordal"
SOLVERS = (OURS, "smcp", "cvxopt")  # the second is PICOS's adapter for the old SMCP, on our classic names
OUTCOMES = ("passed", "failed", "skipped")
DOWNLOAD = "pip download --no-deps --no-binary picos picos==2.6.2 --dest bench/data"
NOTE = (
    "PICOS skips a test that it cannot rewrite for the solver, and one on which it knows its own adapter to fail. "
    "The tests compare objectives to six places, and variables and duals to three."
)


def picos_tests(session: Session) -> Report:
    """PICOS's own tests, on our adapter, on its adapter for the old SMCP and on CVXOPT: ours fails none."""
    options = session.options
    report = Report("PICOS's own tests")
    if options.quick or options.problems:
        return report
    archives = sorted(options.data.glob("picos-*.tar.gz"))
    if not (archives and find_spec("cvxopt")):
        report.notes.append(f"This needs CVXOPT, and PICOS's source distribution in the data folder: `{DOWNLOAD}`.")
        return report
    with tempfile.TemporaryDirectory() as folder:
        shutil.unpack_archive(archives[-1], folder, filter="data")
        (source,) = Path(folder).iterdir()
        tests = {solver: _run(source, solver, options) for solver in SOLVERS}
    counts = {solver: Counter(test["outcome"] for test in tests[solver]) for solver in SOLVERS}
    totals = [[solver, *(counts[solver][outcome] for outcome in OUTCOMES)] for solver in SOLVERS]
    others = [[test["test"], test["outcome"], test["cause"]] for test in tests[OURS] if test["outcome"] != "passed"]
    report.notes.append(f"The tests of {source.name}. {NOTE}")
    report.tables.append(Table("Counts", ["Solver", *map(str.capitalize, OUTCOMES)], totals))
    report.tables.append(Table(f"Not passed by {OURS}", ["Test", "Outcome", "Cause"], others))
    report.checks.append(Check(f"tests that fail with {OURS}", counts[OURS]["failed"], most=0))
    return report


def _run(source: Path, solver: str, options: Options) -> list[dict[str, str]]:
    command = [sys.executable, "-P", str(WORKERS / "picos_tests.py"), str(source), solver]
    ended = execute(command, source.parent, 1, options.time_cap, options.memory_cap * GB)
    if ended.code:
        raise OSError(f"PICOS's tests did not run with {solver}: {ended.last_words}")
    return list(json.loads(ended.stdout))
