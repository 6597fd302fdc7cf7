"""Exponential, power and Hermitian cones."""

import re
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import smcp
from bench import duels
from bench.formatting import figure, scientific
from bench.instances import Instance, collection, generated, named
from bench.options import GB, TOLERANCE
from bench.process import execute
from bench.report import Check, Report, Table
from bench.session import Session
from bench.solvers import SOLVERS, cvxpy_models
from bench.solvers.cvxpy_models import InCvxpy
from bench.suites.accuracy import Verdict, listed_optima

MODELS = {"graphical_lasso": 60, "experiment_design": 30, "logistic_regression": 100, "maximum_entropy": 4000}
QICS_CONSTRAINTS = 10_000  # with more it can exhaust the memory
AC_COSTS = {  # PGLib-OPF v23.07
    "case118_ieee": 9.7214e4,
    "case300_ieee": 5.6522e5,
    "case1354_pegase": 1.2588e6,
    "case2383wp_k": 1.8682e6,
    "case4020_goc": 8.2225e5,
}


def _right(session: Session, fought: list[duels.Duel]) -> Check:
    optima = listed_optima(session.options)
    verdicts = [Verdict(duel.ours, optima.get(duel.instance.name)) for duel in fought]
    return duels.count("right at 1e-7", [each.within(TOLERANCE) and not each.value_differs for each in verdicts])


def cbf(session: Session) -> Report:
    """CBLIB's files: all right, and twice as fast as Clarabel where that needs 0.1 s."""
    fought = duels.duels(session, named(session.options, "cbf", "*"), [SOLVERS["clarabel"]])
    long = [duel for duel in fought if duel.best and duels.seconds(duel.best) >= 0.1]
    checks = [_right(session, fought), duels.mean_speedup("speed-up where Clarabel needs 0.1 s", long, 2)]
    return Report("CBLIB", [duels.NOTE], [duels.table("Times", fought)], checks)


def log_models(session: Session) -> Report:
    """CVXPY models with logarithms: faster than the better of SCS and Clarabel."""
    peers = [InCvxpy("scs"), InCvxpy("clarabel")]
    fought = duels.duels(session, cvxpy_models.instances(session.options, MODELS), peers, InCvxpy("smcp"))
    checks = [
        duels.count("optimal", [d.ours.status == "optimal" for d in fought]),
        duels.mean_speedup("speed-up", fought, 1),
    ]
    return Report("Models with logarithms in CVXPY", [duels.NOTE], [duels.table("Times", fought)], checks)


def hermitian(session: Session) -> Report:
    """Complex SDPA files against QICS, and a dense Hermitian problem against its real embedding."""
    quick, fought = session.options.quick, []
    for instance in [] if quick else session.selected(collection(session.options, "complex")):
        fought += duels.duels(session, [instance], [SOLVERS["qics"]] * (len(instance.problem().c) < QICS_CONSTRAINTS))
    pair: list[Instance] = [
        generated("hermitian", n=9 if quick else 300, m=20, real=real, in_memory=True) for real in (False, True)
    ]
    dense = duels.duels(session, pair)
    ratio = duels.seconds(dense[1].ours) / duels.seconds(dense[0].ours) if len(dense) == 2 else None
    checks = [
        _right(session, fought),
        duels.mean_speedup("speed-up over QICS", fought, 2),
        Check("speed-up over the real embedding", ratio, least=1.5),
    ]
    return Report("Hermitian blocks", [duels.NOTE], [duels.table("Times", fought + dense)], checks)


def power_flow(session: Session) -> Report:
    """PGLib's cases by `models.power_flow`: no bound above the best AC cost, and at most 40 iterations."""
    rows, valid, iterations = [], [], []
    for name, cost in AC_COSTS.items():
        file = session.options.data / "power" / f"pglib_opf_{name}.m"
        if file.exists() and session.options.selects(name) and not session.options.quick:
            flow = smcp.models.power_flow(file)
            figures = f"{flow.objective:.6g}", f"{1 - flow.objective / cost:.3%}", scientific(flow.eigenvalue_ratio)
            rows.append([name, flow.status, flow.iterations, figure(flow.solve_seconds), *figures])
            valid.append(flow.status == "optimal" and flow.objective <= cost * (1 + 5e-5))  # the cost has five digits
            iterations.append(flow.iterations)
    table = Table(
        "Cases", ["Case", "Status", "Iterations", "Seconds", "Bound", "Below the AC cost", "Eigenvalue ratio"], rows
    )
    checks = [
        duels.count("optimal, and within the AC cost", valid),
        Check("most iterations", max(iterations, default=None), most=40),
    ]
    return Report("Optimal power flow", [], [table], checks)


def cvxpy_tests(session: Session) -> Report:
    """CVXPY's installed tests, with this solver wherever a test names none."""
    options, report = session.options, Report("CVXPY's own tests")
    if options.quick or options.problems or not all(map(find_spec, ("cvxpy", "pytest"))):
        return report
    command = [
        sys.executable,
        "-m",
        "pytest",
        "--pyargs",
        "cvxpy.tests",
        "-p",
        "bench.workers.cvxpy_default",
        "-q",
        "-rf",
    ]
    with tempfile.TemporaryDirectory() as folder:
        words = [*command, "--tb=no", "-vvv", "--continue-on-collection-errors", "-p", "no:cacheprovider"]
        log = execute(words, Path(folder), 1, 10 * options.time_cap, options.memory_cap * GB).stdout
        used = {line.rpartition("/")[2].rpartition(" ")[0] for line in Path(folder, "used").read_text().splitlines()}
    failures = [
        (name.rpartition("/")[2], cause) for name, cause in re.findall(r"^FAILED (\S+)(?: - (.*))?", log, re.MULTILINE)
    ]
    rows = [[name, "yes" if name in used else "no", cause[:160]] for name, cause in failures]
    report.notes.append(f"{len(used)} tests sent a model to this solver. In all: {log.splitlines()[-1].strip('= ')}.")
    report.tables += [
        Table("Counts", ["Used this solver", "Of those, failed"], [[len(used), sum(row[1] == "yes" for row in rows)]])
    ]
    report.tables += [Table("Failures", ["Test", "Used this solver", "Cause"], rows)]
    return report
