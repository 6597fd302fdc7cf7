"""A face that holds every feasible slack: S U = 0, for a basis U of the exposing matrix's range.

U is the identity at its pivots. Given S U = 0, the slack is semidefinite if it is so without those indices, so they go.
S U = 0 is either implied by the equalities, or joins them as E (h - Gx) = 0. Its multipliers l then add E'l to Z.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from chompack.arrays import Floats, Mask, dot, norm
from smcp.algebra.filling import completed_multiplier, filled, positions, whole
from smcp.algebra.nullspace import clean_image, clean_product
from smcp.algebra.triangles import lookup, on_pattern
from smcp.point import Point
from smcp.presolve._kernels.stacks import stacked, transposed
from smcp.presolve.hidden.inward import inward
from smcp.presolve.hidden.ranges import BlockRange, Range
from smcp.presolve.hidden.restoring import lengths, margin_price, nearest_complement, redundancy, redundancy_seconds
from smcp.presolve.hidden.squares import block_square
from smcp.presolve.reduction import Step
from smcp.presolve.restriction import Restriction, all_but
from smcp.problem import Cones, Problem
from smcp.runtime import memory

# Of stating the new equalities and finding the dependent ones, for each entry.
SECONDS_AN_ENTRY, BYTES_AN_ENTRY = 2e-7, 150


def drop_pivots(problem: Problem, exposed: Range, note: str) -> Step:
    """If the equalities imply S U = 0. The multiplier comes back with zeros, and is as good as it was.

    A start keeps its y, which suits the new Z only if the old one was zero at the pivots.
    """
    cones = problem.cones
    restriction = Restriction(problem, rows=exposed.rows, indices=exposed.pivots(cones))
    V = _null_basis(cones, exposed)

    def undo(point: Point, ray: bool) -> Point:
        return replace(restriction.undo(point), S=_congruent(cones, V, point.S))

    def carry(point: Point) -> Point:
        Z = _congruent(whole(restriction.problem.cones), V.T, _completed(cones, point))
        return replace(restriction.carry(point), Z=Z, factor=None)

    return Step(restriction.problem, undo, note, carry=carry)


def confine_slack(problem: Problem, exposed: Range, y: Floats, note: str, seconds: float) -> Step | None:
    """`y` goes with the exposing matrix. None if the new equalities would take more than so many seconds."""
    full = filled(problem)
    cones = full.cones
    entries = _equality_entries(full, exposed)
    equalities = len(problem.b) + len(exposed.rows) + sum(each.basis.size for each in exposed.blocks)
    if SECONDS_AN_ENTRY * entries + redundancy_seconds(equalities) > seconds:
        return None
    if BYTES_AN_ENTRY * entries > memory.available_bytes() / 2:
        return None
    E = _annihilator(cones, exposed)
    A = stacked([problem.A, clean_product(E, full.G)])
    b = np.append(problem.b, clean_image(E, full.h))
    dependent = redundancy([transposed(A)], b)
    restriction = Restriction(
        replace(problem, A=A, b=b), equalities=dependent.columns, rows=exposed.rows, indices=exposed.pivots(cones)
    )
    V = _null_basis(cones, exposed)
    old = len(problem.b)
    spreading = sparse.csc_array(sparse.diags_array(1 / cones.multiplicity) @ E.T)
    direction = inward(problem, of_slack=False)
    residual = norm(full.G.T @ (cones.multiplicity * exposed.matrix) + problem.A.T @ y)
    moves = clean_product(spreading, dependent.directions[old:])

    def undo(reduced: Point, ray: bool) -> Point:
        point = restriction.undo(reduced)
        S = _congruent(cones, V, reduced.S)
        z = completed_multiplier(cones, point) + spreading @ point.y[old:]
        s = np.append(point.s, S.data)
        w = nearest_complement(cones, exposed, s, z, moves)
        z += moves @ w
        price = margin_price(cones, None if ray else direction, s, dot(problem.c, point.x) + problem.offset, problem.c)
        d, t = lengths(cones, exposed, z, price, residual)
        z += t * exposed.matrix
        multipliers = (point.y + dependent.directions @ w)[:old] + t * y
        if d and direction is not None:
            z = (z + d * direction.matrix) / (1 + d * direction.tau)
            multipliers = (multipliers + d * direction.coefficients) / (1 + d * direction.tau)
        z[exposed.rows] = np.maximum(z[exposed.rows], 0.0)
        return Point(point.x, multipliers, point.s, z[: cones.vector_rows], S, on_pattern(cones, z))

    def carry(point: Point) -> Point:
        Z = _completed(cones, point)
        on_face = _congruent(whole(restriction.problem.cones), V.T, Z)
        rest = np.append(point.z, Z.data)
        rest[cones.vector_rows :][restriction.kept_indices[cones.row] & restriction.kept_indices[cones.col]] -= (
            on_face.data
        )
        multipliers = dependent.without(np.append(point.y, _multipliers(cones, exposed, rest)))
        return replace(restriction.carry(replace(point, y=multipliers)), Z=on_face, factor=None)

    return Step(restriction.problem, undo, note, exact=False, carry=carry)


def _null_basis(cones: Cones, exposed: Range) -> sparse.csr_array:
    """The V with U'V = 0 that is the identity off the pivots. A slack is V S' V' for its principal submatrix S'."""
    parts = [(np.arange(cones.order), np.arange(cones.order), np.ones(cones.order))]
    for each in exposed.blocks:
        start = cones.block_start[each.block]
        i, k = np.nonzero(each.basis)
        parts.append((start + each.pivots[k], start + i, -each.basis[i, k]))
    row, col, values = map(np.concatenate, zip(*parts, strict=True))
    kept = np.flatnonzero(all_but(cones.order, exposed.pivots(cones)))
    return sparse.csr_array((values, (row, col)), shape=(cones.order, cones.order))[:, kept]


def _congruent(cones: Cones, V: sparse.csr_array | sparse.csc_array, lower: sparse.csc_array) -> sparse.csc_array:
    """V M V' on the pattern of these cones, from the lower triangle of M."""
    product = sparse.csc_array(V @ (lower + sparse.tril(lower, -1).T) @ V.T).sorted_indices()
    return on_pattern(cones, np.append(np.zeros(cones.vector_rows), lookup(product, cones.row, cones.col)[0]))


