"""The paper's measurements of solvers: Tables 1 to 9, 12 and 15, and Figures 3 and 4."""

from bench import published
from bench.formatting import ABSENT, cell, shortfall
from bench.instances import band, from_sdplib
from bench.plots import Curve, Plot
from bench.report import Report, Table
from bench.runs import MEMORY_CAP, TIME_CAP, Run
from bench.session import Session
from bench.solvers import PROGRAMS
from bench.suites import paper

CHORDAL = ("M1", "M2", "default", *PROGRAMS, "smcp-0.5-qr", "cvxopt", "clarabel")
NONCHORDAL = ("M1", "M1C", "default", *PROGRAMS, "smcp-0.5-chol", "cvxopt", "clarabel")
NOTES = [
    "Times are seconds. Total time is that of the whole process; time per iteration is from the solve alone where "
    "the solver reports that. A figure in brackets did not reach 1e-6 by the errors that the solver reports. "
    '"Skipped" means that the solver hit a cap on a smaller problem of the family.',
    f'{published.CREDIT} They are marked "2010", are from one core of a 2.4 GHz Core 2 Quad, and leave out Phase I, '
    'which ours include; "m" is a failure for lack of memory.',
]

Grid = dict[str, dict[str, Run | None]]  # by solver, then by row; None if it was skipped


def table1(session: Session) -> Report:
    """Table 1: DIMACS errors on control6."""
    options = session.options
    instances = session.selected([band(24, 6, 2) if options.quick else from_sdplib(options, "control6")])
    solvers = session.solvers(["M1", "M2", "default", *PROGRAMS])
    runs = [session.timed(instance, solver) for instance in instances for solver in solvers]
    rows = [[run.solver, *_four_errors(run)] for run in runs]
    if runs and not options.quick:
        rows += [[f"{name} (2010)", *errors.values(), ABSENT] for name, errors in published.table(1).items()]
    table = Table("Errors", ["Solver", "Error 1", "Error 3", "Error 5", "Error 6", "Status"], rows)
    note = "Each solver is asked for 1e-7, and the errors are those that it reports."
    return Report("Table 1: DIMACS errors on control6", [note, published.CREDIT], [table])


def _four_errors(run: Run) -> list[str]:
    if run.errors is None or len(run.errors) != 6:
        return [*[ABSENT] * 4, run.status if run.solved else shortfall(run)]
    return [*(f"{run.errors[k - 1]:.2e}" for k in (1, 3, 5, 6)), run.status]


def sweep(session: Session, number: int) -> Report:
    """One of Tables 2 to 9."""
    family, options = paper.SWEEPS[number], session.options
    rows = paper.chosen(family.rows(number, options), options)
    grid = _measure(session, rows, CHORDAL, family.growing)
    generated = [key for key, instance in rows.items() if instance.source is None]
    origin = f"Generated, and not the paper's own instances: {family.parameter} = {', '.join(generated)}."
    tables = _tables(session, number, family.parameter, rows, grid)
    return Report(f"Table {number}: {family.title}", NOTES + ([origin] if generated else []), tables)


def table12(session: Session) -> Report:
    """Table 12: times on the large sparse problems of SDPLIB."""
    return _named(session, 12, "times on SDPLIB problems", paper.sparse_sdplib(session.options))


def table15(session: Session) -> Report:
    """Table 15: times on the nonchordal rs problems."""
    return _named(session, 15, "times on nonchordal problems", paper.nonchordal(session.options))


def _named(session: Session, number: int, title: str, found: paper.Rows) -> Report:
    rows = paper.chosen(found, session.options)
    tables = _tables(session, number, "Instance", rows, _measure(session, rows, NONCHORDAL))
    return Report(f"Table {number}: {title}", NOTES + paper.missing(found, number, session.options), tables)


def figure(session: Session, number: int, table: int) -> Report:
    """The times per iteration of a table, against its parameter."""
    family, options = paper.SWEEPS[table], session.options
    rows = paper.chosen(family.rows(table, options), options)
    grid = _measure(session, rows, CHORDAL, family.growing)
    curves = [
        Curve(name, [(float(key), run.iteration_seconds) for key, run in runs.items() if run and run.solved])
        for name, runs in grid.items()
    ]
    times = _published(session, table, "iteration", rows)
    for name in next(iter(times.values()), {}):
        curves.append(Curve(name, [(float(key), float(row[name])) for key, row in times.items()], published=True))
    plot = Plot(f"Time per iteration: {family.title}", family.parameter, "seconds", curves)
    tables = _tables(session, table, family.parameter, rows, grid)[:1]
    return Report(f"Figure {number}: {family.title}", list(NOTES), tables, plot=plot)


def _measure(session: Session, rows: paper.Rows, usual: tuple[str, ...], growing: bool = False) -> Grid:
    grid: Grid = {}
    for solver in session.solvers(usual):
        runs = grid[solver.name] = dict.fromkeys(rows)
        for key, instance in rows.items():
            run = runs[key] = session.timed(instance, solver)
            if growing and run.status in (TIME_CAP, MEMORY_CAP):
                break
    return grid


def _published(session: Session, number: int, kind: str, rows: paper.Rows) -> published.Rows:
    return {} if session.options.quick else {key: published.times(number, kind)[key] for key in rows}


def _tables(session: Session, number: int, parameter: str, rows: paper.Rows, grid: Grid) -> list[Table]:
    return [
        _side_by_side(title, parameter, rows, grid, value, _published(session, number, kind, rows))
        for title, value, kind in (
            ("Time per iteration", "iteration_seconds", "iteration"),
            ("Total time", "seconds", "total"),
        )
    ]


def _side_by_side(title: str, parameter: str, rows: paper.Rows, grid: Grid, value: str, then: published.Rows) -> Table:
    """Each measured column, followed by the published one of the same solver; then the other published ones."""
    old = {f"{name} (2010)": [row[name] for row in then.values()] for name in next(iter(then.values()), {})}
    columns = {parameter: list(rows)}
    for name, runs in grid.items():
        columns[name] = [cell(run, value) if run else "skipped" for run in runs.values()]
        if (twin := f"{name.upper()} (2010)") in old:
            columns[twin] = old[twin]
    columns |= old
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)))
