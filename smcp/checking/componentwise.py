"""Errors that no change of units changes, after Oettli and Prager (1964).

The DIMACS errors divide by the largest entry of the data, so one huge bound hides a violation in another row, and tiny
data passes whatever the point. Here each entry of a residual is measured against the terms that made it, and a floor:

    |M x + s - r| <= error (|M| |x| + |s| + |r|),        |P x + M'z + c| <= error (|P| |x| + |M'| |z| + |c|),

for M = [G; A], r = [h; b], and z with y after it. Rows share a size only as far as their cone forces it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chompack.arrays import dot
from chompack.caching import cached
from smcp.algebra.triangles import scaled
from smcp.checking import dimacs
from smcp.checking.floors import NaturalUnits, capped, floor, rival_units
from smcp.checking.terms import multiplier_rows, ratios, slack_rows, terms
from smcp.cones.registry import MatrixDistances
from smcp.point import Point
from smcp.scaling.unfolded import Unfolded

FAR_BELOW = 1e-18  # the floor: as far as an interior-point method gets in one attempt


class Errors(NamedTuple):
    primal: float
    dual: float
    gap: float
    fine_gap: float  # the same with the floor far lower
    growth: float  # of the point's terms over the data

    @property
    def worst(self) -> float:
        return max(self.primal, self.dual, self.gap)


class Componentwise:
    def __init__(self, constraints: Unfolded) -> None:
        self.constraints = constraints
        self.M, self.P = terms(constraints)

    @cached
    def rivals(self) -> list[NaturalUnits]:
        return rival_units(self.constraints, self.M)

    @np.errstate(all="ignore")
    def errors(self, point: Point, exterior: bool = False) -> Errors:
        """`exterior` says that s or z is outside its cone. How far is then measured too, in the same sizes."""
        measured = Measured(self, point)
        primal = measured.primal_error()
        dual = measured.dual_error()
        gap, fine_gap = measured.gap_errors()
        if exterior:
            primal, dual = np.maximum([primal, dual], measured.violations(negligible=max(primal, dual, gap)))
        figures = primal, dual, gap, fine_gap, measured.growth()
        return Errors(*(np.inf if math.isnan(figure) else float(figure) for figure in figures))


class Measured:
    """One point, with the sizes of its rows and columns."""

    def __init__(self, owner: Componentwise, point: Point) -> None:
        self.constraints = constraints = owner.constraints
        self.M = M = owner.M
        self.point = point
        self.c = c = constraints.problem.c
        x, P = point.x, owner.P
        self.exact_slack = constraints.side - M.apply(x)
        self.s = slack_rows(constraints, point, self.exact_slack)
        self.z = multiplier_rows(constraints, point)
        self.Px = np.zeros(len(x)) if P is None else P.apply(x)

        self.x_terms = M.row_terms(x)
        self.row_sizes = constraints.shared(self.x_terms + abs(self.s) + abs(constraints.side))
        self.z_sizes = constraints.shared(abs(self.z), dual=True)
        self.z_terms = M.column_terms(constraints.multiplicity * self.z_sizes)
        self.gradient_sizes = abs(c) if P is None else abs(c) + P.row_terms(x)
        self.column_sizes = self.z_terms + self.gradient_sizes

        # The floors, in the natural units that suit this point best. A QP's cost gives x a size as a right side does.
        rivals = owner.rivals
        self.units = units = (
            rivals[0] if len(rivals) == 1 else min(rivals, key=lambda each: each.spread(self.row_sizes))
        )
        column = units.columns
        curvature = np.zeros(len(x)) if P is None else column * P.row_terms(column)
        curved = curvature > 0
        self.free = (abs(x) / column + column * abs(c) / curvature)[units.costly & curved]
        self.primal_floor = floor((units.rows * self.row_sizes)[units.sided], self.free)
        natural = column * self.column_sizes
        self.dual_floor = floor(natural[units.costly], (natural + curvature * self.primal_floor)[curved])
        self.row_sizes += capped(self.primal_floor / units.rows, self.row_sizes)
        self.column_sizes += capped(self.dual_floor / column, self.column_sizes)

    def primal_error(self) -> float:
        s = self.constraints.rotated_pulled_in(self.s, dual=False)
        return ratios(s - self.exact_slack, self.row_sizes).max(initial=0)

    def dual_error(self) -> float:
        residual = abs(self.Px + self.M.transpose(self.constraints.multiplicity * self.z) + self.c)
        if len(self.constraints.heads):
            residual = np.maximum(residual - self.M.column_terms(self.constraints.lost_digits(self.z)), 0)
        return ratios(residual, self.column_sizes).max(initial=0)

    def gap_errors(self) -> tuple[float, float]:
        constraints, x = self.constraints, self.point.x
        z = constraints.multiplicity * self.z
        parts = self.c * x, constraints.side * z, x * self.Px
        size = sum(abs(part.sum()) + abs(part).max(initial=0) for part in parts)
        gap = max(abs(sum(part.sum() for part in parts)), abs(dot(self.s, z)))
        least = self.primal_floor * self.dual_floor
        return gap / (size + least), gap / (size + FAR_BELOW * least)

    def violations(self, negligible: float) -> tuple[float, float]:
        """Of s and z, after the automorphisms that take their sizes to 1."""
        constraints, point = self.constraints, self.point
        cones = constraints.problem.cones
        z_sizes = self.z_sizes + self.dual_floor * self.units.rows
        s_scales = 1 / constraints.largest(self.row_sizes, constraints.leaders())
        z_scales = 1 / constraints.largest(z_sizes, constraints.leaders(dual=True))
        vector = slice(cones.vector_rows)
        s = constraints.scaled(self.s[vector], constraints.rows(s_scales)[vector])
        z = constraints.scaled(self.z[vector], constraints.rows(z_scales)[vector], dual=True)
        S_roots = np.sqrt(s_scales[constraints.indices])
        Z_roots = np.sqrt(z_scales[constraints.indices])
        divided = replace(
            point,
            s=constraints.paired(s, 0.5),
            z=constraints.paired(z, 1.0),
            S=scaled(point.S, S_roots, S_roots),
            Z=scaled(point.Z, Z_roots, Z_roots),
            factor=None if point.factor is None else point.factor * Z_roots[:, None],
        )
        matrices = MatrixDistances(cones, divided, negligible)
        return dimacs.slack_violation(cones, divided, matrices), dimacs.multiplier_violation(cones, divided, matrices)

    def growth(self) -> float:
        """How far the terms of x, or of z, exceed all the data that they have to meet. A far bound is not such data."""
        units, side = self.units, abs(self.constraints.side)
        reached = side <= 2 * self.constraints.shared(self.x_terms)
        primal = np.append((units.rows * side)[units.sided & reached], self.free).max(initial=0)
        dual = (units.columns * self.gradient_sizes).max(initial=0)
        of_x = (units.rows * self.x_terms).max(initial=0) / primal if primal else 0.0
        of_z = (units.columns * self.z_terms).max(initial=0) / dual if dual else 0.0
        return float(max(of_x, of_z))
