"""A face that holds every feasible Z. Then Z = V Z' V', and the variables that this makes dependent go."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, dot
from smcp._kernels.compressed import Compressed
from smcp.algebra.filling import completed_multiplier, filled
from smcp.algebra.nullspace import CANCELLED, clean_product
from smcp.algebra.triangles import entry_columns, index_blocks
from smcp.point import Point
from smcp.presolve.exposure import Face, OnFace, only_in_cones, orthogonal_face
from smcp.presolve.hidden.inward import inward
from smcp.presolve.hidden.ranges import Range
from smcp.presolve.hidden.restoring import Redundancy, lengths, margin_price, nearest_complement, redundancy
from smcp.presolve.reduction import Step
from smcp.presolve.restriction import Restriction, all_but
from smcp.presolve.slack import recomputed_slack
from smcp.problem import Problem
from smcp.runtime import memory

# Of the change of basis, for each entry of the new data.
SECONDS_AN_ENTRY, BYTES_AN_ENTRY = 4e-7, 250


def confine_multiplier(problem: Problem, exposed: Range, link: Floats, note: str, seconds: float) -> Step | None:
    """`link` is the x whose -Gx exposes the face. None if the change of basis would take more than so many seconds."""
    face = _face(problem, exposed)
    vanishing = _vanishing(problem, face, exposed.rows)
    entries = _entries_on_face(problem, face, vanishing)
    if SECONDS_AN_ENTRY * entries > seconds or BYTES_AN_ENTRY * entries > memory.available_bytes() / 2:
        return None
    confined = OnFace(problem, face, exposed.rows, vanishing)
    on_face = confined.problem
    parts = [part for part in (on_face.G, on_face.A, on_face.P) if part is not None]
    dependent = redundancy(parts, on_face.c)
    independent = Restriction(on_face, variables=dependent.columns)
    restorer = _Restorer(problem, exposed, link, _directions(len(problem.c), vanishing, dependent))

    def undo(point: Point, ray: bool) -> Point:
        return restorer.restored(confined.undo(independent.undo(point)), ray)

    def carry(point: Point) -> Point:
        point = confined.carry(point)
        return independent.carry(replace(point, x=dependent.without(point.x)))

    return Step(independent.problem, undo, note, exact=False, carry=carry)


def _face(problem: Problem, exposed: Range) -> Face:
    cones = problem.cones
    factors = []
    for each in exposed.blocks:
        support = np.flatnonzero(each.basis.any(axis=1))
        factors.append((cones.block_start[each.block] + support, each.basis[support]))
    support = np.concatenate([np.zeros(0, np.intp), *(indices for indices, _ in factors)])
    return orthogonal_face(problem, support, factors, np.zeros(len(cones.semidefinite), bool))


def _vanishing(problem: Problem, face: Face, rows: Indices) -> Indices:
    """The variables that cost nothing and have V'G_jV = 0, as two random points v v' of the face show."""
    cones = problem.cones
    G = Compressed(problem.G)
    rng = np.random.default_rng(0)
    vanishes = only_in_cones(problem) & (problem.c == 0)
    for _ in range(2):
        v = face.basis @ rng.standard_normal(face.basis.shape[1])
        z = np.append(
            rng.uniform(1, 2, cones.vector_rows) * all_but(cones.vector_rows, rows), v[cones.row] * v[cones.col]
        )
        z *= cones.multiplicity
        vanishes &= abs(G.transpose(z)) <= CANCELLED * G.column_terms(z)
    return np.flatnonzero(vanishes)


def _entries_on_face(problem: Problem, face: Face, vanishing: Indices) -> float:
    """A bound on those of the other V'G_jV. An entry (i, j) makes as many as rows i and j of V have, multiplied."""
    cones = problem.cones
    lengths = np.diff(face.basis.indptr).astype(float)
    made = np.append(np.ones(cones.vector_rows), lengths[cones.row] * lengths[cones.col])
    counts = np.bincount(entry_columns(problem.G), made[problem.G.indices], len(problem.c))
    counts[vanishing] = 0
    return float(np.minimum(counts, cones.vector_rows + (face.widths**2).sum() / 2).sum())


def _directions(width: int, vanishing: Indices, dependent: Redundancy) -> sparse.csc_array:
    """Of x, along which the slack does not change on the face."""
    identity = sparse.eye_array(width, format="csc")
    others = identity[:, np.flatnonzero(all_but(width, vanishing))]
    return sparse.csc_array(sparse.hstack([identity[:, vanishing], others @ dependent.directions], format="csc"))


class _Restorer:
    def __init__(self, problem: Problem, exposed: Range, link: Floats, directions: sparse.csc_array) -> None:
        self.problem = problem
        self.exposed = exposed
        self.link = link
        self.directions = directions
        self.whole = filled(problem)
        self.moves = -clean_product(self.whole.G, directions)
        self.inward = inward(problem, of_slack=True)

    def restored(self, point: Point, ray: bool) -> Point:
        """With x moved, and the slack recomputed wherever that changes it."""
        problem, whole, exposed = self.problem, self.whole, self.exposed
        cones = whole.cones
        side = 0.0 if ray else whole.h
        Z = completed_multiplier(cones, point)
        x = point.x + self.directions @ nearest_complement(cones, exposed, Z, side - whole.G @ point.x, self.moves)
        direction = None if ray else self.inward
        price = margin_price(cones, direction, Z, dot(problem.c, x) + problem.offset, problem.h)
        d, t = lengths(cones, exposed, side - whole.G @ x, price)
        x += t * self.link
        rows = exposed.rows
        changed = np.isin(index_blocks(cones), [each.block for each in exposed.blocks])
        if d and direction is not None:
            x = (x + d * direction.coefficients) / (1 + d * direction.tau)
            rows = np.arange(cones.linear)
            changed[:] = True

        slack = (0.0 if ray else problem.h) - problem.G @ x
        s = point.s.copy()
        s[rows] = np.maximum(slack[rows], 0.0)
        return replace(point, x=x, s=s, S=recomputed_slack(problem.cones, point.S, slack, changed))
