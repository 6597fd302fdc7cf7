"""Split the semidefinite blocks into connected components, and make each scalar, dense or chordal by its cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack import CliqueTree, MergeCosts
from chompack.arrays import Floats, Indices, offsets
from chompack.caching import cached
from chompack.numeric.storage import layout_of
from smcp._kernels.screening import components
from smcp.cones import registry
from smcp.cones.protocol import Cone
from smcp.errors import InputError
from smcp.problem import Cones, Problem
from smcp.runtime import kept
from smcp.runtime.costs import FLOP, SCATTERED
from smcp.settings import Settings

SMALLEST_CHORDAL = 40  # below this order a dense block costs too little to save anything
MORE_ITERATIONS = 0.3  # the price of leaving the symmetric cones,
MORE_FACTORISATIONS = 0.7  # where repeated correctors make a dear Schur complement go further
PASSES_PER_ITERATION = 45  # an iteration on a chordal block, in Cholesky factorisations by `MergeCosts`
DENSE_ITERATION = 60  # and on a dense block, in order^3 operations
DISSECTION_SECONDS = 0.5  # an iteration this costly repays a second ordering
PAIR = 2 * SCATTERED  # a constraint with a nonzero of another, in the Schur complement
SCHUR_FLOP = FLOP / 2  # in its factorisation, which runs at the machine's peak
FEW_BLOCKS, FEW_ENTRIES = 50, 2000

CONE_COSTS = MergeCosts(
    call=450, column=40, front=0.6, flop=0.08, factor=0.008, entry=12
)  # without the Schur complement
NO_BLOCKS = CliqueTree.from_blocks([])


@dataclass(frozen=True, eq=False)
class Partition:
    """The indices of the block-diagonal matrix in each kind of cone. A tree numbers its indices in the order given."""

    scalar: Indices
    dense: Indices
    dense_tree: CliqueTree
    chordal: Indices
    chordal_tree: CliqueTree
    ordering: str
    seconds: dict[str, float]  # an iteration on the sparse components, if all were dense and if all were chordal
    is_as_stated: bool = False  # whether every block is a dense one, with the problem's own rows

    @classmethod
    def of_dense_blocks(cls, orders: Sequence[int] | Indices, ordering: str = "") -> "Partition":
        nothing = np.zeros(0, np.intp)
        tree = CliqueTree.from_blocks(orders)
        return cls(nothing, np.arange(tree.order), tree, nothing, NO_BLOCKS, ordering, {"dense": 0.0, "chordal": 0.0})

    @cached
    def cones(self) -> list[Cone]:
        trees = (registry.DENSE, self.dense_tree), (registry.CHORDAL, self.chordal_tree)
        return [kind(tree) for kind, tree in trees if tree.size]

    @cached
    def doubles(self) -> tuple[int, int, int]:
        """Of a vector, of a factorisation, and of the rest."""
        trees = [tree for tree in (self.dense_tree, self.chordal_tree) if tree.size]
        layouts = [layout_of(tree) for tree in trees]
        factor = sum(layout.panel_size + layout.inverse_size + layout.root_size // 2 for layout in layouts)
        rest = sum(2 * (layout.front_size + layout.scratch_size) + 14 * layout.count for layout in layouts)
        return sum(tree.size for tree in trees), factor, rest

    @cached
    def call_seconds(self) -> float:
        """The time of a typical BLAS call on the largest clique. Dense blocks make theirs without halving."""
        dense, chordal = (tree.statistics.largest_clique for tree in (self.dense_tree, self.chordal_tree))
        return FLOP * max(4 * dense**3, chordal**3 / 4)


def connected(cones: Cones) -> tuple[Indices, Indices, NDArray[np.bool_]]:
    """The component of each index, and of each component its order and whether it is sparse."""
    least = components(cones.row, cones.col, cones.order)
    component = (np.cumsum(least == np.arange(cones.order)) - 1)[least]
    order = np.bincount(component)
    return component, order, np.bincount(component[cones.col], minlength=len(order)) < order * (order + 1) // 2


def has_sparse(problem: Problem) -> bool:
    return bool(connected(problem.cones)[2].any())


def iteration_seconds(problem: Problem, parts: Partition) -> float:
    """Roughly, with the Schur complement, and weighted by the greater number of iterations on chordal cones."""
    cones, G, component = problem.cones, problem.G, connected(problem.cones)[0]
    owner = component[cones.col]
    entries = sparse.csc_array(G[cones.vector_rows :]) if cones.vector_rows else G
    shape = component.max() + 1, G.shape[1]
    touches = sparse.csc_array((np.ones(entries.nnz), owner[entries.indices], entries.indptr.copy()), shape)
    touches.sum_duplicates()
    m, nonzeros = (np.bincount(touches.indices, w, shape[0]).astype(float) for w in (None, touches.data))
    dense = SCHUR_FLOP * shape[1] ** 3 / 3 + 5 * SCATTERED * shape[1] ** 2
    seconds = min(dense, (FLOP * m**3 + 30 * SCATTERED * m**2).sum())  # its factorisation, whole or by components
    seconds += (m * np.minimum(PAIR * nonzeros, FLOP * m * np.bincount(owner))).sum()
    seconds += _dense_seconds(np.diff(parts.dense_tree.supernode_start), CONE_COSTS).sum()
    seconds += _seconds(parts.chordal_tree, CONE_COSTS).sum()
    return float(seconds * (1 + MORE_ITERATIONS * (parts.chordal_tree.order > 0)))


def pattern_of(cones: Cones) -> list[Any]:
    """All that tells two of them apart."""
    others = [part for family in cones.others for part in family]
    return [cones.linear, cones.second_order, cones.semidefinite, cones.row, cones.col, *others]


def partition(problem: Problem, settings: Settings) -> Partition:
    cones = problem.cones
    if len(cones.semidefinite) <= FEW_BLOCKS and len(cones.row) <= FEW_ENTRIES and cones.is_dense:
        orders = tuple(cones.semidefinite.tolist())
        if 1 not in orders:
            return _of_small_blocks(orders, _ordering(settings))
    pattern = *pattern_of(cones), problem.G.indptr, settings.method, settings.ordering, settings.merge
    return kept.borrowed("partition", pattern, partial(_by_components, problem, settings))


@lru_cache(16)
def _of_small_blocks(orders: tuple[int, ...], ordering: str) -> Partition:
    """These are remembered, as making one takes longer than solving on it."""
    return replace(Partition.of_dense_blocks(orders, ordering), is_as_stated=True)


def _ordering(settings: Settings) -> str:
    return "amd" if settings.ordering == "auto" else settings.ordering


def _by_components(problem: Problem, settings: Settings) -> Partition:
    component, order, incomplete = connected(problem.cones)
    by_cost = settings.method == "auto"
    is_chordal = incomplete & (settings.method != "symmetric") & (order >= (SMALLEST_CHORDAL if by_cost else 0))

    tree, ordering = _embed(problem, is_chordal[component], settings)
    costs = _merge_costs(problem)
    seconds = {
        "dense": float(_dense_seconds(order[is_chordal], costs).sum()),
        "chordal": float(_seconds(tree, costs).sum()),
    }
    if by_cost and tree.order:
        indices = np.flatnonzero(is_chordal[component])
        owner = component[indices[tree.permutation[tree.supernode_start[:-1]]]]
        chordal_seconds = np.bincount(owner, _seconds(tree, costs), len(order)).astype(float)
        cheaper = _cheaper(chordal_seconds, order, is_chordal, problem)
        if (is_chordal & ~cheaper).any():
            is_chordal &= cheaper
            tree, ordering = _embed(problem, is_chordal[component], settings)

    is_dense = ~is_chordal & (order > 1)
    dense = np.flatnonzero(is_dense[component])
    return Partition(
        scalar=np.flatnonzero(order[component] == 1),
        dense=dense[np.argsort(component[dense], kind="stable")],
        dense_tree=CliqueTree.from_blocks(order[is_dense]),
        chordal=np.flatnonzero(is_chordal[component]),
        chordal_tree=tree,
        ordering=ordering,
        seconds=seconds,
        is_as_stated=problem.cones.is_dense and bool(is_dense.all()),
    )


def _cheaper(chordal: Floats, order: Indices, candidates: NDArray[np.bool_], problem: Problem) -> NDArray[np.bool_]:
    """The components that cost less as chordal cones; none, if the saving would not pay for more iterations."""
    dense = _dense_seconds(order, _merge_costs(problem))
    cheaper = candidates & (chordal < dense)
    touching = min(np.count_nonzero(np.diff(problem.G.indptr)), problem.G.nnz / np.count_nonzero(candidates))
    schur = FLOP * touching**3 / 3 + SCATTERED * touching * problem.G.nnz / 20  # roughly, and the same either way
    price = MORE_ITERATIONS * np.where(cheaper, chordal, dense).sum() + MORE_FACTORISATIONS * schur
    return cheaper & ((dense - chordal)[cheaper].sum() > price)


def _entries_per_row(problem: Problem) -> float:
    """How many constraints touch an entry of the pattern, on average."""
    return problem.G.nnz / max(1, problem.G.shape[0])


def _merge_costs(problem: Problem) -> MergeCosts:
    """With data that is dense on the pattern, each entry of fill is one more row of the factored Schur complement."""
    columns = len(problem.c)
    dense_data = _entries_per_row(problem) > 0.02 * columns
    row_seconds = columns * (FLOP * columns + 10e-9) if dense_data else 0.0
    return replace(CONE_COSTS, entry=CONE_COSTS.entry + 1e9 * row_seconds / PASSES_PER_ITERATION)


def _seconds(tree: CliqueTree, costs: MergeCosts) -> Floats:
    """An iteration's time on each supernode."""
    return PASSES_PER_ITERATION * 1e-9 * tree.costs(costs)


