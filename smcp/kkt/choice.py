"""Choose a KKT solver by its estimated time an iteration, and those that take over if it loses accuracy."""

import math
from collections.abc import Iterator
from functools import partial
from pkgutil import resolve_name

from chompack.caching import cached
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.cluster import scope
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Draft, Successor
from smcp.kkt.registry import SOLVERS, Kind, Option, eliminated_entries
from smcp.runtime.memory import available_bytes, in_units

CALL_SECONDS = 1e-4  # what a corrector costs beside its arithmetic
AFFORDABLE_SECONDS = 5.0  # accuracy is worth a successor that takes this long,
AFFORDABLE_RATIO = 20  # or this many times as long as the solver that it replaces
SUCCESSOR_MEMORY = 1 / 8  # of what is available, for both solvers, as the plan's estimate leaves a successor out
STOPGAP_SECONDS = 5e-3  # before a QR that is dearer than this, the first solver's stopgap is tried
DRAFT_SECONDS = 5e-3  # a draft is tried if it saves this much of a factorisation,
DRAFT_FRACTION = 0.1  # and this fraction of the time that forming and factoring take
HOP_SECONDS = 5e-3  # from the end of one task on a cluster to the start of one that waits for it


class Choice:
    """A solver that is `wanted` by name has no successors. In a solve with a cluster, the dense solvers run on it.

    No successor takes longer than `dearest`, and none is in double-double arithmetic unless `may_extend`.
    """

    def __init__(self, program: MatrixProgram, wanted: str, dearest: float = math.inf, may_extend: bool = True) -> None:
        self.program = program
        self.is_free = wanted == "auto"
        self.dearest = dearest
        self.may_extend = may_extend
        self._options: dict[Kind, Option] = {}
        self.first = self._fastest() if self.is_free else self._option(SOLVERS[wanted])

    def _option(self, kind: Kind) -> Option:
        if kind not in self._options:
            self._options[kind] = _placed(self.program, kind)
        return self._options[kind]

    def _fastest(self) -> Option:
        """An option is worked out only if its bound is below the best time so far."""
        bounds = {kind: kind.least_seconds(self.program) for kind in SOLVERS.values() if kind.least_seconds}
        if scope.current.get():
            bounds |= {kind: 0.0 for kind in bounds if kind.on_cluster}
        first, *others = sorted(bounds, key=bounds.__getitem__)
        best = self._option(first)
        for kind in others:
            if bounds[kind] < (math.inf if best.shortage else best.seconds):
                best = min(best, self._option(kind), key=lambda option: (bool(option.shortage), option.seconds))
        return best

    @property
    def rejected(self) -> list[Option]:
        kinds = [kind for kind in SOLVERS.values() if not kind.analyses or kind in self._options]
        return [option for option in map(self._option, kinds) if option is not self.first] if self.is_free else []

    @cached
    def successors(self) -> list[Option]:
        """Each takes over if the one before loses accuracy."""
        if not self.is_free:
            return []
        first = self.first
        orthogonal = [self._option(kind) for kind in SOLVERS.values() if kind.is_accurate]
        seconds = min(option.seconds for option in orthogonal)
        accurate = [option for option in (*orthogonal, first.extended) if option and self._can_succeed(option)]
        # A matrix cone's term has lost its accuracy before it is factored, which more digits cannot mend.
        if first.extended and not eliminated_entries(self.program):
            accurate.sort(key=lambda option: option.seconds)
        chosen = accurate[:1]
        if first.stopgap and seconds > STOPGAP_SECONDS and self._can_succeed(stopgap := first.stopgap()):
            chosen.insert(0, stopgap)
        allowed = [option for option in chosen if option.seconds <= self.dearest]
        return [option for option in allowed if self.may_extend or option is not first.extended]

    @property
    def has_room_for_qr(self) -> bool:
        options = [self._option(kind) for kind in SOLVERS.values() if kind.is_accurate]
        return any(option.memory < available_bytes() and not option.shortage for option in options)

    def _can_succeed(self, option: Option) -> bool:
        affordable = option.seconds < max(AFFORDABLE_SECONDS, AFFORDABLE_RATIO * self.first.seconds)
        fits = option.memory + self.first.memory < SUCCESSOR_MEMORY * available_bytes()
        return affordable and fits and not option.shortage

    def _makers(self) -> Iterator[Successor]:
        yield from (Successor(option.make, option.seconds / self.first.seconds) for option in self.successors)

    @cached
    def corrector_seconds(self) -> float:
        return 3 * self._product_seconds + self.first.solve_seconds + CALL_SECONDS

    @property
    def iteration_seconds(self) -> float:
        """Of the arithmetic in a factorisation and one corrector."""
        return self.first.seconds + self.corrector_seconds - CALL_SECONDS

    @cached
    def _product_seconds(self) -> float:
        """Of a solve, outside the factors."""
        return 3 * self.program.cone.seconds + self.program.product_seconds

    def solver(self, may_draft: bool = False) -> Refined:
        first = self.first
        solver = first.make()
        draft = None
        if may_draft and first.draft and first.draft_saving > max(DRAFT_SECONDS, DRAFT_FRACTION * first.seconds):
            draft = Draft(first.draft(solver), first.draft_saving / self.corrector_seconds / 2)
        concurrent = 0.0 if first.distributed else self._product_seconds
        return Refined(self.program, solver, self._makers(), concurrent, first.seconds / self.corrector_seconds, draft)


def _placed(program: MatrixProgram, kind: Kind) -> Option:
    """The option as it runs on the cluster, if there is one and the matrix to factor is not empty."""
    local = kind.option(program)
    cluster = scope.current.get()
    if cluster is None or not kind.on_cluster or not len(program.c):
        return local
    from smcp.kkt.cluster.recovery import Recovering

    method = resolve_name(kind.on_cluster)
    if method.traits.orthogonal and not program.cone.size:
        return local
    workers = cluster.workers
    count = len(workers.addresses)
    needed = method.worker_memory(program, workers)
    shortage = (
        f"the {method.name} KKT solver needs {in_units(needed)} on each of the cluster's {count} workers, and there "
        f"is room for {in_units(workers.room)}; try more workers, or a higher memory limit for them"
    )
    latency = HOP_SECONDS * method.hops(program, workers)
    return Option(
        method.name,
        local.seconds / count,
        local.solve_seconds + latency,
        method.client_memory(program),
        partial(Recovering, method, program, cluster),
        distributed=True,
        latency=latency,
        shortage=shortage if needed > workers.room else "",
    )
