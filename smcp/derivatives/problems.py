"""The derivative of a `Problem`'s solution with respect to all its data."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from chompack.arrays import Floats
from smcp.algebra.filling import triangle_sizes
from smcp.algebra.hermitian import Embedding
from smcp.algebra.triangles import on_pattern, on_rows
from smcp.builders.inputs import Data
from smcp.derivatives.files import FileChange, FileGradient, FileTerms
from smcp.derivatives.forms import Form, Forms, Sides
from smcp.derivatives.outputs import Change, Gradient
from smcp.derivatives.tangents import Probe, Tangents, check_is_optimal, checked_smoothing, noise
from smcp.derivatives.terms import Terms
from smcp.driver.solve import numerics
from smcp.errors import InputError, explains_memory
from smcp.interfaces.cvxpy_data import has_same_numbers
from smcp.kkt.protocol import Solution
from smcp.problem import Problem, same_sizes
from smcp.result import Result
from smcp.settings import Settings

SETTINGS = ("method", "kkt", "ordering", "merge", "threads")
METHODS = ("auto", "chordal", "symmetric")


class Derivative:
    """The linear map from changes of a problem's data to changes of its solution. `smcp.differentiate` makes one."""

    def __init__(self, problem: Problem, tangents: Tangents, settings: Settings) -> None:
        form = tangents.form
        self._problem = problem
        self._tangents = tangents
        self._settings = settings
        is_file = problem.stated is not None
        is_partial = form.method.vectorisation.partition.chordal_tree.order > 0
        self._terms = (FileTerms if is_file else Terms)(problem, form.cones, is_partial)
        self._change = FileChange if is_file else Change
        self._gradient = FileGradient if is_file else Gradient

    @property
    def mu(self) -> float:
        """Where on the central path it was taken."""
        return self._tangents.mu

    def forward(self, **changes: Data) -> Change:
        """The change of the solution, with the attributes x, y, s, z, X and S of a `Result`.

        The changes have the names and shapes of the data: P, c, G, h, A and b of a cone program; c, F0 and F of an
        inequality; C, A and b in standard form; c, A, b, D and H of a CBF file. Those left out are zero. Of a symmetric
        matrix, or a block of G or h, the symmetric part counts.
        """
        d = self._terms.changes(changes)
        x, y, _, z = self._tangents.point
        bx = -d.c
        by = d.b
        bz = d.h
        if d.P is not None:
            bx = bx - (d.P @ x + d.P.T @ x) / 2
        if d.A is not None:
            bx = bx - d.A.T @ y
            by = by - d.A @ x
        if d.G is not None:
            bx = bx - d.G.T @ (self._terms.cones.multiplicity * z)
            bz = bz - d.G @ x
        with numerics(self._settings):
            return self._change(self._terms, self._tangents.solve(Sides(bx, by, bz)))

    def backward(self, **gradients: Data) -> Gradient:
        """The gradient of a loss in the data, from its gradient in any of x, y, s, z, X and S.

        This is the adjoint of `forward`, whose keywords are its attributes. A matrix's gradient is sparse, on that
        matrix's own pattern.
        """
        g = self._terms.weights(gradients)
        rows = self._tangents.form.rows
        bx = g.x
        if g.s.any():  # ds = bz - G dx
            bx = bx - self._problem.G.T @ (self._terms.cones.multiplicity * g.s)[rows]
        with numerics(self._settings):
            u = self._tangents.solve(Sides(bx, g.y, g.z))
        return self._gradient(self._terms, rows, self._tangents.point, u._replace(z=u.z + g.s))


@explains_memory("state a smaller problem")
def differentiate(problem: Problem, result: Result, smoothing: float = 0.0, **settings: Any) -> Derivative:
    """The derivative of an optimal solution with respect to the problem's data, with `forward` and `backward`.

    It takes a few steps to the central path and factors the interior-point method's matrix there, whatever method
    gave the result. Each `forward` or `backward` is then one solve. If the solution is not unique or not strictly
    complementary, it warns and is the smoothed derivative.

    smoothing   a larger mu, in the units of the objective: the derivative is then that of the central point at which
                each product of a slack and its multiplier is mu
    settings    method ("auto", "chordal" or "symmetric"), kkt, ordering, merge and threads, as in `smcp.solve`
    """
    _check(problem, result)
    chosen = _settings(settings)
    if "method" not in settings and result._point.Z.nnz == triangle_sizes(problem.cones).sum():  # X is whole
        chosen = replace(chosen, method="symmetric")
    mu = checked_smoothing(smoothing)
    with numerics(chosen):
        tangents = Tangents(problem, result._point, partial(_probe, problem), mu, Forms(chosen))
    if tangents.doubt:
        warnings.warn(tangents.warning, stacklevel=3)
    return Derivative(problem, tangents, chosen)


def _settings(keywords: dict[str, Any]) -> Settings:
    for name in keywords.keys() - SETTINGS:
        raise InputError(f"a derivative has no setting {name!r}; its settings are smoothing, {', '.join(SETTINGS)}")
    if keywords.get("method", "auto") not in METHODS:
        raise InputError(f"a derivative's method must be one of {', '.join(METHODS)}, not {keywords['method']!r}")
    return Settings.from_keywords(keywords)


def _check(problem: object, result: object) -> None:
    if not isinstance(problem, Problem):
        given = "CVXPY's: see smcp.backward" if hasattr(problem, "is_dpp") else type(problem).__name__
        raise InputError(f"differentiate takes a Problem, such as a builder returns, not {given}")
    if not isinstance(result, Result):
        raise InputError(f"differentiate takes the problem's Result, not {type(result).__name__}")
    check_is_optimal(result)
    solved = result._problem
    if solved is not problem and not (same_sizes(solved, problem) and has_same_numbers(solved, problem)):
        raise InputError("the result is that of a problem with other data, or with operators in place of matrices")


def _probe(problem: Problem, form: Form, solution: Solution) -> Probe:
    """Every entry of c, b and h changes by its own unit, and the solution matters on the problem's own pattern."""
    units = form.units
    rows = form.rows
    x, y, h = np.split(noise(len(units.x) + len(units.y) + len(rows)), np.cumsum([len(units.x), len(units.y)]))
    z = np.zeros(len(units.s))
    z[rows] = _mirrored(problem, h * units.s[rows])

    def observed(d: Solution) -> Floats:
        multiplier = _mirrored(problem, d.z[rows]) / units.z[rows]
        return np.concatenate([d.x / units.x, d.y / units.y, (d.s / units.s)[rows], multiplier])

    return Probe(Sides(x * form.unit / units.x, y * form.unit / units.y, z), observed)


def _mirrored(problem: Problem, vector: Floats) -> Floats:
    """With the two copies in each Hermitian block averaged. The problem leaves a multiplier's difference free."""
    if not problem.hermitian:
        return vector
    cones = problem.cones
    embedding = Embedding.of(problem)
    lower = embedding.unfold(embedding.fold(on_pattern(cones, vector)))
    return np.concatenate([vector[: cones.vector_rows], on_rows(lower, cones)])
