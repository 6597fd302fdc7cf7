"""The one problem form: minimise x'Px/2 + c'x + offset subject to Gx + s = h, Ax = b, s in K."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ones, ranges
from chompack.caching import cached

ROUNDED_BY = 2.0**-49  # sixteen roundings: twice what any reader or builder makes


def _no_indices() -> Indices:
    return np.zeros(0, np.intp)


class Family(NamedTuple):
    """Cones of one kind, in consecutive rows. The kind is its key in `dims` and in `smcp.cones.registry`."""

    kind: str
    sizes: Indices
    parameters: Floats | None = None  # one for each cone

    def subset(self, kept: NDArray[np.bool_]) -> "Family":
        return Family(self.kind, self.sizes[kept], None if self.parameters is None else self.parameters[kept])


@dataclass(frozen=True, eq=False)
class Cones:
    """The cone K, and what each row of G and h stands for.

    The *vector rows* come first: the linear ones, the second-order cones, then the other families. Then comes one
    row for each entry (row[k], col[k]) of the block-diagonal matrix that the semidefinite blocks make together.
    These entries are the aggregate pattern: row >= col, sorted by column and then by row, the whole diagonal present.
    Values are plain matrix entries, so an inner product counts the off-diagonal ones twice.
    """

    linear: int = 0
    second_order: Indices = field(default_factory=_no_indices)  # sizes
    semidefinite: Indices = field(default_factory=_no_indices)  # orders
    row: Indices = field(default_factory=_no_indices)
    col: Indices = field(default_factory=_no_indices)
    others: tuple[Family, ...] = ()

    @property
    def families(self) -> list[Family]:
        """Those of the vector rows, in order. A linear row is a cone of size 1."""
        linear = Family("l", ones(self.linear).astype(np.intp))
        return [family for family in (linear, Family("q", self.second_order), *self.others) if len(family.sizes)]

    @cached
    def cone_start(self) -> Indices:
        """The first row of each cone that follows the linear rows, and then the number of vector rows."""
        if not (len(self.second_order) or self.others):
            return np.array([self.linear], np.intp)
        sizes = np.concatenate([(self.linear,), self.second_order, *[family.sizes for family in self.others]])
        return offsets(sizes)[1:]

    @cached
    def vector_rows(self) -> int:
        return int(self.cone_start[-1])

    @cached
    def rows_before_blocks(self) -> int:
        """In the user's vectors the semidefinite blocks come after so many rows, and before the other families."""
        return int(self.cone_start[len(self.second_order)])

    @property
    def owners(self) -> Indices:
        """The number of each vector row's cone, where a linear row is one too."""
        sizes = np.diff(self.cone_start)
        return np.append(np.arange(self.linear), self.linear + np.repeat(np.arange(len(sizes)), sizes))

    @property
    def vector_cones(self) -> int:
        return self.linear + len(self.cone_start) - 1

    @cached
    def block_start(self) -> Indices:
        """Each semidefinite block's first index in the block-diagonal matrix, then that matrix's order."""
        return offsets(self.semidefinite)

    @cached
    def order(self) -> int:
        """The order of the block-diagonal matrix."""
        return sum(self.semidefinite.tolist())

    @cached
    def is_dense(self) -> bool:
        """Whether the pattern fills every block."""
        return not self.order or 2 * len(self.row) == int(self.semidefinite.dot(self.semidefinite)) + self.order

    @cached
    def multiplicity(self) -> Floats:
        """How often each row counts in an inner product: twice off the diagonal of a matrix, else once."""
        multiplicity = ones(self.vector_rows + len(self.row))
        if len(self.row):
            multiplicity[self.vector_rows :][self.row != self.col] = 2.0
        return multiplicity


class Stated(NamedTuple):
    """A file's vectors on the two sides: one from x, and one from y followed by the vector rows of z."""

    of_x: sparse.csr_array
    of_multipliers: sparse.csr_array
    matrix_constraints: int = 0  # so many blocks come before those of the file's matrix variables


