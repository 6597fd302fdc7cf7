"""The blocks as the splitting method takes them: dense, or as their cliques if those are much cheaper to project."""

from dataclasses import replace

import numpy as np

from chompack import CliqueTree
from chompack.arrays import Indices, Mask
from chompack.caching import cached
from smcp.methods.blocks.cliques import Costs, merged
from smcp.methods.blocks.partition import Partition, connected, partition, sparse_pattern
from smcp.methods.blocks.representation import SMALLEST_HERMITIAN, Representation
from smcp.methods.splitting import parameters as p
from smcp.presolve import Reduction
from smcp.presolve.mirrors import fingerprints
from smcp.presolve.rules.conversion import conversion_step
from smcp.runtime.costs import projection_seconds

COSTS = Costs(block=4e-6, entry=120e-9, cube=0.12e-9, element=0, factor=0, flop=0)  # for merging


class ProjectedBlocks(Representation):
    conversion = None

    @cached
    def _components(self) -> tuple[Indices, Indices, Mask]:
        return connected(self.original.cones)

    @property
    def _orders(self) -> Indices:
        return self._components[1]

    @cached
    def cliques(self) -> CliqueTree | None:
        cones = self.original.cones
        if cones.others or p.CLIQUE_GAIN * len(cones.row) > (self._orders**2).sum() / 2:
            return None
        tree = CliqueTree(sparse_pattern(cones, np.ones(cones.order, bool)))
        tree = merged(tree, COSTS) if self.settings.merge else tree
        pays = p.CLIQUE_GAIN * projection_seconds(_clique_orders(tree)).sum() < projection_seconds(self._orders).sum()
        return tree if pays else None

    @cached
    def orders(self) -> np.ndarray:
        """Of the blocks to project."""
        return self._orders if self.cliques is None else _clique_orders(self.cliques)

    @cached
    def seem_hermitian(self) -> Mask:
        """Of `orders`, at a glance: the two halves of an embedding [R -I; I R] begin with the same two entries."""
        problem, cones = self.original, self.original.cones
        seem = np.zeros(len(self.orders), bool)
        even = (cones.semidefinite >= 2 * SMALLEST_HERMITIAN) & (cones.semidefinite % 2 == 0)
        if self.converts or not (problem.embedded and even.any()):
            return seem
        first, order = cones.block_start[:-1][even], cones.semidefinite[even]
        component = self._components[0][first]
        top, middle = np.searchsorted(cones.col, [first, first + order // 2])
        prints = fingerprints(problem)[cones.vector_rows :]
        alike = (prints[top] == prints[middle]) & (prints[top + 1] == prints[middle + 1])
        seem[component] = alike & (self._orders[component] == order)
        return seem

    @property
    def converts(self) -> bool:
        return self.cliques is not None

    @cached
    def reduction(self) -> Reduction:
        if (tree := self.cliques) is None:
            return self.with_hermitian_cones(np.arange(self.original.cones.order))
        return Reduction(self.original).then(lambda problem: conversion_step(problem, tree))

    @cached
    def direct(self) -> Partition:
        return partition(self.original, replace(self.settings, method="symmetric"))

    @cached
    def partition(self) -> Partition:
        return partition(self.reduction.problem, replace(self.settings, method="symmetric"))


def _clique_orders(tree: CliqueTree) -> np.ndarray:
    return np.diff(tree.supernode_start) + np.diff(tree.separator_start)
