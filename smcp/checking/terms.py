"""The terms that make up each entry of a residual, against which it is measured."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp._kernels.compressed import Compressed, Terms
from smcp.checking._kernels.floors import NaturalUnits
from smcp.checking._kernels.system import System
from smcp.problem import Problem
from smcp.scaling.unfolded import Unfolded

PROBES = 4


class Probed(Terms):
    """Operators one above another. Their products with random multiples of a vector estimate the sizes of the terms."""

    def __init__(self, *parts: Any) -> None:
        ends = np.cumsum([part.shape[0] for part in parts])
        super().__init__(ends[-1], parts[0].shape[1])
        self.parts = parts
        self.cuts = ends[:-1]

    def apply(self, x: Floats) -> Floats:
        return np.concatenate([part @ x for part in self.parts])

    def transpose(self, z: Floats) -> Floats:
        return np.sum([part.T @ u for part, u in zip(self.parts, np.split(z, self.cuts), strict=True)], axis=0)

    def row_terms(self, x: Floats) -> Floats:
        return np.max([abs(self.apply(x * noise)) for noise in self._noise(len(x))], axis=0)

    def column_terms(self, z: Floats) -> Floats:
        return np.max([abs(self.transpose(z * noise)) for noise in self._noise(len(z))], axis=0)

    def _noise(self, length: int) -> Floats:
        return np.random.default_rng(0).normal(size=(PROBES, length))


def terms(matrix: Any) -> Compressed | Probed:
    return Compressed(matrix) if isinstance(matrix, sparse.csc_array) else Probed(matrix)


class Maps(NamedTuple):
    """A problem's matrices as they are stated."""

    G: Compressed | Probed
    A: Compressed | Probed
    P: Compressed | Probed | None

    @classmethod
    def of(cls, problem: Problem) -> "Maps":
        return cls(terms(problem.G), terms(problem.A), None if problem.P is None else terms(problem.P))


def system(constraints: Unfolded) -> System:
    if constraints.compressed is not None:
        return System(constraints, constraints.compressed, constraints.quadratic)
    problem = constraints.problem
    return System(constraints, Probed(problem.G, problem.A), None if problem.P is None else Probed(problem.P))


def rival_units(system: System) -> list[NaturalUnits]:
    """One, or two where the fit drifts: without the drift, and with it."""
    if not isinstance(system.M, Compressed):
        return [NaturalUnits(system, None)]
    fit = system.data.fit
    return [NaturalUnits(system, each) for each in ([fit.steady, fit.whole] if fit.drifts else [fit.whole])]
