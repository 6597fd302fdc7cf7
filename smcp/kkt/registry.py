"""Every KKT solver, with what it would cost on a program. `choice.py` weighs them."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from smcp.kkt.cholesky import CholeskySolver, SingleCholesky
from smcp.kkt.deflation import DeflatedCholesky
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import KKTSolver
from smcp.kkt.qr import QRSolver
from smcp.kkt.sparse import SparseSolver
from smcp.runtime.costs import EXTENDED, FLOP, SCATTERED, STREAMED

INTERPRETER_SECONDS = 1.2e-4  # of an iteration in which the cones' own techniques form the Schur complement
SMALL_SECONDS = 1e-3  # a dearer Schur complement gains from those techniques' vectors and threads
ANALYSIS_SECONDS = 6e-6  # an iteration's share of the least sparse analysis
AT_PEAK = 0.6  # the part of a dense factorisation's nominal cost that its speed and single precision save
ENTRY_BYTES, UNKNOWN_BYTES = 70, 250  # beside the sparse factor: its analysis, and the vectors of a refinement
FEW_EQUALITIES = 0.1  # for each variable. With more, their part in double precision outweighs what a draft saves
DEFLATED = 0.25  # about this fraction of the pivots are small, where deflation is called for


class Option(NamedTuple):
    """A solver on one program."""

    name: str
    seconds: float  # of a factorisation
    solve_seconds: float  # in the factors alone
    memory: float
    make: Callable[[], KKTSolver]
    extended: "Option | None" = None  # the same in double-double arithmetic
    stopgap: "Callable[[], Option] | None" = None  # a more accurate variant, which costs less than QR
    draft: Callable[..., KKTSolver] | None = None  # makes a rougher and faster one from the solver,
    draft_saving: float = 0.0  # which saves so many seconds
    peak_saving: float = 0.0  # of `seconds`, when the machine runs at its peak
    distributed: bool = False  # then `memory` is the client's part
    latency: float = 0.0  # of `solve_seconds`, spent between the workers' tasks
    shortage: str = ""  # why the workers cannot hold theirs


class Kind(NamedTuple):
    option: Callable[[MatrixProgram], Option]
    least_seconds: Callable[[MatrixProgram], float] | None = None  # a cheap bound, if `auto` may begin with it
    analyses: bool = False  # whether its option takes long to work out
    is_accurate: bool = False  # whether it may succeed any other that loses accuracy
    on_cluster: str = ""  # the class of its distributed form


def _equality_flops(n: int, p: int) -> float:
    return 2 * n * n * p + 2 * n * p * p + p**3 / 3


def _dense_seconds(program: MatrixProgram) -> float:
    """Of the Cholesky factorisation, once the Schur complement is formed."""
    n, p = len(program.c), len(program.b)
    return FLOP * (n**3 / 3 + _equality_flops(n, p)) + 5 * SCATTERED * n * n


def _small_seconds(program: MatrixProgram) -> float:
    """Of F'F, for F = R G by columns."""
    if not program.compiled.cone.is_compiled:
        return math.inf
    n = len(program.c)
    return n * program.cone.seconds + FLOP * program.cone.size * n * n


def _cholesky(program: MatrixProgram) -> Option:
    n, p = len(program.c), len(program.b)
    forming = _small_seconds(program)
    memory = 16.0 * n * program.cone.size
    is_small = forming < INTERPRETER_SECONDS
    if not is_small:
        by_techniques = sum(contribution.seconds for contribution in program.contributions)
        is_small = forming < min(SMALL_SECONDS, by_techniques + INTERPRETER_SECONDS)
        if not is_small:
            forming = by_techniques + INTERPRETER_SECONDS
            memory = sum(contribution.memory for contribution in program.contributions)
    memory += 8 * ((1 + (program.P is not None)) * n * n + 4 * n * p + p * p)
    seconds = forming + _dense_seconds(program)
    solve_seconds = 2 * STREAMED * (n + p) ** 2
    return Option(
        CholeskySolver.name,
        seconds,
        solve_seconds,
        memory,
        partial(CholeskySolver, program, is_small),
        stopgap=partial(_deflated, program, seconds, solve_seconds, memory),
        draft=SingleCholesky if p < FEW_EQUALITIES * n else None,
        draft_saving=FLOP * n**3 / 6,
        peak_saving=AT_PEAK * FLOP * n**3 / 3,
    )


