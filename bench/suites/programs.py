"""Public linear, quadratic and cone programs: whether our answers are right, and how fast they come."""

from dataclasses import replace
from multiprocessing.pool import ThreadPool

from bench.formatting import ABSENT, scientific
from bench.instances import Instance, collection
from bench.options import ACCEPTED_ERROR, TOLERANCE
from bench.programs import reading, speed, toys
from bench.programs.verdict import MAY_STALL, ProgramVerdict
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers import SOLVERS
from bench.solvers.base import Solver
from bench.solvers.from_arrays import FromArrays
from bench.solvers.ours import Ours
from bench.suites.accuracy import listed_optima

FOLDERS = ("qp", "lp", "infeasible", "cbf")
PEERS = ("clarabel", "piqp")
PEER_SECONDS = 30.0
TRUST_NOTE = (
    f"Every solver is asked for {TOLERANCE:g}. The error is recomputed from the problem's arrays. An answer is right "
    f"if it claims an optimum or a certificate that holds at {ACCEPTED_ERROR:g}, and agrees with what is known of the "
    "problem. Any other claim is false. A run that claims nothing has stalled. Values leave out a MAT-file's constant."
)
SPEED_NOTE = (
    "Times are from arrays to the answer. A ratio is our time over that of the faster peer that solves the problem "
    f"within {PEER_SECONDS:g} s, and the means leave out the problems on which no peer does or we are not right. "
    "A time in brackets does not count: the errors are too large, or the answer is not the known one."
)


def programs(session: Session) -> Report:
    """Maros-Meszaros, Netlib and CBLIB: no false status, and our time against the faster of Clarabel and PIQP."""
    options = session.options
    instances, unreadable = _instances(session)
    chosen = [solver for solver in session.solvers(["released"]) if isinstance(solver, Ours)]
    ours = list(dict.fromkeys([SOLVERS["default"], *chosen]))
    peers = session.solvers(PEERS, others=False)
    report = Report("Linear, quadratic and cone programs", [TRUST_NOTE])
    if peers and options.jobs > 1:
        report.notes.append("There is no race, as with `--jobs` the runs share the machine.")
        peers = []

    optima = listed_optima(options)
    verdicts = {
        solver.name: [ProgramVerdict(run, optima.get(run.problem)) for run in _runs(session, instances, solver, peers)]
        for solver in ours
    }
    everything = [verdict for group in verdicts.values() for verdict in group]
    report.tables += [
        _summary(verdicts),
        _listing("Not right", [verdict for verdict in everything if not verdict.right]),
        Table("Files that could not be read", ["Problem", "Cause"], unreadable),
    ]
    report.checks += _checks(verdicts, len(unreadable))
    if peers:
        _add_race(report, [_peers_runs(session, instance, peers) for instance in instances], verdicts)
    report.tables.append(_listing("Every answer", everything))
    return report


def _instances(session: Session) -> tuple[list[Instance], list[tuple[str, str]]]:
    """The selected programs without matrix cones, and the name and the fault of each file that cannot be read."""
    options = session.options
    folders = [*(f"programs/{name}" for name in FOLDERS), "cbf"]
    if options.quick:
        options = replace(options, data=options.output / "instances")
        toys.write(options.data / "toys")
        folders = [f"toys/{name}" for name in FOLDERS]
    instances = []
    unreadable = []
    for instance in session.selected(instance for folder in folders for instance in collection(options, folder)):
        try:
            if not reading.has_matrix_cones(session.cache, instance):
                instances.append(instance)
        except reading.UNREADABLE as error:
            unreadable.append((instance.name, str(error).replace(f"{options.data}/", "")))
    return instances, unreadable


def _runs(session: Session, instances: list[Instance], solver: Solver, peers: list[Solver]) -> list[Run]:
    """Without peers they are no timings."""
    measure = session.timed if peers else session.judged
    from_arrays = FromArrays(solver, timing=bool(peers))
    with ThreadPool(session.options.jobs) as pool:
        return list(pool.imap(lambda instance: measure(instance, from_arrays), instances))


def _peers_runs(session: Session, instance: Instance, peers: list[Solver]) -> dict[str, Run]:
    able = [FromArrays(peer, timing=True) for peer in peers if peer.accepts(instance)]
    return {peer.name: session.timed(instance, peer, PEER_SECONDS) for peer in able}


def _add_race(report: Report, theirs: list[dict[str, Run]], verdicts: dict[str, list[ProgramVerdict]]) -> None:
    races = {name: list(map(speed.Race, group, theirs)) for name, group in verdicts.items()}
    report.notes.append(SPEED_NOTE)
    report.tables += [speed.summary(f"Time over the faster peer's: {name}", group) for name, group in races.items()]
    report.tables += [*speed.losses(races["default"]), speed.times("Every time", races["default"])]
    report.checks += speed.checks(races["default"])


def _checks(verdicts: dict[str, list[ProgramVerdict]], unreadable: int) -> list[Check]:
    ours = verdicts["default"]
    false = sum(verdict.untrue for verdict in ours)
    short = unreadable + sum(not (verdict.right or verdict.excused) for verdict in ours)
    checks = [
        Check(f"false statuses, of {len(ours)}", false if ours else None, most=0),
        Check(f"not right, but for a stall on {' or '.join(MAY_STALL)}", short if ours or short else None, most=0),
    ]
    if earlier := verdicts.get("released"):
        lost = sum(old.right and not new.right for old, new in zip(earlier, ours, strict=True))
        checks.append(Check("right only in the earlier release", lost, most=0))
    return checks


def _summary(verdicts: dict[str, list[ProgramVerdict]]) -> Table:
    rows = []
    for solver, group in verdicts.items():
        for folder in dict.fromkeys(verdict.folder for verdict in group):
            rows.append([solver, folder, *_totals([verdict for verdict in group if verdict.folder == folder])])
        if group:
            rows.append([solver, "all", *_totals(group)])
    return Table("Trust", ["Solver", "Folder", "Problems", "Right", "False status", "Stalled", "Iterations"], rows)


def _totals(verdicts: list[ProgramVerdict]) -> list[int]:
    return [
        len(verdicts),
        sum(verdict.right for verdict in verdicts),
        sum(verdict.untrue for verdict in verdicts),
        sum(verdict.stalled for verdict in verdicts),
        sum(verdict.run.iterations or 0 for verdict in verdicts),
    ]


def _listing(title: str, verdicts: list[ProgramVerdict]) -> Table:
    rows = []
    for verdict in verdicts:
        run = verdict.run
        iterations = ABSENT if run.iterations is None else run.iterations
        value = ABSENT if run.objective is None or verdict.claims_infeasibility else f"{run.objective:.7e}"
        judged = scientific(verdict.error), value, verdict.listed or ABSENT, verdict.remark
        rows.append([run.problem, run.solver, run.status, iterations, *judged])
    return Table(title, ["Problem", "Solver", "Status", "Iterations", "Error", "Value", "Listed", "Remark"], rows)
