"""Facial reduction on the side of Z, repeated until nothing changes (Borwein and Wolkowicz 1981).

A link is an x with Ax = 0, Px = 0 and c'x = 0, whose -Gx is semidefinite on the face that the links before it leave.
Every feasible Z is orthogonal to that matrix, which leaves a smaller face. With c'x < 0 no Z is feasible.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot
from smcp.algebra.nullspace import CANCELLED, clean_image, clean_product
from smcp.algebra.triangles import on_pattern, with_slack
from smcp.point import Point
from smcp.presolve._kernels.patterns import costless, diagonal_signs
from smcp.presolve.dominance import Feasibility, dominant_link
from smcp.presolve.exposure import OnFace, is_semidefinite, null_space, only_in_cones
from smcp.presolve.restriction import all_but, too_large_to_fill
from smcp.presolve.slack import least_length
from smcp.problem import Problem
from smcp.runtime import parallel
from smcp.scaling.zeros import is_noise

DENSEST_SIEVED = 2000  # entries of one matrix. A denser one is left to the rule in rules/faces.py


@dataclass(frozen=True, eq=False)
class Chain:
    """`problem` is the original on the last face, with all its variables."""

    problem: Problem
    links: tuple[Floats, ...] = ()
    stages: tuple[tuple[Problem, OnFace], ...] = ()  # for each link, the problem before it and the way from there
    depth: int = 0  # the number of links that cut a semidefinite block
    is_infeasible: bool = False  # then the last link has no stage

    def extended(self, seconds: float = 0.0, is_feasible: Feasibility | None = None) -> "Chain":
        """By the sieve, and by linear programs, for as long as each finds a link and its work fits in `seconds`."""
        chain = self
        while not chain.is_infeasible:
            parallel.checkpoint()
            link = _sieved(chain.problem, first=not chain.links)
            if link is None and seconds:
                link = _sieved_through_equalities(chain.problem)
            if link is None and seconds:
                link = dominant_link(chain.problem, seconds, is_feasible)
                is_feasible = None  # one link is often followed by another
            if link is None or (longer := chain._with(link)) is None:
                break
            chain = longer
        return chain

    def _with(self, link: Floats) -> "Chain | None":
        """None if the link exposes no clear face, or one that would be too dear to undo."""
        problem, cones = self.problem, self.problem.cones
        if dot(problem.c, link) < -CANCELLED * dot(abs(problem.c), abs(link)):
            return replace(self, links=(*self.links, link), is_infeasible=True)
        exposing = -clean_image(problem.G, link)
        diagonal, entries = exposing[cones.vector_rows :][cones.row == cones.col], exposing[cones.vector_rows :] != 0
        if (diagonal[np.append(cones.row[entries], cones.col[entries])] <= 0).any() or not exposing.any():
            return None
        face = null_space(problem, exposing, CANCELLED)
        if face.doubtful.any() or (too_large_to_fill(cones) & (face.widths < cones.semidefinite)).any():
            return None
        stage = OnFace(problem, face, np.flatnonzero(exposing[: cones.linear]))
        if len(stage.problem.h) == len(problem.h) and stage.problem.cones.order == cones.order:
            return None  # it has cut nothing off, and would be found again for ever
        return Chain(stage.problem, (*self.links, link), (*self.stages, (problem, stage)), self.depth + entries.any())

    def undo(self, point: Point, restore: bool, ray: bool = False) -> Point:
        """The original's point. To `restore` is to move x along each link until the slack is nearly semidefinite.

        Each link takes about the square root of the accuracy, so after a few the slack is better left as it is.
        """
        for (problem, stage), link in reversed(list(zip(self.stages, self.links, strict=False))):
            point, side = stage.undo(point), 0 * problem.h if ray else problem.h
            if restore:
                point = replace(point, x=point.x + _length(problem, side - problem.G @ point.x, link) * link)
            point = with_slack(problem, point, side - problem.G @ point.x)
        return point


def _sieved(problem: Problem, first: bool) -> Floats | None:
    """The variables whose own matrices are semidefinite (Zhu, Pataki and Tran-Dinh 2019).

    Before the first link, one whose cost proves infeasibility is a plain ray, which is left to the method.
    """
    cones, G, c = problem.cones, problem.G, problem.c
    if first and not (len(columns := costless(problem)) and np.count_nonzero(diagonal_signs(cones, G, columns))):
        return None
    lengths, link = G.indptr[1:] - G.indptr[:-1], np.zeros(len(c))
    free = only_in_cones(problem) & (lengths <= DENSEST_SIEVED)
    columns = np.flatnonzero(free & (c == 0) if first else free)
    link[columns] = -diagonal_signs(cones, G, columns)
    link[c * link > 0] = 0
    if not first:
        link[free & (lengths == 0)] = -np.sign(c[free & (lengths == 0)])
    for j in np.flatnonzero(link * (lengths > 1)):
        span = slice(G.indptr[j], G.indptr[j + 1])
        link[j] *= is_semidefinite(cones, G.indices[span], -link[j] * G.data[span])
    if not link.any():
        return None
    proving = np.flatnonzero(link * ~is_noise(c))
    if len(proving):
        return np.where(np.arange(len(c)) == proving[0], link / abs(c[proving[0]]), 0.0)
    link[c != 0] = 0
    return link / np.maximum(abs(G).max(axis=0).toarray().ravel(), 1e-300) if link.any() else None


def _sieved_through_equalities(problem: Problem) -> Floats | None:
    """The same, once each equality that has a variable of its own is solved for it.

    In the dual of a model with a matrix variable, that finds the equalities that are semidefinite in it.
    """
    A, width = problem.A, len(problem.c)
    private = np.flatnonzero((np.diff(A.indptr) == 1) & (np.diff(problem.G.indptr) <= 1))
    solved, first = np.unique(A.indices[A.indptr[private]], return_index=True)
    if not len(solved) or problem.P is not None:
        return None
    private = private[first]
    identity = sparse.eye_array(width, format="csc")
    solving = identity[:, private] @ sparse.diags_array(1 / A.data[A.indptr[private]]) @ A[solved]
    basis = sparse.csc_array(identity - solving)[:, np.flatnonzero(all_but(width, private))]
    G = clean_product(problem.G, basis).sorted_indices()
    c = clean_product(sparse.csc_array(problem.c[None]), basis).toarray().ravel()
    link = _sieved(replace(problem, c=c, G=G, A=clean_product(A, basis)), first=False)
    return None if link is None else basis @ link


def _length(problem: Problem, slack: Floats, link: Floats) -> float:
    """How far x must move along the link to bring the slack as near to its cone as it can."""
    cones, growth = problem.cones, -clean_image(problem.G, link)
    rows = np.flatnonzero(growth[: cones.linear])
    length = float((-slack[rows] / growth[rows]).max(initial=0))
    if not (growth[cones.vector_rows :].any() and np.isfinite(slack).all()):
        return length
    return max(length, least_length(on_pattern(cones, slack), on_pattern(cones, growth)))
