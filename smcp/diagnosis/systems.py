"""The constraints of a `Problem`, in the form that it was stated in."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, maxima, offsets
from smcp.algebra.triangles import index_blocks, lookup
from smcp.cones import registry
from smcp.diagnosis.conflict import Item
from smcp.diagnosis.filtering import feasibility
from smcp.driver.solve import solve
from smcp.point import Point
from smcp.problem import Cones, Problem


class Rows:
    """An inequality form. Its members are the equalities, the linear rows, the other cones, and the blocks."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        cones = problem.cones
        self.kinds = [("equality", len(problem.b))]
        self.kinds += [(registry.KINDS[family.kind].name, len(family.sizes)) for family in cones.families]
        self.kinds += [("semidefinite", len(cones.semidefinite))]
        self.size = sum(count for _, count in self.kinds)
        cone = np.append(cones.owners, cones.vector_cones + index_blocks(cones)[cones.col])
        self.owner = np.append(np.arange(len(problem.b)), len(problem.b) + cone)  # of each row of A, and then of G
        self.matrix = sparse.csr_array(sparse.vstack([problem.A, problem.G]))
        self.side = np.append(problem.b, problem.h)
        self.scale = _largest(self.matrix, self.owner, self.size)

    def is_feasible(self, members: Indices, settings: dict[str, Any]) -> bool | None:
        return feasibility(solve(self._part(members), **settings), settings)

    def multipliers(self, members: Indices, widths: Floats, settings: dict[str, Any]) -> Floats:
        """Maximise 1/t, with x/t for variables, as t may be below the tolerance. An equality is two linear rows."""
        part = self._part(members)
        width = np.zeros(self.size)
        width[members] = widths * self.scale[members]
        owner = self.owner[width[self.owner] > 0]
        owner = np.append(owner[: len(part.b)], owner)
        cones = replace(part.cones, linear=part.cones.linear + 2 * len(part.b))
        relief = width[owner] * registry.identity(cones)
        h = np.concatenate([-part.b, part.b, part.h])
        G = sparse.hstack([sparse.vstack([-part.A, part.A, part.G]), sparse.csc_array(-h[:, None])])
        count = G.shape[1]
        A = sparse.csc_array((0, count))
        elastic = Problem(-np.eye(1, count, count - 1)[0], _canonical(G), relief, cones, A, np.zeros(0))
        z = _multiplier(cones, solve(elastic, **settings)._point)
        return abs(np.bincount(owner, relief * z, self.size))[members].astype(float)

    def items(self, members: Indices) -> list[Item]:
        starts = offsets(np.array([count for _, count in self.kinds], np.intp))
        parts = np.split(np.sort(members), np.searchsorted(np.sort(members), starts[1:-1]))
        found = zip(self.kinds, starts, parts, strict=False)
        return [Item(name, (own - first).tolist(), name) for (name, _), first, own in found if len(own)]

    def terms(self, point: Point) -> Floats:
        """The size of each member's term in a certificate: its multiplier times its largest coefficient."""
        z = np.append(point.y, _multiplier(self.problem.cones, point))
        return np.sqrt(np.bincount(self.owner, z * z, self.size)) * self.scale

    def _part(self, members: Indices) -> Problem:
        """These constraints alone, on the variables that they have, with no objective."""
        chosen = np.zeros(self.size, bool)
        chosen[members] = True
        rows = chosen[self.owner]
        equalities = int(chosen[: len(self.problem.b)].sum())
        matrix = self.matrix[np.flatnonzero(rows)]
        matrix = matrix[:, np.union1d(matrix.indices, np.arange(min(matrix.shape[1], 1)))]
        b, h = np.split(self.side[rows], [equalities])
        cones = _some_cones(self.problem.cones, chosen[len(self.problem.b) :])
        return Problem(
            np.zeros(matrix.shape[1]), _canonical(matrix[equalities:]), h, cones, _canonical(matrix[:equalities]), b
        )


class Columns:
    """A standard form. Its members are the equalities, and its variable stays in its cone."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size = len(problem.c)
        self.scale = _largest(
            sparse.csr_array(sparse.vstack([problem.A, problem.G]).T), np.arange(self.size), self.size
        )

    def is_feasible(self, members: Indices, settings: dict[str, Any]) -> bool | None:
        return feasibility(solve(self._part(members), **settings), settings)

    def multipliers(self, members: Indices, widths: Floats, settings: dict[str, Any]) -> Floats:
        """Minimise c'x subject to -Gx in K, Ax = 0, |x| <= u and a weighted sum of u that is at most 1."""
        part = self._part(members)
        count = len(members)
        weights = widths * self.scale[members]
        each = sparse.eye_array(count)
        total = sparse.csc_array(weights[None, :])
        blocks: list[list[Any]] = [[None, total], [each, -each], [-each, -each], [part.G, None]]
        G = sparse.block_array(blocks)
        A = sparse.hstack([part.A, sparse.csc_array(part.A.shape)])
        cones = replace(part.cones, linear=part.cones.linear + 2 * count + 1)
        least = Problem(
            np.append(part.c, np.zeros(count)), _canonical(G), np.eye(1, G.shape[0])[0], cones, _canonical(A), part.b
        )
        return abs(solve(least, **settings)._point.x[:count]) * weights

    def items(self, members: Indices) -> list[Item]:
        return [Item("equality", np.sort(members).tolist(), "equality")]

    def terms(self, point: Point) -> Floats:
        return abs(point.x) * self.scale

    def _part(self, members: Indices) -> Problem:
        problem = self.problem
        G = _canonical(problem.G[:, members])
        A = _canonical(problem.A[:, members])
        h = np.zeros(len(problem.h))
        return Problem(problem.c[members], G, h, problem.cones, A, np.zeros(len(problem.b)), standard=True)


def _largest(matrix: sparse.csr_array, owner: Indices, count: int) -> Floats:
    """The largest entry in each member's rows, or 1 if it has none."""
    largest = maxima(owner.repeat(np.diff(matrix.indptr)), abs(matrix.data), count)
    return np.where(largest > 0, largest, 1.0)


def _some_cones(cones: Cones, chosen: Mask) -> Cones:
    linear, second_order, *others, blocks = np.split(
        chosen, np.cumsum([cones.linear, len(cones.second_order), *(len(family.sizes) for family in cones.others)])
    )
    families = tuple(family.subset(kept) for family, kept in zip(cones.others, others, strict=True) if kept.any())
    indices = blocks[index_blocks(cones)]
    number = np.cumsum(indices) - 1
    inside = indices[cones.col]
    row = number[cones.row[inside]]
    col = number[cones.col[inside]]
    return Cones(int(linear.sum()), cones.second_order[second_order], cones.semidefinite[blocks], row, col, families)


def _multiplier(cones: Cones, point: Point) -> Floats:
    return np.append(point.z, lookup(point.Z, cones.row, cones.col)[0])


def _canonical(matrix: Any) -> sparse.csc_array:
    columns = sparse.csc_array(matrix)
    columns.eliminate_zeros()
    return columns.sorted_indices()
