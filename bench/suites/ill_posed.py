"""Problems without an interior, and those on which double precision stalls."""

import math

from bench import duels
from bench.formatting import ABSENT, figure, scientific
from bench.instances import Instance, band, collection, from_sdplib, named
from bench.options import TOLERANCE
from bench.report import Check, Report, Table
from bench.runs import INFEASIBLE, Run
from bench.session import Session
from bench.solvers import SOLVERS, cvxpy_models
from bench.solvers.cvxpy_models import InCvxpy
from bench.solvers.ours import Ours
from bench.solvers.packages import SdpaGmp
from bench.suites.accuracy import VALUE_SLACK, Verdict, listed_optima

EXTENDIBLE = 0.9357696  # the visibility up to which Horodecki's state has a symmetric extension to three copies
TIGHT = 1e-12
STALLING = ("arch0", "arch4", "arch8", "control6", "control7", "ss30")
AGAINST_GMP = ("control1", "control2", "theta1", "truss4", "mcp100", "qap6")
MOMENTS = ("neu1", "neu1g", "rose13", "rose15", "taha1a", "cnhil10", "BH2_r14")


def ill_posed(session: Session) -> Report:
    """Problems without an interior: no false status, the true values, and frlib's problems at 1e-7."""
    options, rows = session.options, []
    listed, untrue, right, frlib = listed_optima(options), [], [], []
    for instance in session.selected([band(24, 6, 2)] if options.quick else collection(options, "ill-posed")):
        run, truth = session.timed(instance, SOLVERS["default"]), listed.get(instance.name)
        agrees = truth is None or _agrees(run, truth)
        untrue.append(
            (run.status in ("optimal", *INFEASIBLE) and not agrees)
            or (run.status == "optimal" and run.error > TOLERANCE)
        )
        right += [agrees] * (truth is not None)
        frlib += [run.status == "optimal"] * (instance.source is not None and instance.source.suffix == ".mat")
        value = ABSENT if run.status in INFEASIBLE or run.dual_objective is None else f"{run.dual_objective:.6g}"
        own = run.status, value, truth or ABSENT, scientific(run.error), figure(run.solver_seconds)
        rows.append([instance.label, *own, run.message])
    checks = [
        Check(f"false statuses, of {len(untrue)}", sum(untrue) if untrue else None, most=0),
        duels.count("true values and infeasibilities", right),
        duels.count("frlib's problems that are optimal", frlib),
    ]
    table = Table("Results", ["Problem", "Status", "Dual value", "True", "Error", "Seconds", "Message"], rows)
    return Report("Ill-posed problems", ["The true values are those of F0.Y, by exact arithmetic."], [table], checks)


def _agrees(run: Run, truth: str) -> bool:
    if truth in INFEASIBLE or run.status in INFEASIBLE:
        return run.status == truth
    return run.dual_objective is not None and math.isclose(run.dual_objective, float(truth), abs_tol=VALUE_SLACK)


def faces(session: Session) -> Report:
    """Faces that equalities expose: a symmetric extension takes at most 10 times as long as one reduced by hand."""
    options = session.options
    copies = 1 if options.quick else 3
    models = [cvxpy_models.instance(name, copies) for name in ("symmetric_extension", "reduced_extension")]
    fought = duels.duels(session, models if cvxpy_models.is_available() else [], ours=InCvxpy("smcp"))
    checks = [duels.count("optimal", [duel.ours.status == "optimal" for duel in fought])]
    if len(fought) == len(models) and not options.quick:
        written, by_hand = (duel.ours for duel in fought)
        error = math.inf if written.objective is None else abs(written.objective - EXTENDIBLE)
        checks.append(Check(f"distance from {EXTENDIBLE}", error, most=TOLERANCE))
        checks.append(Check("time over that by hand", duels.seconds(written) / duels.seconds(by_hand), most=10))
    fought += duels.duels(session, named(options, "mittelmann", ["cancer_100"]))
    return Report("Faces that equalities expose", [duels.NOTE], [duels.table("Times", fought)], checks)


def precision(session: Session) -> Report:
    """Double-double arithmetic: optimal at 1e-12, 10 times faster than SDPA-GMP, and moment problems at 1e-7."""
    tight = duels.duels(session, _sdplib(session, STALLING), ours=Ours("tight", tol=TIGHT))
    ours, gmp = Ours("extended", precision="extended"), SdpaGmp("sdpa-gmp", tol=TOLERANCE)
    throughout = duels.duels(session, _sdplib(session, AGAINST_GMP), [gmp], ours)
    instances = session.selected(named(session.options, "mittelmann", MOMENTS))
    moments = [duels.Duel(instance, session.judged(instance, SOLVERS["default"]), {}) for instance in instances]
    tables = [
        duels.table(f"At {TIGHT:g}", tight),
        duels.table("In extended precision throughout", throughout),
        duels.table("Moment problems", moments),
    ]
    checks = [
        duels.count(f"optimal at {TIGHT:g}", [duel.ours.status == "optimal" for duel in tight]),
        duels.mean_speedup("speed-up over SDPA-GMP", throughout, 10),
        duels.count("moment problems within 1e-7", [Verdict(duel.ours).within(TOLERANCE) for duel in moments]),
    ]
    return Report("Extended precision", ["Seconds of the solve alone."], tables, checks)


def _sdplib(session: Session, names: tuple[str, ...]) -> list[Instance | None]:
    return [band(12, 4, 2)] if session.options.quick else [from_sdplib(session.options, name) for name in names]
