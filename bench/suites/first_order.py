"""Past the Schur complement: the low-rank and splitting methods, as the default chooses them."""

import math
import statistics

from bench import duels
from bench.formatting import figure
from bench.instances import Instance, collection, from_sdplib, generated, named
from bench.options import ACCEPTED_ERROR, GB
from bench.report import Check, Report, Table
from bench.session import Session
from bench.solvers import SOLVERS, cvxpy_models
from bench.solvers.cvxpy_models import InCvxpy
from bench.solvers.ours import Ours
from bench.solvers.probes import PROBES

GRAPHS = "G63", "G67", "G77", "G81"
THETAS = "theta12", "theta102", "theta123", "hamming_8_3_4", "1dc.1024", "bqp_20"
HARD = "fap09", "cancer_100", "neosfbr25", "spar060*", "e_moment_stable*", "quasar_100", "xm_149", "p_auss2*"
MODELS = {"nearest_correlation": 300, "k_means": 200, "sparse_pca": 100, "matrix_completion": 100, "robust_pca": 60}
LEEWAY = 1.3


def low_rank(session: Session) -> Report:
    """Max-cut: Gset against the earlier release and against one dpotrf, and a graph of 100,000 nodes."""
    options = session.options
    large = [] if options.quick else [from_sdplib(options, name) for name in ("maxG55", "maxG60")]
    released = duels.duels(session, large, [SOLVERS["released"]])
    files = [options.data / "graphs" / f"{name}.txt" for name in GRAPHS if not options.quick]
    graphs = [Instance(f"graphs/{f.stem}", None, {"family": "gset", "file": str(f)}) for f in files if f.exists()]
    graphs = [generated("max_cut", n=60, in_memory=True)] if options.quick else graphs
    cuts = duels.duels(session, graphs, [SOLVERS["released"]])
    dense = [session.timed(cut.instance, PROBES["dpotrf"]).timings.get("dpotrf", math.nan) for cut in cuts]
    ratios = [duels.seconds(cut.ours) / seconds for cut, seconds in zip(cuts, dense, strict=True)]
    graph = generated("max_cut", n=100 if options.quick else 100_000, degree=6, in_memory=True)
    huge = duels.duels(session, [graph], ours=Ours("default", tol=1e-5))
    checks = [
        duels.mean_speedup("speed-up over the release", released + cuts, 1),
        Check("Gset over dpotrf, geometric mean", statistics.geometric_mean(ratios) if ratios else None, most=1.5),
        Check("Gset over dpotrf, at most", max(ratios, default=None), most=5),
        Check("Gset, peak GB", max((cut.ours.peak_bytes / GB for cut in cuts), default=None), most=1),
        duels.count("the random graph optimal at 1e-5", [each.ours.status == "optimal" for each in huge]),
        Check("the random graph, peak GB", huge[0].ours.peak_bytes / GB if huge else None, most=2),
    ]
    rows = [[cut.instance.label, figure(s), figure(r)] for cut, s, r in zip(cuts, dense, ratios, strict=True)]
    tables = [
        duels.table("Solves", released + cuts + huge),
        Table("Gset", ["Graph", "dpotrf (s)", "Ours over it"], rows),
    ]
    return Report("The low-rank method", [duels.NOTE], tables, checks)


def splitting(session: Session) -> Report:
    """Theta and moment problems against SCS, and eight that splitting alone does not finish."""
    thetas = duels.duels(session, named(session.options, "mittelmann", THETAS), [SOLVERS["scs"]])
    hard = duels.duels(session, named(session.options, "mittelmann", HARD))
    checks = [
        duels.count("optimal", [duel.ours.status == "optimal" for duel in thetas]),
        duels.mean_speedup("speed-up over SCS", thetas, 3),
        duels.count("the harder ones within 1e-6", [duel.ours.error <= ACCEPTED_ERROR for duel in hard], 6),
    ]
    tables = [duels.table("Against SCS", thetas), duels.table("The harder ones", hard)]
    return Report("The splitting method", [duels.NOTE], tables, checks)


def matrix_models(session: Session) -> Report:
    """CVXPY models on every entry of a matrix: twice as fast as SCS, and none slower."""
    fought = duels.duels(session, cvxpy_models.instances(session.options, MODELS), [InCvxpy("scs")], InCvxpy("smcp"))
    checks = [
        duels.count("optimal", [duel.ours.status == "optimal" for duel in fought]),
        duels.mean_speedup("speed-up over SCS", fought, 2),
        duels.least_speedup(fought, 1),
    ]
    return Report("Matrix models in CVXPY", [duels.NOTE], [duels.table("Times", fought)], checks)


def regression(session: Session) -> Report:
    """The public files by this checkout and by the release: nothing lost, and nothing 1.3 times slower."""
    names = () if session.options.quick else ("sdplib", "paper", "wild", "cones")
    files = [each for name in names for each in collection(session.options, name) if SOLVERS["released"].accepts(each)]
    fought = duels.duels(session, files, [SOLVERS["released"]])
    kept = [duel.speedup > 0 for duel in fought if duel.best]
    checks = [
        duels.count("still solved", kept),
        duels.least_speedup(fought, 1 / LEEWAY),
        duels.mean_speedup("speed-up", fought, 1),
    ]
    return Report("Against the release", [duels.NOTE], [duels.table("Times", fought)], checks)
