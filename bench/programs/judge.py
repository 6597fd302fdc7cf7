"""The error of an answer, recomputed from the problem's arrays. Nothing here is the solver's own check.

The problem is to minimise x'Px/2 + c'x subject to Mx + s = r, where M = [G; A], r = [h; b], and s is in the cones on
the rows of G and zero on those of A. Here z has y after it. An answer's s and z are first moved into their cones, so
that any distance from those shows in the residuals.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy import sparse

from bench.programs.cones import Cones, Floats
from bench.workers.conic import Arrays, matrix

Errors = list[tuple[str, float]]

ROUNDING = 100 * np.finfo(float).eps  # what the data's own rounding may have come to


class Judge:
    def __init__(self, data: Arrays) -> None:
        self.c = data["c"]
        self.P = matrix(data, "P") if "P_data" in data else sparse.csc_array((len(self.c), len(self.c)))
        self.M = sparse.csr_array(sparse.vstack([matrix(data, "G"), matrix(data, "A")]))
        self.r = np.concatenate([data["h"], data["b"]])
        self.cones = Cones(int(data["linear"]), data["second_order"], int(data["exponential"]), data["power"])

    def worst(self, status: str, answer: Mapping[str, Floats]) -> tuple[str, float]:
        """The name and the size of the largest error."""
        errors = {name: math.inf if np.isnan(error) else float(error) for name, error in self._errors(status, answer)}
        return max(errors.items(), key=lambda named: named[1])

    @np.errstate(all="ignore")
    def _errors(self, status: str, answer: Mapping[str, Floats]) -> Errors:
        """Of the certificate, if the status names one, and else of x, s, y and z as a solution."""
        x = answer["x"]
        s = np.concatenate([self.cones.inside(answer["s"]), np.zeros(len(answer["y"]))])
        z = np.concatenate([self.cones.inside_dual(answer["z"]), answer["y"]])
        if status == "primal_infeasible":
            return _ray_errors(self.M.data, z, self.M.T @ z, self.r)
        if status == "dual_infeasible":
            entries = np.concatenate([self.M.data, self.P.data])
            return _ray_errors(entries, x, np.concatenate([self.M @ x + s, self.P @ x]), self.c)
        return self._primal_errors(x, s) + self._dual_errors(x, z) + self._gaps(x, s, z)

    def _primal_errors(self, x: Floats, s: Floats) -> Errors:
        terms = self.cones.shared(abs(self.M) @ abs(x) + abs(self.r))
        return _residual_errors("primal", self.M @ x + s - self.r, self.r, terms)

    def _dual_errors(self, x: Floats, z: Floats) -> Errors:
        Px = self.P @ x
        terms = abs(self.P) @ abs(x) + abs(self.M.T) @ self.cones.shared(abs(z)) + abs(self.c)
        return _residual_errors("dual", Px + self.M.T @ z + self.c, np.concatenate([self.c, Px]), terms)

    def _gaps(self, x: Floats, s: Floats, z: Floats) -> Errors:
        curvature = float(x @ np.asarray(self.P @ x)) / 2
        primal = float(self.c @ x) + curvature
        dual = -float(self.r @ z) - curvature
        size = 1 + abs(primal) + abs(dual)
        return [("the gap", abs(primal - dual) / size), ("complementarity", abs(float(s @ z)) / size)]


def _residual_errors(name: str, residual: Floats, side: Floats, terms: Floats) -> Errors:
    """The DIMACS error, and the worst entry beside its own terms, which one huge bound elsewhere cannot hide.

    Terms vanish, as in an active x >= 0, so those of a typical entry are added to all.
    """
    floor = 1 + (np.median(terms) if len(terms) else 0)
    return [
        (f"the {name} residual", float(np.linalg.norm(residual)) / (1 + _largest(side))),
        (f"an entry of the {name} residual", _largest(residual / (terms + floor))),
    ]


def _ray_errors(entries: Floats, ray: Floats, residual: Floats, cost: Floats) -> Errors:
    """The residual beside the objective that the ray gains, and beside its size times that of the matrix's entries.

    Without the second, any problem with a huge solution would pass. A gain that rounding could make proves nothing.
    """
    gain = -float(cost @ ray)
    if not gain > ROUNDING * (1 + abs(cost)) @ abs(ray):
        return [("the ray's objective", math.inf)]
    size = (_largest(entries) or 1.0) * _largest(ray)
    return [
        ("the ray's residual", _largest(residual) / gain),
        ("the ray's residual beside its size", _largest(residual) / size),
    ]


def _largest(vector: Floats) -> float:
    return float(abs(vector).max(initial=0))
