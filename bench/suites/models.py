"""`smcp.models`: Tables 1.1 to 1.6, the binary machines, bounds on a cone, and the ellipsoid."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path

from bench.formatting import ABSENT, figure
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.suites.series import FIGURES, Series, Size, figures, growth

CREDIT = (
    "Published figures are from Andersen, Dahl, Liu and Vandenberghe, *Interior-point methods for large-scale cone "
    "programming*: seconds on an Intel Core 2 Quad Q9550 (2.83 GHz), on the authors' own random problems."
)
TIMING = (
    "Our times are of the whole call, checks and set-up included, and an iteration is that over their number. "
    "Clarabel's are of its set-up and solve, from sparse matrices."
)

Published = Mapping[Size, Sequence[object]]

L1: Published = {
    (500, 100): ("0.12", "0.06", "0.75", "0.40"),
    (1000, 100): ("0.22", "0.11", "1.53", "0.81"),
    (1000, 200): ("0.52", "0.29", "1.95", "1.06"),
    (2000, 200): ("1.23", "0.60", "3.87", "2.19"),
    (1000, 500): ("2.44", "1.32", "3.63", "2.38"),
    (2000, 500): ("5.00", "2.68", "7.44", "5.11"),
    (2000, 1000): ("17.1", "9.52", "32.4", "12.8"),
}
LASSO: Published = {
    (50, 200): ("0.02", "0.35", "0.32"),
    (50, 400): ("0.03", "1.06", "0.59"),
    (100, 1000): ("0.12", "9.57", "1.69"),
    (100, 2000): ("0.24", "66.5", "3.43"),
    (500, 1000): ("1.19", "10.1", "7.54"),
    (500, 2000): ("2.38", "68.6", "17.6"),
}
MNIST = {
    10000: (5699, 27, "8.6%"),
    20000: (12213, 33, "4.0%"),
    30000: (35738, 38, "2.7%"),
    40000: (47950, 39, "2.0%"),
    50000: (63592, 42, "1.6%"),
    60000: (82810, 46, "1.3%"),
}
ROBUST: Published = {
    (N, 200, t): (seconds,)
    for N, row in {4000: (2.5, 2.8, 4.1, 5.0), 8000: (5.4, 5.3, 6.0, 6.9), 16000: (12.5, 12.5, 12.7, 13.7)}.items()
    for t, seconds in zip((2, 10, 50, 100), row, strict=True)
}
BOUNDED: Published = {
    (50,): (0.05,),
    (100,): (0.33,),
    (200,): (2.62,),
    (300,): (10.5,),
    (400,): (30.4,),
    (500,): (70.8,),
}
NUCLEAR: Published = {(100,): (0.30,), (200,): (2.33,), (300,): (8.93,), (400,): (23.9,), (500,): (52.4,)}
CLOUD_FEATURES = 25


def _table(title: str, series: Series, runs: dict[Size, Run], columns: Sequence[str], published: Published) -> Report:
    rows = [[*size, *figures(run), *published.get(size, [ABSENT] * len(columns))] for size, run in runs.items()]
    table = Table("Times", [*series.names, *FIGURES, *(f"Published: {name}" for name in columns)], rows)
    return Report(title, [CREDIT, TIMING], [table])


def l1(session: Session) -> Report:
    """Table 1.1: 1-norm approximation."""
    series, sizes = Series("l1", "mn"), [(40, 10)] if session.options.quick else list(L1)
    runs, columns = series.runs(session, sizes), ["CVXOPT", "CVXOPT/BLAS", "MOSEK (1.15)", "MOSEK (1.17)"]
    report = _table("Table 1.1: 1-norm approximation", series, runs, columns, L1)
    report.checks.append(growth(runs, lambda m, n: m * n * n, "m n^2"))
    series.duel(session, report, sizes, lambda m, n: m * n**1.5)
    return report


def lasso(session: Session) -> Report:
    """Table 1.2: least squares with a 1-norm penalty."""
    series, sizes = Series("lasso", "mn"), [(10, 40)] if session.options.quick else list(LASSO)
    runs, columns = series.runs(session, sizes), ["CVXOPT", "MOSEK (1.18)", "MOSEK (1.20)"]
    report = _table("Table 1.2: least squares with a 1-norm penalty", series, runs, columns, LASSO)
    report.checks.append(growth(runs, lambda m, n: m * m * n, "m^2 n"))
    series.duel(session, report, sizes, lambda m, n: m**1.5 * n)
    return report


def multiclass(session: Session) -> Report:
    """Table 1.3: the multiclass machine, on MNIST if BENCH_MNIST or the data folder has it."""
    quick, report = session.options.quick, Report("Table 1.3: the multiclass support vector machine", [CREDIT, TIMING])
    folder = Path(os.environ.get("BENCH_MNIST") or session.options.data / "mnist").expanduser().absolute()
    clouds, sizes = Series("clouds", "Nn"), [(200, 4)] if quick else [(N, CLOUD_FEATURES) for N in MNIST]
    if "BENCH_MNIST" in os.environ or (folder.is_dir() and not quick):
        runs = Series("mnist", ["N", "folder"]).runs(session, [(N, str(folder)) for N, _ in sizes])
        report.tables.append(_classification("MNIST, 785 features", runs))
    else:
        report.notes.append(
            "**This is not MNIST**, which was not found: set `BENCH_MNIST` to the folder of its four IDX files. The "
            f"data are ten normal clouds with {sizes[0][1]} features, and scikit-learn's digits if it is installed. "
            "The published figures are for MNIST's 785 features, and only their growth can be compared."
        )
        runs = clouds.runs(session, sizes)
        report.tables.append(_classification("Synthetic data", runs))
        if find_spec("sklearn") and not quick:
            digits = Series("digits", "N").runs(session, [(600,), (1200,)])
            report.tables.append(_classification("Digits, 65 features, tested on the rest of the 1,797", digits))
    report.checks.append(growth(runs, lambda N, _: N, "N"))
    clouds.duel(session, report, sizes if quick else [(2000, CLOUD_FEATURES), *sizes], lambda N, _: N)
    return report


def _classification(title: str, runs: dict[Size, Run]) -> Table:
    rows = [
        [N, *figures(run), f"{run.timings['test error']:.1%}" if run.timings else ABSENT, *MNIST.get(N, [ABSENT] * 3)]
        for (N, *_), run in runs.items()
    ]
    published = [f"Published, on MNIST: {name}" for name in ("time", "iterations", "test error")]
    return Table(title, ["N", *FIGURES, "Test error", *published], rows)


def robust(session: Session) -> Report:
    """Table 1.4: the robust support vector machine."""
    series, sizes = Series("robust", "Nnt"), [(60, 5, 2)] if session.options.quick else list(ROBUST)
    runs = series.runs(session, sizes)
    report = _table("Table 1.4: the robust support vector machine", series, runs, ["CVXOPT"], ROBUST)
    report.checks.append(growth(runs, lambda N, n, t: (N + t * n) * n * n, "N n^2 + t n^3"))
    series.duel(session, report, sorted(sizes, key=lambda size: size[0] + size[1] * size[2]), lambda N, n, t: N + t * n)
    return report


def bounded(session: Session) -> Report:
    """Table 1.5: semidefinite programs with an upper bound."""
    series, sizes = Series("bounded", "p"), [(6,)] if session.options.quick else list(BOUNDED)
    runs = series.runs(session, sizes)
    report = _table("Table 1.5: semidefinite programs with an upper bound", series, runs, ["iteration"], BOUNDED)
    report.checks.append(growth(runs, lambda p: p**4, "p^4"))
    series.duel(session, report, sizes, lambda p: p**5)
    return report


def nuclear(session: Session) -> Report:
    """Table 1.6: nuclear norm approximation."""
    quick = session.options.quick
    series, sizes = Series("nuclear", "n"), [(6,)] if quick else list(NUCLEAR)
    runs = series.runs(session, sizes)
    report = _table("Table 1.6: nuclear norm approximation, n = p = 2q", series, runs, ["iteration"], NUCLEAR)
    report.checks.append(growth(runs, lambda n: n**4, "n^2 p q"))
    series.duel(session, report, sizes if quick else [(50,), *sizes], lambda n: n**5)
    return report


def machines(session: Session) -> Report:
    """The binary support vector machine, linear and with a kernel matrix, against Clarabel."""
    quick, report = session.options.quick, Report("The binary support vector machine", [TIMING])
    Series("svm", "Nn").duel(session, report, [(60, 5) if quick else (8000, 200)], lambda N, n: N * n * n)
    Series("kernel", "N").duel(session, report, [(30,) if quick else (4000,)], lambda N: N**3)
    return report


def cone_bounds(session: Session) -> Report:
    """Bounds on second-order cones: the general solver's iteration within twice that without; the model."""
    quick, series = session.options.quick, Series("general", ["m", "n", "size", "per_column", "bounds"])
    shapes = [(100, 4000, 4000, 0), (100, 4000, 10, 0), (5000, 50_000, 50_000, 3), (5000, 50_000, 10, 3)]
    rows, ratios = [], []
    for shape in [(4, 20, 10, 0)] if quick else shapes:
        if len(runs := series.runs(session, [(*shape, False), (*shape, True)])) == 2:
            free, held = (run.timings["iteration"] if run.solved else math.nan for run in runs.values())
            ratios.append(held / free)
            without, within = (figures(run)[:2] for run in runs.values())
            times = [*without, figure(free), *within, figure(held), figure(held / free)]
            rows.append([*shape[:3], shape[3] or "dense", *times])
    columns = [f"{kind}: {name}" for kind in ("Without", "With x >= 0") for name in FIGURES]
    table = Table("The general solver", ["m", "n", "Cone size", "Entries a column", *columns, "Ratio"], rows)
    worst = math.nan if any(map(math.isnan, ratios)) else max(ratios, default=None)
    check = Check("an iteration with bounds over one without, at worst", worst, most=2)
    note = "An iteration of the general solver is the median one, so the set-up has no part in it."
    report = Report("Second-order cone variables with bounds", [note], [table], [check])
    Series("cones", ["m", "n", "size"]).duel(
        session, report, [(4, 20, 10) if quick else (500, 5000, 100)], lambda m, n, _: m * m * n
    )
    return report