@dataclass(frozen=True, eq=False)
class Problem:
    """A cone program. `smcp.read` and the builders make one; `smcp.solve` takes it.

    G and A have sorted indices and neither duplicates nor explicit zeros. A has no rows when there are no
    equalities. P holds both triangles.
    """

    c: Floats
    G: sparse.csc_array
    h: Floats
    cones: Cones
    A: sparse.csc_array
    b: Floats
    P: sparse.csc_array | None = None
    offset: float = 0.0
    # The user stated the dual, min h'z s.t. G'z + A'y = -c, z in K*: results exchange the words primal and dual.
    standard: bool = False
    # The SDPA block sizes in the file's order. Negative ones share out the linear rows.
    blocks: tuple[int, ...] | None = None
    # The last so many second-order cones were stated as rotated ones, and (u, v) became (u + v, u - v)/sqrt(2).
    rotated: int = 0
    # The user maximises: results have the opposite values.
    maximise: bool = False
    # If the data was complex, the numbers of the semidefinite blocks that hold a Hermitian R + iI as [R -I; I R].
    hermitian: tuple[int, ...] | None = None
    # Whether any block may be of that form, so that a method should look for it.
    embedded: bool = False
    # If a file's variables are not those above, the maps that give them.
    stated: Stated | None = None
    # Whether G and h were rounded on their way from the stated data. An entry of a block is then within ROUNDED_BY of
    # itself, and one in the first two rows of a second-order cone within that share of the two together.
    rounded: bool = False
    # If the data differs from what was stated in any other way, how. No bound is then proved.
    altered: str = ""

    def objectives_as_stated(self, primal: float, dual: float) -> tuple[float, float]:
        """From the values of the side of x and of the side of z."""
        primal, dual = (-dual, -primal) if self.standard else (primal, dual)
        return (-primal, -dual) if self.maximise else (primal, dual)

    @property
    def block_sizes(self) -> tuple[int, ...]:
        """The linear and semidefinite cones as SDPA blocks."""
        if self.blocks is not None:
            return self.blocks
        diagonal = (-self.cones.linear,) if self.cones.linear else ()
        return diagonal + tuple(self.cones.semidefinite.tolist())

    @property
    def block_indices(self) -> tuple[Indices, Indices]:
        """Where the linear rows, and the indices of the semidefinite blocks, lie in the matrix of all those blocks."""
        sizes = np.array(self.block_sizes, np.intp)
        start = offsets(abs(sizes))[:-1]
        return ranges(start[sizes < 0], -sizes[sizes < 0]), ranges(start[sizes > 0], sizes[sizes > 0])

    def __repr__(self) -> str:
        cones = self.cones
        parts = [f"{len(self.c)} {'constraint' if self.standard else 'variable'}{'s' * (len(self.c) != 1)}"]
        if len(self.b):
            nouns = ("free variable", "free variables") if self.standard else ("equality", "equalities")
            parts.append(f"{len(self.b)} {nouns[len(self.b) > 1]}")
        if cones.linear:
            parts.append(f"{cones.linear} linear")
        if len(cones.second_order):
            parts.append(f"{len(cones.second_order)} second-order")
        parts += [f"{len(family.sizes)} of the kind {family.kind!r}" for family in cones.others]
        if len(cones.semidefinite):
            bound = "up to " if np.ptp(cones.semidefinite) else ""
            parts.append(f"{len(cones.semidefinite)} semidefinite of order {bound}{cones.semidefinite.max()}")
        if self.P is not None:
            parts.append("quadratic objective")
        return f"<Problem: {', '.join(parts)}>"


def same_sizes(first: Problem, second: Problem) -> bool:
    """Whether a point of one is a point of the other. Their patterns may differ."""
    one, other = first.cones, second.cones
    return (
        (len(first.c), len(first.b), one.linear) == (len(second.c), len(second.b), other.linear)
        and np.array_equal(one.cone_start, other.cone_start)
        and [family.kind for family in one.others] == [family.kind for family in other.others]
        and np.array_equal(one.semidefinite, other.semidefinite)
    )
