"""Errors that no change of units changes, after Oettli and Prager (1964).

The DIMACS errors divide by the largest entry of the data, so one huge bound hides a violation in another row, and tiny
data passes whatever the point. Here each entry of a residual is measured against the terms that made it, and a floor:

    |M x + s - r| <= error (|M| |x| + |s| + |r|),        |P x + M'z + c| <= error (|P| |x| + |M'| |z| + |c|),

for M = [G; A], r = [h; b], and z with y after it. Rows share a size only as far as their cone forces it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from smcp.algebra.triangles import scaled
from smcp.checking import dimacs
from smcp.checking._kernels.componentwise import Measured
from smcp.checking._kernels.system import System
from smcp.checking.terms import rival_units
from smcp.cones.registry import MatrixDistances
from smcp.point import Point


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
    """The floors of each point are those of the natural units that suit it best."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.rivals = rival_units(system)

    def errors(self, point: Point, exterior: bool = False) -> Errors:
        """`exterior` says that s or z is outside its cone. How far is then measured too, in the same sizes."""
        measured = Measured(self.system, self.rivals, point)
        primal = measured.primal_error()
        dual = measured.dual_error()
        gap, fine_gap = measured.gap_errors()
        if exterior:
            of_slack, of_multiplier = self._violations(point, measured, negligible=max(primal, dual, gap))
            primal = max(primal, of_slack) if of_slack >= 0 else np.inf
            dual = max(dual, of_multiplier) if of_multiplier >= 0 else np.inf
        return Errors(primal, dual, gap, fine_gap, measured.growth())

    @np.errstate(all="ignore")
    def _violations(self, point: Point, measured: Measured, negligible: float) -> tuple[float, float]:
        """Of s and z, after the automorphisms that take their sizes to 1."""
        constraints = self.system.data
        cones = constraints.problem.cones
        s, s_sizes = measured.slack()
        z, z_sizes = measured.multiplier()
        s_scales = 1 / constraints.largest_leader(s_sizes)
        z_scales = 1 / constraints.largest_leader(z_sizes, dual=True)
        vector = slice(cones.vector_rows)
        s = constraints.scaled(s[vector], constraints.rows(s_scales)[vector])
        z = constraints.scaled(z[vector], constraints.rows(z_scales)[vector], dual=True)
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
