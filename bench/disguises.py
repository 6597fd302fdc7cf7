"""Seeded changes to an SDPA problem that leave its optimal value as it is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

import smcp
from chompack.arrays import Floats, Indices, offsets
from smcp.formats.layout import Layout

Generator = np.random.Generator


@dataclass(frozen=True)
class Listing:
    """What an SDPA file lists. Blocks and their indices count from 0, and the matrix 0 is the constant one."""

    c: Floats
    sizes: Indices
    matrix: Indices
    block: Indices
    i: Indices
    j: Indices
    value: Floats

    @classmethod
    def of(cls, problem: smcp.Problem) -> "Listing":
        cones, layout = problem.cones, Layout(problem.block_sizes)
        entries = sparse.coo_array(sparse.hstack([sparse.csc_array(problem.h[:, np.newaxis]), problem.G]))
        row, col = (np.r_[: cones.linear, index + cones.linear][entries.row] for index in (cones.row, cones.col))
        return cls(problem.c, layout.sizes, entries.col.astype(np.intp), *layout.locate(row, col), -entries.data)

    def write(self, path: Path) -> Path:
        columns = self.matrix, self.block + 1, self.i + 1, self.j + 1, self.value
        entries = zip(*(column.tolist() for column in columns), strict=True)
        lines = [[len(self.c)], [len(self.sizes)], self.sizes.tolist(), self.c.tolist(), *entries]
        path.write_text("".join(" ".join(map(repr, line)) + "\n" for line in lines))
        return path

    def at_both_ends(self, per_index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Given a value for each index of each block, those of every entry's row and column."""
        start = offsets(abs(self.sizes))[self.block]
        return per_index[start + self.i], per_index[start + self.j]


def repeated(old: Listing, rng: Generator) -> Listing:
    """A quarter of the constraints are stated twice."""
    chosen = np.sort(rng.choice(len(old.c), len(old.c) // 4 + 1, replace=False))
    copied = np.flatnonzero(np.isin(old.matrix, chosen + 1))
    both = np.r_[: len(old.value), copied]
    matrix = np.r_[old.matrix, len(old.c) + 1 + np.searchsorted(chosen + 1, old.matrix[copied])]
    return Listing(
        np.r_[old.c, old.c[chosen]], old.sizes, matrix, old.block[both], old.i[both], old.j[both], old.value[both]
    )


def constraints_scaled(old: Listing, rng: Generator) -> Listing:
    """Each constraint is multiplied by a factor from 1e-5 to 1e5."""
    factor = 10 ** rng.uniform(-5, 5, len(old.c))
    return replace(old, c=old.c * factor, value=old.value * np.r_[1, factor][old.matrix])


def indices_scaled(old: Listing, rng: Generator) -> Listing:
    """Each row and its column are multiplied by a factor from 1e-2 to 1e2."""
    row, col = old.at_both_ends(10 ** rng.uniform(-2, 2, abs(old.sizes).sum()))
    return replace(old, value=old.value * row * col)


def padded(old: Listing, rng: Generator) -> Listing:
    """Empty constraints come first and last, an empty block first, and an empty diagonal block last."""
    first, last, order, diagonal = rng.integers(1, 6, 4)
    c, sizes = np.pad(old.c, (first, last)), np.r_[order, old.sizes, -diagonal]
    return replace(old, c=c, sizes=sizes, matrix=old.matrix + first * (old.matrix > 0), block=old.block + 1)


def permuted(old: Listing, rng: Generator) -> Listing:
    """The constraints, the blocks and each block's indices are shuffled."""
    matrix, block = rng.permutation(len(old.c)), rng.permutation(len(old.sizes))
    i, j = old.at_both_ends(np.concatenate([rng.permutation(order) for order in abs(old.sizes)]))
    c, sizes = old.c[np.argsort(matrix)], old.sizes[np.argsort(block)]
    return Listing(c, sizes, np.r_[0, matrix + 1][old.matrix], block[old.block], i, j, old.value)


def everything(old: Listing, rng: Generator) -> Listing:
    for change in (repeated, padded, constraints_scaled, indices_scaled, permuted):
        old = change(old, rng)
    return old


DISGUISES: dict[str, Callable[[Listing, Generator], Listing]] = {
    change.__name__.replace("_", "-"): change
    for change in (repeated, constraints_scaled, indices_scaled, padded, permuted, everything)
}
