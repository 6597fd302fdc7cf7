"""How many of the public problems are solved, how well, and whether any status is untrue."""

import math
import statistics
from dataclasses import dataclass
from decimal import Decimal
from multiprocessing.pool import ThreadPool

import sdplib
from bench.formatting import ABSENT, figure, scientific, size
from bench.instances import Instance, band, collection, from_sdplib, generated
from bench.options import ACCEPTED_ERROR, TOLERANCE, Options
from bench.problems import catalogue
from bench.report import Report, Table
from bench.runs import INFEASIBLE, REFUSED, Run
from bench.session import Session

VALUE_SLACK = 1e-5  # relative; a listed value is only a cross-check


@dataclass(frozen=True)
class Verdict:
    """A run beside the listed optimum: a number as it is printed there, one of INFEASIBLE, or None."""

    run: Run
    listed: str | None = None

    @property
    def error(self) -> float:
        """The referee's error if it gave one, else the solver's own. For a certificate, that of the certificate."""
        run = self.run
        if run.referee_error is not None:
            return run.referee_error
        if run.status in INFEASIBLE:
            return math.inf if run.certificate_error is None else run.certificate_error
        return run.error

    @property
    def contradicts_list(self) -> bool:
        """Whether the status and the list disagree about feasibility."""
        claimed = self.run.status if self.run.status in INFEASIBLE else "optimal"
        return self.listed is not None and claimed != (self.listed if self.listed in INFEASIBLE else "optimal")

    def within(self, tolerance: float) -> bool:
        return self.error <= tolerance and not self.contradicts_list

    @property
    def untrue(self) -> bool:
        return self.run.status in ("optimal", *INFEASIBLE) and not self.within(ACCEPTED_ERROR)

    @property
    def value_differs(self) -> bool:
        """Whether a solved problem's objective is further from the listed one than its last digit explains."""
        if self.listed in (None, *INFEASIBLE) or self.run.objective is None or not self.within(ACCEPTED_ERROR):
            return False
        listed = Decimal(str(self.listed))
        last_digit = 10.0 ** int(listed.as_tuple().exponent) if listed else 0.0
        return abs(self.run.objective - float(listed)) > last_digit + VALUE_SLACK * (1 + abs(float(listed)))

    @property
    def remark(self) -> str:
        if self.untrue:
            return f"false {self.run.status}"
        if not self.within(ACCEPTED_ERROR):
            return f"not solved: {self.run.message}".removesuffix(": ")
        return "value differs" if self.value_differs else self.run.message


def accuracy(session: Session) -> Report:
    """SDPLIB, the paper's files, other tools' files and the cone programs, scored by the referee."""
    options, solvers = session.options, session.solvers(["default"])
    instances, optima = session.selected(_instances(options)), listed_optima(options)
    pairs = [(instance, solver) for instance in instances for solver in solvers if solver.accepts(instance)]
    session.say(f"{len(pairs)} runs, {options.jobs} at a time")
    with ThreadPool(options.jobs) as pool:
        runs = list(pool.imap(lambda pair: session.judged(*pair), pairs))
    verdicts = [Verdict(run, optima.get(run.problem)) for run in runs]
    tables = [
        _summary(verdicts),
        _listing("Runs that need a look", [verdict for verdict in verdicts if verdict.remark]),
        _listing("Every run", verdicts),
    ]
    return Report("Accuracy", _notes(options), tables)


def _instances(options: Options) -> list[Instance | None]:
    structured: list[Instance | None] = [
        generated("block_arrow", blocks=6 if options.quick else 60, order=4, border=3, m=12, centred=False),
        generated("max_cut", n=24 if options.quick else 300),
    ]
    if options.quick:
        return [band(24, 6, 2), generated("matrix_norm", p=16, q=3, r=4), *structured]
    public = [instance for name in ("paper", "wild", "cones") for instance in collection(options, name)]
    return [*(from_sdplib(options, name) for name in sdplib.catalogue()), *public, *structured]


def listed_optima(options: Options) -> dict[str, str]:
    """The catalogue's values of the selected problems."""
    return {file.name: file.value for file in catalogue.files() if file.value and options.selects(file.name)}


def _notes(options: Options) -> list[str]:
    judge = (
        "The error is the referee's, from the solution file. Where that column is empty the solver's own error "
        f"stands in: above a block order of {options.referee_order:,}, and for files that are not sparse SDPA."
        if options.referee.is_file()
        else "No referee was found, so every error is the solver's own."
    )
    return [
        f"{judge} An infeasible problem counts when its certificate holds to the same bound. A status is false if "
        f"it claims an optimum or a certificate that does not hold at {ACCEPTED_ERROR:g}, or that the list of optima "
        "contradicts. Times and memory include writing the solution, and runs may have shared the machine."
    ]


def _summary(verdicts: list[Verdict]) -> Table:
    groups: dict[tuple[str, str], list[Verdict]] = {}
    for verdict in verdicts:
        groups.setdefault((verdict.run.solver, verdict.run.problem.partition("/")[0]), []).append(verdict)
    columns = ["Solver", "Collection", "Problems", "At 1e-6", "At 1e-7", "False status", "Refused", "Refereed"]
    columns += ["Median iterations", "Most iterations", "Peak memory"]
    return Table("Summary", columns, [[*key, *_totals(group)] for key, group in groups.items()])


def _totals(verdicts: list[Verdict]) -> list[object]:
    runs = [verdict.run for verdict in verdicts]
    iterations = [run.iterations for run in runs if run.iterations is not None]
    return [
        len(runs),
        sum(verdict.within(ACCEPTED_ERROR) for verdict in verdicts),
        sum(verdict.within(TOLERANCE) for verdict in verdicts),
        sum(verdict.untrue for verdict in verdicts),
        sum(run.status == REFUSED for run in runs),
        sum(run.referee_error is not None for run in runs),
        f"{statistics.median(iterations):g}" if iterations else ABSENT,
        max(iterations, default=ABSENT),
        size(max(run.peak_bytes for run in runs)),
    ]


def _listing(title: str, verdicts: list[Verdict]) -> Table:
    def row(verdict: Verdict) -> list[object]:
        run = verdict.run
        own = run.certificate_error if run.status in INFEASIBLE else run.error
        objective = ABSENT if run.objective is None or run.status in INFEASIBLE else f"{run.objective:.8g}"
        return [
            *(run.problem, run.solver, run.status, ABSENT if run.iterations is None else run.iterations),
            *(scientific(own), scientific(run.referee_error), objective, verdict.listed or ABSENT),
            *(figure(run.seconds), size(run.peak_bytes), verdict.remark),
        ]

    columns = ["Problem", "Solver", "Status", "Iterations", "Own error", "Referee", "Objective", "Listed"]
    return Table(title, [*columns, "Seconds", "Memory", "Remark"], [row(verdict) for verdict in verdicts])
