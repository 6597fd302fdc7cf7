"""The cliques that a conversion would use, and what an iteration on them would cost."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack import CliqueTree
from chompack._kernels.merging import chain_twins
from chompack.arrays import Indices, ranges
from smcp.algebra.triangles import entry_columns
from smcp.errors import InputError
from smcp.methods.blocks._kernels import cliques as kernel
from smcp.methods.blocks.partition import DISSECTION_SECONDS, Partition, iteration_seconds, sparse_pattern
from smcp.problem import Problem
from smcp.runtime.memory import available_bytes, in_units
from smcp.settings import Settings


class Costs(NamedTuple):
    """Seconds an iteration. A clique of order W has E = W (W + 1)/2 entries, of which its separator has U.

    With R constraints that span the separator, its front in the KKT matrix has the order F = E + R and hands on
    V = U + R. The clique costs

        block + entry E + cube W^3 + element (E^2 + V^2)/2 + factor (F^2 - V^2)/2 + flop (F^3 - V^3)/3,

    without `block` if it is a scalar.
    """

    block: float = 10e-6
    entry: float = 0.5e-6
    cube: float = 2.5e-9
    element: float = 2.5e-9
    factor: float = 6e-9
    flop: float = 0.05e-9


COSTS = Costs()
DOUBLES = Costs(block=0, entry=80, cube=0, element=0.7, factor=1.3, flop=0)  # the memory, by the same formula
OVERHEAD = 0.7e-3  # converting and analysing, spread over the iterations: at least,
NONZERO = 60e-9  # and for each nonzero of the data
HOPELESS = 3  # neither merging nor another ordering gains this factor
NARROW = 20  # on cliques up to this order, nested dissection gains nothing


@dataclass(frozen=True)
class ConversionCost:
    """A conversion against the plan without one, whose time is infinite if the user has barred it."""

    tree: CliqueTree
    ordering: str
    spanning: int  # the most constraints that span one separator
    seconds: float  # a lower bound, if that is enough to decide against it
    memory: float
    direct_seconds: float
    chosen: bool

    def check_memory(self) -> None:
        if self.memory > (limit := available_bytes()):
            need = f"the conversion needs {in_units(self.memory)} and there is {in_units(limit)}"
            largest = self.tree.statistics.largest_clique
            raise InputError(f"{need}, as it has a clique of order {largest:,}; try the method 'auto'")

    def summary(self) -> dict[str, Any]:
        return {
            "chosen": self.chosen,
            "seconds": self.seconds,
            "direct_seconds": self.direct_seconds if self.direct_seconds < math.inf else None,
            "memory_bytes": int(self.memory),
            "ordering": self.ordering,
            "spanning": self.spanning,
            **vars(self.tree.statistics),
        }


def conversion_cost(problem: Problem, settings: Settings, direct: Partition | None) -> ConversionCost:
    """Embed all the blocks. Without a `direct` plan to compare with, the conversion is chosen."""
    limit = math.inf if direct is None else iteration_seconds(problem, direct)
    room = available_bytes()
    pattern = sparse_pattern(problem.cones, np.ones(problem.cones.order, bool))
    rest = OVERHEAD + NONZERO * problem.G.nnz + COSTS.entry * (problem.cones.vector_rows + len(problem.b))

    def by(ordering: str) -> ConversionCost:
        tree = CliqueTree(pattern, ordering)
        if settings.merge and rest + _total(tree, COSTS) < HOPELESS * limit:
            tree = merged(tree, COSTS)
        may_win = direct is None or rest + _total(tree, COSTS) < limit
        spanning = _spanning(problem, tree) if may_win else None
        seconds = rest + _total(tree, COSTS, spanning)
        memory = 8 * _total(tree, DOUBLES, spanning)
        return ConversionCost(
            tree=tree,
            ordering=ordering,
            spanning=0 if spanning is None else int(spanning.max()),
            seconds=seconds,
            memory=memory,
            direct_seconds=limit,
            chosen=direct is None or (memory < room and seconds < limit),
        )

    try:
        first = by("amd" if settings.ordering == "auto" else settings.ordering)
    except ImportError as error:
        raise InputError(str(error)) from None
    is_wide = first.tree.statistics.largest_clique > NARROW
    if settings.ordering == "auto" and is_wide and DISSECTION_SECONDS < first.seconds < HOPELESS * limit:
        with suppress(ImportError):
            return min(first, by("metis"), key=lambda cost: cost.seconds)
    return first


def _total(tree: CliqueTree, costs: Costs, spanning: Indices | None = None) -> float:
    rows = np.zeros(len(tree), np.intp) if spanning is None else spanning
    return kernel.total_cost(np.diff(tree.supernode_start), np.diff(tree.separator_start), rows, costs)


def merged(tree: CliqueTree, costs: Costs) -> CliqueTree:
    """Each union of cliques is the one that eliminating its first index makes, once that is joined to all the rest."""
    separator = np.diff(tree.separator_start)
    parent = chain_twins(tree.parent, tree.separator_start, tree.separators)
    top = kernel.merged_tops(parent, np.diff(tree.supernode_start), separator, costs)  # of each clique's union
    tops = np.flatnonzero(top == np.arange(len(top)))
    if len(tops) == len(tree):
        return tree
    union = top[tree.supernode_of_column]  # of each index
    order = np.argsort(union, kind="stable")
    first_place = np.searchsorted(union[order], np.arange(len(top))).clip(max=tree.order - 1)
    first = order[first_place]  # of each union, by its top

    # A union has its own indices, and those of its top's separator.
    shared = tree.separators[ranges(tree.separator_start[tops], separator[tops])]
    member = np.append(np.arange(tree.order), shared)
    centre = first[np.append(union, np.repeat(tops, separator[tops]))]
    edges = tree.permutation[member], tree.permutation[centre]
    stars = sparse.coo_array((np.ones(len(member), bool), edges), (tree.order, tree.order))
    return CliqueTree(stars, tree.permutation[order])


def _spanning(problem: Problem, tree: CliqueTree) -> Indices:
    """How many constraints have entries on both sides of each separator, and how many other rows tie such together.

    One that lies in several components is counted up to their roots.
    """
    cones, G = problem.cones, problem.G
    clique, home = _cliques_of_entries(problem, tree)
    count = kernel.crossings(tree.parent, np.asarray(G.indptr, np.intp), clique)
    if cones.vector_rows or len(problem.b) or problem.P is not None:
        for rows in (G[: cones.vector_rows], problem.A, problem.P):
            if rows is not None:
                ties = sparse.csr_array(rows)
                count += kernel.crossings(tree.parent, np.asarray(ties.indptr, np.intp), home[ties.indices])
    return count


def _cliques_of_entries(problem: Problem, tree: CliqueTree) -> tuple[Indices, Indices]:
    """The clique that each entry of G is taken from, and each constraint's lowest one, its home. -1 stands for none.

    An entry may be taken from any clique that holds it, so all that can be are taken from their constraint's home.
    """
    cones, G = problem.cones, problem.G
    earlier = np.minimum(tree.inverse_permutation[cones.row], tree.inverse_permutation[cones.col])
    owner = tree.supernode_of_column[earlier]
    is_scalar = np.bincount(np.append(cones.row, cones.col)) == 2
    owner[is_scalar[cones.col]] = -1  # it is a slack like any other
    clique = np.append(np.full(cones.vector_rows, -1), owner)[G.indices]

    inside = np.flatnonzero(clique >= 0)
    constraint = entry_columns(G)[inside]
    home = np.full(G.shape[1], len(tree))
    np.minimum.at(home, constraint, clique[inside])

    entry = G.indices[inside] - cones.vector_rows
    first = tree.permutation[tree.supernode_start[home[constraint]]]  # its column has all the indices of the home
    held = (tree.locate(cones.row[entry], first) >= 0) & (tree.locate(cones.col[entry], first) >= 0)
    clique[inside[held]] = home[constraint[held]]
    home[home == len(tree)] = -1
    return clique, home
