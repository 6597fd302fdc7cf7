"""Choose a KKT solver by its estimated time an iteration."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from smcp.kkt.cholesky import CholeskySolver, SingleCholesky
from smcp.kkt.cluster import scope
from smcp.kkt.deflation import DeflatedCholesky
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import KKTSolver
from smcp.kkt.qr import QRSolver
from smcp.kkt.refinement import Draft, Refined
from smcp.kkt.sparse import SparseSolver
from smcp.runtime.costs import EXTENDED, FLOP, SCATTERED, STREAMED
from smcp.runtime.memory import available_bytes, in_units

NEGLIGIBLE_SECONDS = 2e-4  # less than the interpreter takes, so not worth a sparse analysis
AFFORDABLE_SECONDS = 5.0  # accuracy is worth a successor that takes this long,
AFFORDABLE_RATIO = 20  # or this many times as long as the solver that it replaces
SUCCESSOR_MEMORY = 1 / 8  # of what is available, for both solvers, as the plan's estimate leaves a successor out
QR_PREFERRED_SECONDS = 0.02  # a dearer QR gives way to double-double, where that is cheaper and as accurate
DEFLATION_SECONDS = 5e-3  # before a QR that is dearer than this, the small pivots alone are computed again:
DEFLATED = 0.25  # about this fraction of them
DRAFT_SECONDS = 5e-3  # single precision is tried if it saves this much of a factorisation,
DRAFT_FRACTION = 0.1  # and this fraction of the time that forming and factoring take
HOP_SECONDS = 5e-3  # from the end of one task on a cluster to the start of one that waits for it


@dataclass(frozen=True)
class Option:
    name: str
    seconds: float
    solve_seconds: float  # in the factors alone
    memory: float
    make: Callable[[], KKTSolver]
    extended: "Option | None" = None  # the same in double-double arithmetic
    distributed: bool = False  # then `memory` is the client's part
    shortage: str = ""  # why the workers cannot hold theirs


@dataclass(frozen=True)
class Choice:
    first: Option
    successors: tuple[Option, ...]  # each takes over if the one before loses accuracy
    rejected: tuple[Option, ...]

    def solver(self, program: MatrixProgram, draft: bool = False) -> Refined:
        """`draft` allows single precision while that pays."""
        seconds = 3 * program.cone.seconds + program.product_seconds
        solve = 3 * seconds + self.first.solve_seconds + NEGLIGIBLE_SECONDS / 2
        successors = [option.make for option in self.successors]
        concurrent = 0.0 if self.first.distributed else seconds
        solver, saving, rough = self.first.make(), FLOP * len(program.c) ** 3 / 6, None
        worthwhile = saving > max(DRAFT_SECONDS, DRAFT_FRACTION * self.first.seconds)
        if draft and worthwhile and isinstance(solver, CholeskySolver) and not len(program.b):
            rough = Draft(SingleCholesky(solver), saving / solve / 2)
        return Refined(program, solver, successors, concurrent, self.first.seconds / solve, rough)


def choose(program: MatrixProgram, wanted: str) -> Choice:
    """In a solve that has a cluster, the dense solvers run on it."""
    if wanted == "sparse":
        return Choice(_sparse(program), (), ())
    if wanted != "auto":
        return Choice(_placed(program, {"cholesky": _cholesky, "qr": _qr}[wanted](program)), (), ())
    cholesky, qr = _placed(program, _cholesky(program)), _placed(program, _qr(program))
    squares = sum(contribution.stencil_size() for contribution in program.contributions if contribution.eliminates)
    options = [cholesky, _sparse(program)] if _may_be_sparse(program, cholesky, squares) else [cholesky]
    first, *others = sorted(options, key=lambda option: (bool(option.shortage), option.seconds))

    accurate = [option for option in (qr, first.extended) if option and _can_succeed(option, first)]
    if not squares and qr.seconds > QR_PREFERRED_SECONDS:  # else the matrix has lost accuracy before it is factored
        accurate.sort(key=lambda option: option.seconds)
    successors, deflated = accurate[:1], _deflated(program, cholesky)
    if first.name == "cholesky" and qr.seconds > DEFLATION_SECONDS and _can_succeed(deflated, first):
        successors.insert(0, deflated)
    return Choice(first, tuple(successors), (*others, qr))


def _may_be_sparse(program: MatrixProgram, cholesky: Option, squares: int) -> bool:
    """Whether a sparse analysis is worth its time. So many entries come from the cones whose z is eliminated."""
    entries = sum(contribution.stencil_size() for contribution in program.contributions) + program.A.matrix.size
    entries += 0 if program.P is None else program.P.matrix.size
    is_dear = cholesky.seconds > max(NEGLIGIBLE_SECONDS, 20 * SCATTERED * entries)
    return is_dear and squares < (len(program.c) + len(program.b)) ** 2 / 2


def _can_succeed(option: Option, first: Option) -> bool:
    affordable = option.seconds < max(AFFORDABLE_SECONDS, AFFORDABLE_RATIO * first.seconds)
    fits = option.memory + first.memory < SUCCESSOR_MEMORY * available_bytes()
    return affordable and fits and not option.shortage


def _placed(program: MatrixProgram, local: Option) -> Option:
    """The option as it runs on the cluster, if there is one and the matrix to factor is not empty."""
    cluster = scope.current.get()
    if cluster is None or not len(program.c) or (local.name == "qr" and not program.cone.size):
        return local
    from smcp.kkt.cluster.recovery import METHODS, Recovering

    method, workers = METHODS[local.name], cluster.workers
    count, needed = len(workers.addresses), method.worker_memory(program, workers)
    shortage = (
        f"the {method.name} KKT solver needs {in_units(needed)} on each of the cluster's {count} workers, and there "
        f"is room for {in_units(workers.room)}; try more workers, or a higher memory limit for them"
    )
    return Option(
        method.name,
        local.seconds / count,
        local.solve_seconds + HOP_SECONDS * method.hops(program, workers),
        method.client_memory(program),
        partial(Recovering, method, program, cluster),
        distributed=True,
        shortage=shortage if needed > workers.room else "",
    )


def _equality_flops(n: int, p: int) -> float:
    return 2 * n * n * p + 2 * n * p * p + p**3 / 3


def _cholesky(program: MatrixProgram) -> Option:
    n, p = len(program.c), len(program.b)
    seconds = sum(contribution.seconds for contribution in program.contributions) + FLOP * (
        n**3 / 3 + _equality_flops(n, p)
    )
    memory = 8 * ((1 + (program.P is not None)) * n * n + 4 * n * p + p * p)
    memory += int(sum(contribution.memory for contribution in program.contributions))
    solve = 2 * STREAMED * (n + p) ** 2
    return Option("cholesky", seconds + 5 * SCATTERED * n * n, solve, memory, partial(CholeskySolver, program))


def _qr(program: MatrixProgram) -> Option:
    n, p = len(program.c), len(program.b)
    rows = max(n, program.cone.size + p + (0 if program.P is None else n))
    seconds = FLOP * (3 * rows * n * n + _equality_flops(n, p)) + 30 * SCATTERED * rows * n
    memory = 8 * (2 * rows * n + n * n + 4 * n * p + p * p)
    return Option("qr", seconds, 4 * STREAMED * rows * n, memory, partial(QRSolver, program))


def _deflated(program: MatrixProgram, cholesky: Option) -> Option:
    n, rows = len(program.c), program.cone.size
    seconds = 2 * cholesky.seconds + DEFLATED * n * program.cone.seconds + FLOP * rows * (DEFLATED * n) ** 2
    memory = cholesky.memory + 16 * DEFLATED * n * (rows + n)
    return Option("deflated cholesky", seconds, cholesky.solve_seconds, memory, partial(DeflatedCholesky, program))


def _sparse(program: MatrixProgram) -> Option:
    solver = SparseSolver(program)
    eliminating = [contribution for contribution in program.contributions if contribution.eliminates]
    seconds = sum(
        min(contribution.seconds, 100 * SCATTERED * contribution.stencil_size()) for contribution in eliminating
    )
    seconds += 2 * FLOP * solver.ldl.flops + 20 * SCATTERED * (solver.ldl.size + solver.entries)
    memory = solver.ldl.memory + 40 * solver.entries
    option = Option("sparse", seconds, 4 * SCATTERED * solver.ldl.size, memory, lambda: solver)
    longer = 2 * seconds + 2 * EXTENDED * solver.ldl.flops
    extended = Option("extended sparse", longer, 4 * option.solve_seconds, 2 * memory, solver.in_extended_precision)
    return replace(option, extended=extended)
