"""Every solver by name."""

from bench.options import TOLERANCE
from bench.solvers.base import Solver
from bench.solvers.ours import Ours, Released
from bench.solvers.packages import Conic, Piqp, PypiSmcp, Qics
from bench.solvers.programs import Csdp, Dsdp, Sdpa

_ALL: list[Solver] = [
    Ours("default"),
    *(Ours(method, method=method) for method in ("symmetric", "chordal", "barrier")),
    *(Ours(f"chordal-{kkt}", method="chordal", kkt=kkt) for kkt in ("cholesky", "qr")),
    *(
        Ours(f"{scaling}-{kkt}", method="barrier", scaling=scaling, kkt=kkt)
        for scaling in ("primal", "dual")
        for kkt in ("cholesky", "qr")
    ),
    Ours("M1", method="barrier", kkt="cholesky", ordering="amd", merge=False),
    Ours("M2", method="barrier", kkt="qr", ordering="amd", merge=False),
    Ours("M1C", method="barrier", kkt="cholesky", ordering="cholmod", merge=False),
    Csdp("csdp", tol=TOLERANCE),
    Sdpa("sdpa", tol=TOLERANCE),
    Dsdp("dsdp", tol=TOLERANCE),
    PypiSmcp("smcp-0.5-qr", kkt="qr", tol=TOLERANCE),
    PypiSmcp("smcp-0.5-chol", kkt="chol", tol=TOLERANCE),
    Conic("cvxopt", tol=TOLERANCE),
    Conic("clarabel", tol=TOLERANCE),
    Piqp("piqp", tol=TOLERANCE),
    Conic("scs", tol=TOLERANCE),
    Qics("qics", tol=TOLERANCE),
    Released("released"),
]
SOLVERS = {solver.name: solver for solver in _ALL}
PROGRAMS = ("csdp", "sdpa", "dsdp")
