"""A semidefinite cone's contribution to the Schur complement."""

from functools import partial
from typing import Protocol

import numpy as np
from scipy import sparse

from chompack import CliqueTree, Hessian
from chompack._kernels.hessian import LANE_COUNT
from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.caching import cached
from chompack.numeric.storage import layout_of
from smcp.cones.protocol import Contribution, Stencil
from smcp.cones.schur._kernels.assembler import Assembler
from smcp.cones.schur.entrywise import EntrywiseBlocks, suits
from smcp.cones.schur.rows import add_factored
from smcp.cones.schur.short_blocks import ShortBlocks, is_short
from smcp.cones.schur.techniques import Blocks, Groups, Technique
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP, SCATTERED

NAMES = {
    Technique.TERMS: "entrywise or low rank",
    Technique.HESSIAN: "by Hessian products",
    Technique.PRODUCT: "sparse times dense",
    Technique.FACTORED: "factored",
}


class Scaling(Protocol):
    @property
    def hessian(self) -> Hessian: ...


def _factor_columns(scaling: Scaling, source: Floats, target: Floats, seconds: float) -> None:
    """target = R source, half of the columns in each thread."""
    kernel = scaling.hessian._kernel
    half = (source.shape[1] + LANE_COUNT) // (2 * LANE_COUNT) * LANE_COUNT
    if not parallel.splits(seconds / 2):
        return kernel.apply_many(source, target)
    first, second = (partial(kernel.apply_many, source[:, k], target[:, k]) for k in (slice(half), slice(half, None)))
    parallel.both(first, second, seconds / 2)


def _stencil_size(rows: Indices, variables: Indices) -> int:
    return int(np.where(is_short(rows, variables), rows**2 * variables, variables**2).sum())


class DenseContribution(Contribution):
    """For data that is dense on the pattern: R(G)' R(G), with R vectorised across the constraints."""

    def __init__(self, tree: CliqueTree, G: Floats) -> None:
        self.tree, self.blocks, self.G, (rows, columns) = tree, Blocks.of(tree), G, G.shape
        self.factor_seconds = columns * float(self.blocks.batched_seconds.sum())
        self.seconds = self.factor_seconds + FLOP * rows * columns**2
        self.memory = float(G.nbytes)

    @cached
    def _scaled_rows(self) -> Floats:
        return np.empty(self.G.shape)

    def write_factored(self, rows: Floats, scaling: Scaling) -> None:
        _factor_columns(scaling, self.G, rows, self.factor_seconds)

    def add_to(self, M: Floats, scaling: Scaling) -> None:
        self.write_factored(self._scaled_rows, scaling)
        add_factored(M, self._scaled_rows)

    def stencil_size(self) -> int:
        return _stencil_size(self.blocks.size, np.full_like(self.blocks.size, self.G.shape[1]))

    @cached
    def _sparse(self) -> "SparseContribution":
        return SparseContribution(self.tree, sparse.csc_array(self.G))

    def stencil(self) -> Stencil:
        return self._sparse.stencil()

    def stencil_values(self, scaling: Scaling) -> Floats:
        return self._sparse.stencil_values(scaling)

    def describe(self) -> str:
        return "factored"


class SparseContribution(Contribution):
    """For sparse data: each constraint in each block by its own technique, all in one compiled call."""

    def __init__(self, tree: CliqueTree, G: sparse.csc_array, leading: int | None = None, dense: bool = False) -> None:
        self.dense = dense  # whether every block is
        self.tree, self.G, self.groups = tree, G, Groups(tree, G, leading)
        self.seconds = self.groups.seconds
        self.memory = 8.0 * (2 * self.groups.room + 2 * self.groups.inverse_room + 2 * tree.size + 6 * G.nnz)
        self.counts = np.diff(self.groups.block_group)

    @cached
    def _assemblers(self) -> tuple[Assembler, Assembler]:
        return Assembler(layout_of(self.tree), self.groups), Assembler(layout_of(self.tree), self.groups)

    def _assemble(self, scaling: Scaling, target: Floats, base: Indices, stride: Indices, slot: Indices) -> None:
        """Where two threads could write the same entry, the second fills a target of its own, if that is cheap."""
        kernel, (first, second), shared = scaling.hessian._kernel, self._assemblers, self.groups.own_columns
        if not parallel.splits(self.seconds / 2 - (0 if shared else 2 * SCATTERED * len(target))):
            return first.add(kernel, target, base, stride, slot, 0, 1, parallel.checkpoint)
        other = target if shared else np.zeros(len(target))
        parallel.both(
            partial(first.add, kernel, target, base, stride, slot, 0, 2, parallel.checkpoint),
            partial(second.add, kernel, other, base, stride, slot, 1, 2, parallel.checkpoint),
            self.seconds,
        )
        if not shared:
            target += other

    def add_to(self, M: Floats, scaling: Scaling) -> None:
        base, stride = np.zeros_like(self.counts), np.full_like(self.counts, len(M))
        self._assemble(scaling, M.reshape(-1, order="F"), base, stride, self.groups.constraint)

    def write_factored(self, rows: Floats, scaling: Scaling) -> None:
        rows[:] = 0
        rows[self.G.indices, np.repeat(np.arange(self.G.shape[1]), np.diff(self.G.indptr))] = self.G.data
        _factor_columns(scaling, rows, rows, rows.shape[1] * float(self.groups.blocks.batched_seconds.sum()))

    def stencil_size(self) -> int:
        return _stencil_size(self.groups.blocks.size, self.counts)

    @cached
    def _split(self) -> "tuple[ShortBlocks, SparseContribution] | None":
        """The short blocks, if there are any, and the contribution of the others."""
        short = is_short(self.groups.blocks.size, self.counts)
        if not short.any():
            return None
        blocks = ShortBlocks(self.groups.blocks, short, self.G)
        return blocks, SparseContribution(self.tree, blocks.rest)

    @cached
    def _local(self) -> tuple[Indices, Indices]:
        """Where each block's own square matrix starts, and each group's place in it."""
        return offsets(self.counts**2), ranges(np.zeros_like(self.counts), self.counts)

    def stencil(self) -> Stencil:
        """A dense square for each block, on the constraints that touch it, unless the block is short."""
        if self._split:
            short, rest = self._split[0].stencil, self._split[1].stencil()
            return Stencil(np.append(short.row, rest.row), np.append(short.col, rest.col), short.signs)
        constraint, size = self.groups.constraint, np.repeat(self.counts, self.counts)
        first = np.repeat(self.groups.block_group[:-1], self.counts)
        return Stencil(constraint[ranges(first, size)], np.repeat(constraint, size), np.zeros(0))

    def stencil_values(self, scaling: Scaling) -> Floats:
        if self._split:
            return np.append(self._split[0].values(scaling.hessian), self._split[1].stencil_values(scaling))
        base, slot = self._local
        values = np.zeros(base[-1])
        self._assemble(scaling, values, base, self.counts, slot)
        return values

    def elements(self) -> EntrywiseBlocks | None:
        return EntrywiseBlocks(self.groups) if self.dense and suits(self.groups) else None

    def describe(self) -> str:
        counts = np.bincount(self.groups.technique, minlength=len(Technique))
        return ", ".join(f"{counts[technique]} {NAMES[technique]}" for technique in Technique if counts[technique])
