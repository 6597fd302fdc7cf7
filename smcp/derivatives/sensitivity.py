"""The derivative of a CVXPY problem's variables in its parameters, at its last solution."""

from functools import partial
from typing import Any

import numpy as np

from smcp.builders.inputs import finite, real_array
from smcp.derivatives.leaves import Parameters, Variables, as_array
from smcp.derivatives.parametric import Linearisation, Parametric
from smcp.derivatives.tangents import Tangents
from smcp.driver.solve import numerics
from smcp.errors import InputError
from smcp.result import Result
from smcp.runtime.kept import Shelf
from smcp.settings import DEFAULT


class Sensitivity:
    def __init__(self, problem: Any) -> None:
        program = problem._cache.param_prog
        reductions = problem._cache.solving_chain.reductions
        self.parametric = Parametric(program)
        self.parameters = Parameters(problem.parameters(), reductions, program)
        self.variables = Variables(problem.variables(), reductions, program)
        self.shelf = Shelf()
        self.result: Result | None = None
        self.smoothing = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the problem has none, as factors cannot be copied."""
        return type(None), ()

    def stand_at(self, result: Result, smoothing: float) -> Tangents:
        if result is not self.result or smoothing != self.smoothing:
            self.result = None
            values = [_value(parameter) for parameter in self.parameters.leaves]
            self.flat = self.parameters.as_solved(self.parameters.joined(values, 1))
            self.x = result._point.x[np.newaxis]
            vector = self.parameters.vectors(self.flat)[0]
            linearise = partial(Linearisation, self.parametric, result, vector, self.variables.observed, smoothing)
            with numerics(DEFAULT):
                self.linearisation = self.shelf.during(linearise)
            self.result = result
            self.smoothing = smoothing
        return self.linearisation.tangents

    def forward(self) -> list[Any]:
        deltas = [_attribute(leaf, "delta", 0.0) for leaf in self.parameters.leaves]
        change = self.parameters.forward(self.flat, self.parameters.joined(deltas, 1))[0]
        with numerics(DEFAULT):
            dx = self.linearisation.forward(change)
        return [value[0] for value in self.variables.parted(self.variables.forward(self.x, dx[np.newaxis]))]

    def backward(self) -> list[Any]:
        gradients = [_attribute(leaf, "gradient", 1.0) for leaf in self.variables.leaves]
        in_x = self.variables.backward(self.x, self.variables.joined(gradients, 1))[0]
        with numerics(DEFAULT):
            pulled = self.linearisation.backward(in_x)
        return [value[0] for value in self.parameters.parted(self.parameters.backward(self.flat, pulled[np.newaxis]))]


def _value(parameter: Any) -> Any:
    value = parameter.value if parameter.sparse_idx is None else parameter.value_sparse
    if value is None:
        raise InputError(f"the parameter {parameter.name()} must keep the value that it was solved with")
    return as_array(value)


def _attribute(leaf: Any, attribute: str, default: float) -> Any:
    """A number stands for that in every entry."""
    name = f"the {attribute} of {leaf.name()}"
    given = getattr(leaf, attribute)
    array = as_array(real_array(default if given is None else given, name, or_complex=leaf.is_complex()))
    if array.shape not in (leaf.shape, ()) and not array.size == leaf.size == 1:
        raise InputError(f"{name} has shape {array.shape}, but must have shape {leaf.shape}")
    return np.broadcast_to(finite(array, name), array.shape or leaf.shape)
