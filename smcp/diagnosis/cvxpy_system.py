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
from cvxpy.atoms.atom import Atom
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.eval_params import EvalParams

from chompack.arrays import Floats, Indices, offsets
from smcp.diagnosis.conflict import Item
from smcp.diagnosis.cvxpy_constraints import Whole, divided
from smcp.diagnosis.filtering import feasibility
from smcp.errors import InputError
from smcp.interfaces.cvxpy_solver import CvxpySolver

STRUCTURE = "complex", "imag", "symmetric", "diag", "hermitian"  # attributes that say what a variable is
TIES = {
    "imag": "is imaginary",
    "symmetric": "is symmetric",
    "diag": "is diagonal",
    "hermitian": "is Hermitian",
    "sparsity": "is zero off its pattern",
}
SIGNS = "nonneg", "pos", "nonpos", "neg"


class CvxpySystem:
    def __init__(self, problem: Any) -> None:
        _check(problem)
        self.sources = [
            (constraint, f"constraint {k}: {constraint}") for k, constraint in enumerate(problem.constraints)
        ]
        self.needs: dict[int, list[int]] = {}  # a constraint that is convex only by its variables' signs keeps them
        copies = self._in_logarithms(problem) if _is_geometric(problem) else self._on_plain_variables(problem)
        self.parts: list[Whole] = [divided(copy) for copy in copies]
        self.start = offsets(np.array([math.prod(part.shape) for part in self.parts], np.intp))
        self.size = int(self.start[-1])

    def _on_plain_variables(self, problem: Any) -> list[Any]:
        """Add the other sources. Returns a copy of each."""
        variables = {id(v): v for v in problem.variables()}
        for constraint in _domain(problem.objective.expr):
            if constraint.is_dcp() and _has_values(constraint):
                self.sources.append((constraint, f"the objective's domain: {constraint}"))
        signs: dict[int, list[int]] = {}  # the sources that give each variable its sign
        for key, variable in variables.items():
            first = len(self.sources)
            self.sources += _attributes(variable)
            signs[key] = list(range(first, len(self.sources))) if variable.is_nonneg() or variable.is_nonpos() else []
        copies = {key: _plain(variable) for key, variable in variables.items()}
        parts = []
        for k, (constraint, _) in enumerate(self.sources):
            copy = constraint.tree_copy(copies)
            if not copy.is_dcp():
                copy = constraint.tree_copy({id(v): _signed(copies[id(v)], v) for v in constraint.variables()})
                self.needs[k] = [source for v in constraint.variables() for source in signs[id(v)]]
            parts.append(copy)
        return parts

    def _in_logarithms(self, problem: Any) -> list[Any]:
        """The same for a geometric program, whose variables stay positive."""
        for variable in problem.variables():
            self.sources += [source for source in _bounds(variable) if source[0].is_dgp()]
        copies = {
            id(v): cp.Variable(v.shape, pos=True, symmetric=v.attributes["symmetric"]) for v in problem.variables()
        }
        stated = cp.Problem(cp.Minimize(1), [constraint.tree_copy(copies) for constraint, _ in self.sources])
        convex, _ = Dgp2Dcp().apply(EvalParams().apply(stated)[0])
        if len(convex.constraints) != len(self.sources):
            raise InputError("conflicts does not take a geometric program whose atoms bring constraints of their own")
        return list(convex.constraints)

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
            items.append(Item(constraint, _indices(own, self.parts[k].shape), label, _structures(constraint)))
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
    is_geometric = _is_geometric(problem)
    for k, constraint in enumerate(problem.constraints):
        if not (is_geometric or constraint.is_dcp()):
            raise InputError(f"constraint {k} does not follow the DCP rules: {constraint}")
    for parameter in (parameter for constraint in problem.constraints for parameter in constraint.parameters()):
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value")


def _is_geometric(problem: Any) -> bool:
    """Whether its constraints are convex only in the logarithms."""
    constraints = problem.constraints
    return not all(each.is_dcp() for each in constraints) and all(each.is_dgp() for each in constraints)


def _has_values(constraint: Any) -> bool:
    return all(parameter.value is not None for parameter in constraint.parameters())


def _domain(expression: Any) -> Iterator[Any]:
    """The constraints that its atoms imply, without those of its variables' attributes."""
    if isinstance(expression, cp.transforms.indicator):
        yield from expression.args
    elif isinstance(expression, Atom) and expression.variables():
        yield from (constraint for constraint in expression._domain() if constraint.variables())
        for argument in expression.args:
            yield from _domain(argument)


def _structures(constraint: Any) -> tuple[str, ...]:
    """The attributes of its variables that tie or fix entries. They are never dropped."""
    return tuple(
        f"{variable.name()} {words}"
        for variable in constraint.variables()
        for name, words in TIES.items()
        if (variable.sparse_idx is not None if name == "sparsity" else variable.attributes[name])
    )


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
    yield from _bounds(variable)


def _bounds(variable: Any) -> Iterator[tuple[Any, str]]:
    name = variable.name()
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
