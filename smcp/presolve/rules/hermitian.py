"""Recognise the blocks that are real embeddings [R -I; I R], and put Hermitian cones in their place."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.algebra.completions import completed_entries
from smcp.algebra.filling import whole
from smcp.algebra.hermitian import Embedding
from smcp.algebra.triangles import entry_columns, index_blocks, lookup, on_pattern
from smcp.point import Point
from smcp.presolve.mirrors import fingerprints
from smcp.presolve.reduction import Step, counted
from smcp.presolve.restriction import Restriction
from smcp.problem import Cones, Family, Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import natural_groups


class Packing:
    """Every entry (row, col) in the lower triangles of some blocks, with its `slot` in the Hermitian cones' rows.

    It is `sign` times that row over `factor`, which is sqrt(2) off the diagonal.
    """

    def __init__(self, cones: Cones, blocks: Indices) -> None:
        local = whole(Cones(semidefinite=cones.semidefinite[blocks]))
        embedding = Embedding(local.semidefinite, np.arange(len(blocks)))
        self.indices = ranges(cones.block_start[blocks], local.semidefinite)
        self.row = self.indices[local.row]
        self.col = self.indices[local.col]
        self.block = index_blocks(local)[local.col]

        i, j, unit = embedding.places(local.row, local.col)  # in the Hermitian matrices
        self.leaders = tuple(self.indices[embedding.first[index]] for index in (i, j))
        self.sign = unit.real + unit.imag
        self.factor = np.where(i == j, 1, math.sqrt(2))
        self.sizes = embedding.orders**2

        first = offsets(embedding.orders)[self.block]
        i, j = i - first, j - first
        order = embedding.orders[self.block]
        self.slot = offsets(self.sizes)[self.block] + np.where(unit.real, i + j * order, j + i * order)

    def summed(self, values: Floats) -> Floats:
        return np.bincount(self.slot, self.sign * values).astype(float, copy=False)


def to_hermitian_cones(problem: Problem, candidates: Indices) -> Step | None:
    """For those of these blocks that are embeddings. Each cone has one scale, so its indices are balanced here."""
    cones = problem.cones
    packing = Packing(cones, candidates)
    prints = lookup(on_pattern(cones, fingerprints(problem)), packing.row, packing.col)[0]
    unlike = packing.sign * packing.summed(prints)[packing.slot] != 2 * prints
    blocks = np.delete(candidates, np.flatnonzero(np.bincount(packing.block[unlike])))
    if not len(blocks):
        return None
    if unlike.any():
        packing = Packing(cones, blocks)

    constraints = Constraints.of(problem)
    roots = np.sqrt(natural_groups(constraints)[constraints.indices])
    scale = roots[packing.leaders[0]] * roots[packing.leaders[1]]
    forward = packing.factor * scale / 2  # for the slack
    backward = packing.factor / scale  # for the multiplier

    place, stored = lookup(on_pattern(cones, np.arange(len(problem.h), dtype=float)), packing.row, packing.col)
    coordinates = packing.slot[stored], place[stored].astype(np.intp)
    T = sparse.csc_array(((packing.sign * forward)[stored], coordinates), shape=(packing.sizes.sum(), len(problem.h)))
    restriction = Restriction(problem, indices=packing.indices)
    rest = restriction.problem
    kept = np.flatnonzero(restriction.kept_indices)
    split = cones.vector_rows  # where the new cones' rows go
    G = sparse.csc_array(sparse.vstack([rest.G[:split], T @ problem.G, rest.G[split:]], format="csc")).sorted_indices()
    h = np.concatenate([rest.h[:split], T @ problem.h, rest.h[split:]])
    others = (*cones.others, Family("hermitian", packing.sizes))

    def joined(lower: sparse.csc_array, vector: Floats, weight: Floats) -> sparse.csc_array:
        row = np.append(kept[lower.indices], packing.row)
        col = np.append(kept[entry_columns(lower)], packing.col)
        values = np.append(lower.data, packing.sign * vector[split + packing.slot] / (2 * weight))
        return sparse.csc_array((values, (row, col)), shape=(cones.order, cones.order))

    def undo(point: Point, ray: bool) -> Point:
        S = joined(point.S, point.s, forward)
        Z = joined(point.Z, point.z, backward)
        return Point(point.x, point.y, point.s[:split], point.z[:split], S, Z, point.partial)

    def carry(point: Point) -> Point:
        s = packing.summed(forward * lookup(point.S, packing.row, packing.col)[0])
        z = packing.summed(backward * completed_entries(point, packing.row, packing.col))
        return replace(restriction.carry(point), s=np.append(point.s, s), z=np.append(point.z, z))

    reduced = replace(rest, G=G, h=h, cones=replace(rest.cones, others=others))
    return Step(reduced, undo, f"took {counted(len(blocks), 'block')} as Hermitian", carry=carry)