def ellipsoid(session: Session) -> Report:
    """The minimum-volume ellipsoid of 5,000 points in dimension 500: an iteration within two products."""
    series, (m, n) = Series("ellipsoid", ["m", "n", "central"]), (60, 4) if session.options.quick else (5000, 500)
    note = (
        "The points are standard normal. An iteration is the whole call over their number, and a product is the least "
        "time of one `dgemv` with the points. Todd's slides (2007) report 5,453 iterations and 125 s for the central "
        "ellipsoid at this size, on points and to a tolerance that they do not describe."
    )
    report, rows = Report("The minimum-volume ellipsoid", [note]), []
    for (_, _, central), run in series.runs(session, [(m, n, True), (m, n, False)]).items():
        kind, product = "central" if central else "general", run.timings.get("product", math.nan)
        rows.append([kind, m, n, *figures(run), figure(product)])
        ratio = run.iteration_seconds / product if run.solved else math.nan
        report.checks.append(Check(f"{kind}: an iteration over one product", ratio, most=2))
    report.tables.append(Table("Times", ["Ellipsoid", "Points", "Dimension", *FIGURES, "Product (s)"], rows))
    return report


BENCHMARKS: dict[str, Callable[[Session], Report]] = {
    **{f"table1.{k}": run for k, run in enumerate((l1, lasso, multiclass, robust, bounded, nuclear), 1)},
    "svm": machines,
    "cone-bounds": cone_bounds,
    "ellipsoid": ellipsoid,
}