def _completed(cones: Cones, point: Point) -> sparse.csc_array:
    return on_pattern(full := whole(cones), completed_multiplier(full, point))


def _is_stated(each: BlockRange) -> Mask:
    """The entries of S U that are made equalities. At the pivots S U is symmetric once the others are zero."""
    stated = np.ones(each.basis.shape, bool)
    stated[each.pivots] = np.tri(len(each.pivots), dtype=bool)
    return stated


def _equality_entries(problem: Problem, exposed: Range) -> float:
    """A bound on those of E G. Entry (i, j) of a block meets rows i and j of U."""
    cones = problem.cones
    lengths = np.zeros(cones.order)
    for each in exposed.blocks:
        lengths[slice(*cones.block_start[each.block : each.block + 2])] = np.count_nonzero(each.basis, axis=1)
    made = np.append(np.ones(cones.vector_rows), lengths[cones.row] + lengths[cones.col])
    return float(made.sum() + min(made[problem.G.indices].sum(), len(problem.c) * exposed.dimension * cones.order))


def _annihilator(cones: Cones, exposed: Range) -> sparse.csc_array:
    """E, on whole triangles: the linear rows that are zero, and then (S U)[i, k] = sum over j of S[i, j] U[j, k]."""
    rows = len(cones.multiplicity)
    parts = [sparse.eye_array(rows, format="csr")[exposed.rows]]
    for each in exposed.blocks:
        order, rank = each.basis.shape
        start = cones.block_start[each.block]
        j, k = np.nonzero(each.basis)
        i = np.arange(order)[:, np.newaxis]
        entry = positions(cones, start + np.maximum(i, j).ravel(), start + np.minimum(i, j).ravel())
        terms = np.tile(each.basis[j, k], order), ((i * rank + k).ravel(), entry)
        parts.append(sparse.csr_array(terms, shape=(order * rank, rows))[np.flatnonzero(_is_stated(each))])
    return sparse.csc_array(sparse.vstack(parts))


def _multipliers(cones: Cones, exposed: Range, rest: Floats) -> Floats:
    """The l with E'l = D, for a D with V'DV = 0. In a block it is L, with (L U' + U L') / 2 = D."""
    parts = [rest[exposed.rows]]
    for each in exposed.blocks:
        columns = 2 * block_square(cones, rest, each.block)[0][:, each.pivots]
        at_pivots = np.tril(columns[each.pivots]) - np.diag(columns[each.pivots].diagonal()) / 2
        L = columns - blas.dgemm(1.0, each.basis, at_pivots, trans_b=True)
        parts.append(L[_is_stated(each)])
    return np.concatenate(parts)
