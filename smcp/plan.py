"""Everything that is decided before the first iteration: reductions, cones, embedding and KKT solver."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chompack import CliqueTree
from chompack.numeric.storage import layout_of
from smcp.embedding import Embedding
from smcp.equilibration import Scales, equilibrate
from smcp.errors import InputError
from smcp.kkt.choice import Choice, choose
from smcp.memory import available_bytes, in_units
from smcp.partition import Partition, partition
from smcp.presolve import Reduction, presolve
from smcp.problem import Problem
from smcp.settings import Settings

VECTORS = 45  # how many vectors of the cone's size are alive at the peak of an iteration
FACTORS = 4  # and how many factorisations
RETRY_SECONDS = 1.0  # the most that an iteration may cost in a second attempt with dense blocks


@dataclass(frozen=True, eq=False)
class Plan:
    """Each stage is computed when it is first needed."""

    problem: Problem
    settings: Settings
    faces: bool = True  # whether presolve may remove a face

    @cached_property
    def reduction(self) -> Reduction:
        """A starting point belongs to the problem as it stands, so with one there is no presolve."""
        if self.settings.start is not None or not self.settings.presolve:
            return Reduction(self.problem)
        if self.settings.method != "barrier":
            return presolve(self.problem, faces=self.faces)
        reduction = presolve(
            self.problem, faces=False
        )  # the barrier method takes no equalities, nor any that this makes
        return Reduction(self.problem) if len(reduction.problem.b) and reduction.certificate is None else reduction

    @cached_property
    def partition(self) -> Partition:
        return partition(self.reduction.problem, self.settings)

    @cached_property
    def embedding(self) -> Embedding:
        """The barrier method's parameters are absolute, so it sees the problem unscaled."""
        reduced = self.reduction.problem
        scales = Scales.none(reduced) if self.settings.method == "barrier" else equilibrate(reduced)
        return Embedding(reduced, self.partition, scales)

    @cached_property
    def kkt(self) -> Choice:
        return choose(self.embedding.program, self.settings.kkt)

    @property
    def method(self) -> str:
        if self.settings.method != "auto":
            return self.settings.method
        return "chordal" if self.partition.chordal_tree.order else "symmetric"

    def sturdier(self) -> "Plan | None":
        """A plan to try when this one has stalled, if one is in reach: exact reductions only, and dense blocks."""
        settings = self.settings
        if settings.method == "auto" and self.method == "chordal" and self.partition.seconds["dense"] < RETRY_SECONDS:
            settings = replace(settings, method="symmetric")
        if settings.start is not None:
            settings = replace(settings, start=None)
        if settings is self.settings and all(step.exact for step in self.reduction.steps):
            return None
        return Plan(self.problem, settings, faces=False)

    @cached_property
    def cone_memory(self) -> float:
        trees = self.partition.dense_tree, self.partition.chordal_tree
        rows = self.reduction.problem.cones.vector_rows + len(self.partition.scalar)
        return 8.0 * (VECTORS * rows + sum(map(_doubles, trees)))

    @cached_property
    def memory(self) -> float:
        """The estimated peak, in bytes."""
        return 32.0 * self.problem.G.nnz + self.cone_memory + self.kkt.first.memory

    def check_memory(self) -> None:
        """Refuse a plan that cannot fit, before its large arrays exist."""
        limit, settings = available_bytes(), self.settings
        if self.cone_memory > limit:
            way_out = (
                "; try the method 'auto'"
                if settings.method == "symmetric"
                else "; try the ordering 'metis', or more memory"
            )
            raise InputError(f"the cones need {in_units(self.cone_memory)} and there is {in_units(limit)}{way_out}")
        if self.memory > limit:
            way_out = (
                "; try fewer constraints, or more memory" if settings.kkt == "auto" else "; try the KKT solver 'auto'"
            )
            share = f"{in_units(self.kkt.first.memory)} of it for the {self.kkt.first.name} KKT solver"
            raise InputError(
                f"the solve needs {in_units(self.memory)}, {share}, and there is {in_units(limit)}{way_out}"
            )

    def summary(self) -> dict[str, Any]:
        """The plan in plain values, as `smcp info --json` prints it."""
        if self.reduction.certificate is not None:
            return {"presolve": self.reduction.notes, "method": "presolve"}
        parts, kkt, program = self.partition, self.kkt, self.embedding.program
        dense_orders, tree = np.diff(parts.dense_tree.supernode_start), parts.chordal_tree
        return {
            "presolve": self.reduction.notes,
            "method": self.method,
            "scalar_blocks": len(parts.scalar),
            "dense_blocks": {"count": len(dense_orders), "largest": int(dense_orders.max(initial=0))},
            "chordal_blocks": {
                "count": int(np.count_nonzero(tree.parent < 0)),
                "order": tree.order,
                "ordering": parts.ordering,
                **vars(tree.statistics),
            },
            "block_seconds": parts.seconds,
            "kkt": kkt.first.name,
            "kkt_fallback": kkt.successor.name if kkt.successor else None,
            "kkt_options": {
                option.name: {"seconds": option.seconds, "memory_bytes": int(option.memory)}
                for option in (kkt.first, *kkt.rejected)
            },
            "schur": {
                cone.name: share.describe() for cone, share in zip(program.cone.cones, program.shares, strict=True)
            },
            "memory_bytes": int(self.memory),
        }


def _doubles(tree: CliqueTree) -> int:
    layout = layout_of(tree)
    factor = layout.panel_size + layout.inverse_size + layout.root_size // 2
    return VECTORS * tree.size + FACTORS * factor + 2 * (layout.front_size + layout.scratch_size) + 14 * len(tree)