def _dense_seconds(order: Indices, costs: MergeCosts) -> Floats:
    n = order.astype(float)
    per_entry = PASSES_PER_ITERATION * 1e-9 * costs.entry
    return DENSE_ITERATION * FLOP * n**3 + per_entry * n * n / 2


def _embed(problem: Problem, chosen: NDArray[np.bool_], settings: Settings) -> tuple[CliqueTree, str]:
    """The tree of the chosen indices, and the name of its ordering."""
    ordering = _ordering(settings)
    if not chosen.any():
        return NO_BLOCKS, ordering
    pattern = sparse_pattern(problem.cones, chosen)
    costs = _merge_costs(problem)
    merge = bool(settings.merge) and costs
    try:
        tree = CliqueTree(pattern, ordering, merge)
    except ImportError as error:
        raise InputError(str(error)) from None
    if settings.ordering == "auto" and _seconds(tree, costs).sum() > DISSECTION_SECONDS and tree.statistics.fill:
        try:
            dissected = CliqueTree(pattern, "metis", merge)
        except ImportError:
            return tree, ordering
        if _seconds(dissected, costs).sum() < _seconds(tree, costs).sum():
            return dissected, "metis"
    return tree, ordering


def sparse_pattern(cones: Cones, chosen: NDArray[np.bool_]) -> sparse.csc_array:
    local, kept, order = np.cumsum(chosen) - 1, chosen[cones.col], np.count_nonzero(chosen)
    start = offsets(np.bincount(cones.col, minlength=cones.order)[chosen])
    return sparse.csc_array((np.ones(start[-1], bool), local[cones.row[kept]], start), shape=(order, order))
