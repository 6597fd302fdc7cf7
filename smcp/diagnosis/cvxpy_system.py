"""The constraints of a CVXPY problem, its variables' attributes among them.

Every part is a new problem on copies of the variables, so that the user's values stay as they are, and a dropped
constraint takes the domains of its atoms with it.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap

from chompack.arrays import Floats, Indices, offsets
from smcp.diagnosis.conflict import Item
from smcp.diagnosis.cvxpy_constraints import Whole, divided
from smcp.diagnosis.filtering import feasibility
from smcp.errors import InputError
from smcp.interfaces.cvxpy_solver import CvxpySolver

STRUCTURE = "complex", "imag", "symmetric", "diag", "hermitian"  # attributes that say what a variable is
SIGNS = "nonneg", "pos", "nonpos", "neg"


class CvxpySystem:
    def __init__(self, problem: Any) -> None:
        _check(problem)
        variables = {id(v): v for constraint in problem.constraints for v in constraint.variables()}
        self.sources = [
            (constraint, f"constraint {k}: {constraint}") for k, constraint in enumerate(problem.constraints)
        ]
        signs: dict[int, list[int]] = {}  # the sources that give each variable its sign
        for key, variable in variables.items():
            first = len(self.sources)
            self.sources += _attributes(variable)
            signs[key] = list(range(first, len(self.sources))) if variable.is_nonneg() or variable.is_nonpos() else []
        copies = {key: _plain(variable) for key, variable in variables.items()}
        self.parts: list[Whole] = []
        self.needs: dict[int, list[int]] = {}  # a constraint that is convex only by its variables' signs keeps them
        for k, (constraint, _) in enumerate(self.sources):
            copy = constraint.tree_copy(copies)
            if not copy.is_dcp():
                copy = constraint.tree_copy({id(v): _signed(copies[id(v)], v) for v in constraint.variables()})
                self.needs[k] = [source for v in constraint.variables() for source in signs[id(v)]]
            self.parts.append(divided(copy))
        self.start = offsets(np.array([math.prod(part.shape) for part in self.parts], np.intp))
        self.size = int(self.start[-1])

    def is_feasible(self, members: Indices, settings: dict[str, Any]) -> bool | None:
        constraints = [self.parts[k].part(own) for k, own, _ in self._grouped(self._with_signs(members))]
        problem = self._solved(0, constraints, settings)
        if problem.status is None:
            return None
        if not problem.variables():  # CVXPY has decided by itself
            return problem.status == cp.OPTIMAL
        return feasibility(problem.solver_stats.extra_stats, settings)

    def multipliers(self, members: Indices, widths: Floats, settings: dict[str, Any]) -> Floats:
        """A constraint that cannot be relaxed counts as much as any."""
        t = cp.Variable(nonneg=True)
        groups = [(self.parts[k], own, places) for k, own, places in self._grouped(members)]
        relaxed = [part.relaxed(own, t * widths[places]) for part, own, places in groups]
        hard = [part.part(own) for (part, own, _), eased in zip(groups, relaxed, strict=True) if eased is None]
        parts = np.ones(len(members))
        problem = self._solved(t, hard + [eased for eased in relaxed if eased is not None], settings)
        if problem.status in cp.settings.SOLUTION_PRESENT:
            for (part, _, places), eased in zip(groups, relaxed, strict=True):
                if eased is not None and eased.dual_value is not None:
                    parts[places] = part.multipliers(eased) * widths[places]
        return parts

    def items(self, members: Indices) -> list[Item]:
        items = []
        for k, own, _ in self._grouped(self._with_signs(members)):
            constraint, label = self.sources[k]
            items.append(Item(constraint, _indices(own, self.parts[k].shape), label))
        return items

    def _with_signs(self, members: Indices) -> Indices:
        needed = [source for k, _, _ in self._grouped(members) for source in self.needs.get(k, ())]
        return np.unique(np.concatenate([members, *(np.arange(*self.start[k : k + 2]) for k in needed)]))

    def _grouped(self, members: Indices) -> Iterator[tuple[int, Indices, Indices]]:
        """Each constraint that has members: its number, theirs within it, and their places in the list."""
        owner = np.searchsorted(self.start, members, side="right") - 1
        for k in np.unique(owner).tolist():
            places = np.flatnonzero(owner == k)
            yield k, members[places] - self.start[k], places

    def _solved(self, objective: Any, constraints: list[Any], settings: dict[str, Any]) -> Any:
        """The problem, whose status is None if the solver has stalled."""
        problem = cp.Problem(cp.Minimize(objective), constraints)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would be about problems that the user never stated
            try:
                problem.solve(solver=CvxpySolver(**settings), ignore_dpp=True)
            except cp.SolverError as error:
                if isinstance(error, InputError):
                    raise
        return problem


def _check(problem: Any) -> None:
    if problem.is_mixed_integer():
        raise InputError("conflicts does not take integer or boolean variables")
    for k, constraint in enumerate(problem.constraints):
        if not constraint.is_dcp():
            raise InputError(f"constraint {k} does not follow the DCP rules: {constraint}")
    for parameter in (parameter for constraint in problem.constraints for parameter in constraint.parameters()):
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")


def _attributes(variable: Any) -> Iterator[tuple[Any, str]]:
    """The constraints that a variable's attributes stand for, and their labels."""
    attributes = variable.attributes
    name = variable.name()
    for sign in SIGNS:
        if attributes[sign]:
            yield variable >= 0 if sign in ("nonneg", "pos") else variable <= 0, f"{name} is {sign}"
    if attributes["PSD"]:
        yield variable >> 0, f"{name} is PSD"
    if attributes["NSD"]:
        yield variable << 0, f"{name} is NSD"
    lower, upper = variable.bounds or (None, None)
    if lower is not None:
        yield variable >= lower, f"the lower bound of {name}"
    if upper is not None:
        yield variable <= upper, f"the upper bound of {name}"


def _plain(variable: Any) -> Any:
    """A copy without the attributes that count as constraints."""
    attributes = variable.attributes
    kept: dict[str, Any] = {name: True for name in STRUCTURE if attributes[name]}
    if attributes["PSD"] or attributes["NSD"]:
        kept = kept or {"symmetric": True}
    if variable.sparse_idx is not None:
        kept["sparsity"] = variable.sparse_idx
    return cp.Variable(variable.shape, **kept)


def _signed(copy: Any, variable: Any) -> Any:
    """The copy as the rules of convexity see the variable. It constrains nothing."""
    if variable.is_nonneg():
        return nonneg_wrap(copy)
    return nonpos_wrap(copy) if variable.is_nonpos() else copy


def _indices(flat: Indices, shape: tuple[int, ...]) -> list[Any]:
    if len(shape) < 2:
        return flat.tolist() if shape else []
    return list(zip(*(index.tolist() for index in np.unravel_index(flat, shape)), strict=True))