def _deflated(program: MatrixProgram, plain_seconds: float, solve_seconds: float, plain_memory: float) -> Option:
    n, rows = len(program.c), program.cone.size
    seconds = 2 * plain_seconds + DEFLATED * n * program.cone.seconds + FLOP * rows * (DEFLATED * n) ** 2
    memory = plain_memory + 16 * DEFLATED * n * (rows + n)
    return Option(DeflatedCholesky.name, seconds, solve_seconds, memory, partial(DeflatedCholesky, program))


def _qr(program: MatrixProgram) -> Option:
    n, p = len(program.c), len(program.b)
    rows = max(n, program.cone.size + p + (0 if program.P is None else n))
    seconds = FLOP * (3 * rows * n * n + _equality_flops(n, p)) + 30 * SCATTERED * rows * n
    memory = 8 * (2 * rows * n + n * n + 4 * n * p + p * p)
    return Option(QRSolver.name, seconds, 4 * STREAMED * rows * n, memory, partial(QRSolver, program))


def eliminated_entries(program: MatrixProgram) -> int:
    """Those that the matrix cones put in a sparse KKT matrix."""
    cones = enumerate(program.cone.cones)
    return sum(program.contribution(number).stencil_size() for number, cone in cones if cone.eliminated)


def _least_sparse_seconds(program: MatrixProgram) -> float:
    """Infinite if the matrix cones fill half the matrix, or if the set-up would outlast the dense iterations."""
    least = INTERPRETER_SECONDS if program.cone.has_matrices else ANALYSIS_SECONDS
    if _small_seconds(program) + _dense_seconds(program) < least:
        return math.inf
    entries = eliminated_entries(program)
    if entries >= (len(program.c) + len(program.b)) ** 2 / 2:
        return math.inf
    entries += program.A.size + (0 if program.P is None else program.P.size)
    for G, cone in zip(program.G.pieces, program.cone.cones, strict=True):
        entries += 0 if cone.eliminated else G.rows + G.size
    return max(least, 20 * SCATTERED * entries)


def _sparse(program: MatrixProgram) -> Option:
    solver = SparseSolver(program)
    ldl = solver.ldl
    seconds = 2 * FLOP * ldl.flops + 20 * SCATTERED * (ldl.size + solver.entries)
    for number, cone in enumerate(program.cone.cones):
        if cone.eliminated:
            contribution = program.contribution(number)
            seconds += min(contribution.seconds, 100 * SCATTERED * contribution.stencil_size())
    solve_seconds = 4 * SCATTERED * ldl.size
    memory = (
        ldl.memory
        + ENTRY_BYTES * solver.entries
        + UNKNOWN_BYTES * (len(program.c) + len(program.b) + program.cone.size)
    )
    longer = 2 * seconds + 2 * EXTENDED * ldl.flops
    extended = Option("extended sparse", longer, 4 * solve_seconds, 2 * memory, solver.in_extended_precision)
    return Option(solver.name, seconds, solve_seconds, memory, lambda: solver, extended, peak_saving=FLOP * ldl.flops)


# By their names in the setting `kkt`.
SOLVERS: dict[str, Kind] = {
    "cholesky": Kind(_cholesky, _dense_seconds, on_cluster="smcp.kkt.cluster.cholesky:DistributedCholesky"),
    "qr": Kind(_qr, is_accurate=True, on_cluster="smcp.kkt.cluster.qr:DistributedQR"),
    "sparse": Kind(_sparse, _least_sparse_seconds, analyses=True),
}
