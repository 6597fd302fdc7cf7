"""A CVXPY problem as a function of its parameters, on batches of NumPy arrays, with its adjoint."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import cvxpy
import numpy as np

from chompack.arrays import Floats
from smcp.derivatives.leaves import Parameters, Variables
from smcp.derivatives.parametric import Linearisation, Parametric
from smcp.derivatives.tangents import PRECISE, checked_smoothing
from smcp.driver.batches import solve_many
from smcp.driver.batches.admission import naming
from smcp.driver.solve import numerics
from smcp.errors import InputError
from smcp.interfaces.cvxpy_options import translated
from smcp.interfaces.cvxpy_solver import CvxpySolver
from smcp.result import Result
from smcp.runtime.cores import available_cores
from smcp.settings import Settings
from smcp.status import Status

Made = TypeVar("Made")

LISTED = 5  # items that a message names
THREADED_SECONDS = 1e-3  # with a shorter iteration a derivative's time is the interpreter's, which threads cannot share


class SolutionMap:
    """It leaves the problem, its parameters and its variables as they are."""

    def __init__(self, problem: Any, parameters: Sequence[Any], variables: Sequence[Any], gp: bool) -> None:
        _check(problem, parameters, variables)
        own = cvxpy.Problem(problem.objective, problem.constraints)
        try:
            data, chain, _ = own.get_problem_data(CvxpySolver(), gp=gp, enforce_dpp=True)
        except (cvxpy.error.DPPError, cvxpy.error.DCPError, cvxpy.error.DGPError) as error:
            advice = "; a geometric program needs gp=True" if not gp and own.is_dgp() else ""
            raise InputError(f"the problem must be convex by CVXPY's DPP rules{advice}") from error
        except cvxpy.error.SolverError as error:
            raise InputError(str(error)) from error
        program = data[cvxpy.settings.PARAM_PROB]
        self.parametric = Parametric(program)
        self.parameters = Parameters(parameters, chain.reductions, program)
        self.variables = Variables(variables, chain.reductions, program)

    def batch_size(self, shapes: Sequence[tuple[int, ...]]) -> int | None:
        """Of values with these shapes, or None if none is batched."""
        leaves = self.parameters.leaves
        if len(shapes) != len(leaves):
            raise InputError(f"the layer has {len(leaves)} parameter(s), and was given {len(shapes)}")
        for leaf, shape in zip(leaves, shapes, strict=True):
            if leaf.shape not in (shape, shape[1:]):
                wanted = f"{leaf.shape}, or that after a batch size"
                raise InputError(f"the parameter {leaf.name()} must have shape {wanted}, not {shape}")
        sizes = {shape[0] for leaf, shape in zip(leaves, shapes, strict=True) if shape != leaf.shape}
        if len(sizes) > 1:
            raise InputError(f"the batched parameters must have one batch size, not {sorted(sizes)}")
        return sizes.pop() if sizes else None


class SolvedBatch:
    """`values` has the variables, each with a leading axis for the batch. It has a `backward` if `differentiable`."""

    def __init__(
        self, function: SolutionMap, values: Sequence[Any], options: Mapping[str, Any], differentiable: bool
    ) -> None:
        keywords, smoothing = parsed_options(options)
        self.function = function
        self.is_shared = [value.shape == leaf.shape for leaf, value in self._paired(values)]
        size = function.batch_size([value.shape for value in values])
        self.count = 1 if size is None else size
        self._check_numbers(values)
        self.flat = function.parameters.joined(values, self.count)
        vectors = function.parameters.vectors(self.flat)
        results = solve_many(function.parametric.problems(vectors), **keywords)
        _check_optimal(results)
        self.x = np.array([result._point.x for result in results]).reshape(self.count, function.parametric.n)
        self.threads = min(keywords.get("threads") or available_cores(), available_cores())
        self.workers = 1
        if differentiable and results:
            self._linearise(results, vectors, smoothing)
        self.values = function.variables.parted(function.variables.values(self.x))

    def _paired(self, values: Sequence[Any]) -> Any:
        return zip(self.function.parameters.leaves, values, strict=False)

    def _check_numbers(self, values: Sequence[Any]) -> None:
        for leaf, value in self._paired(values):
            if np.iscomplexobj(value) and not leaf.is_complex():
                raise InputError(f"the parameter {leaf.name()} is real, but its value is complex")
            if not np.isfinite(value).all():
                where = f" in item {np.argwhere(~np.isfinite(value))[0, 0]}" if value.shape != leaf.shape else ""
                raise InputError(f"the parameter {leaf.name()} contains NaN or infinity{where}")

    def _linearise(self, results: list[Result], vectors: Floats, smoothing: float) -> None:
        function = self.function

        def linearised(item: int) -> Linearisation:
            observed = function.variables.observed
            made = Linearisation(function.parametric, results[item], vectors[item], observed, smoothing, PRECISE)
            if not made.tangents.is_smoothed:
                self.x[item] = made.tangents.refined_x()
            return made

        self.linearisations = self._each(linearised, range(1))
        if self.linearisations[0].tangents.form.method.choice.iteration_seconds > THREADED_SECONDS:
            self.workers = max(min(self.threads, self.count - 1), 1)
        self.linearisations += self._each(linearised, range(1, self.count))
        doubts = {item: made.tangents.warning for item, made in enumerate(self.linearisations) if made.tangents.doubt}
        if doubts:
            warnings.warn(f"{_items(list(doubts))}: {next(iter(doubts.values()))}", stacklevel=2)

    def backward(self, gradients: Sequence[Any]) -> list[Any]:
        """In the parameters, from those in the variables. That of a shared parameter is the sum over the batch."""
        parameters = self.function.parameters
        variables = self.function.variables
        in_x = variables.backward(self.x, variables.joined(gradients, self.count))
        pulled = self._each(lambda item: self.linearisations[item].backward(in_x[item]), range(self.count))
        flat = parameters.backward(self.flat, np.array(pulled).reshape(self.count, parameters.plain.shape[0]))
        parts = zip(parameters.parted(flat), self.is_shared, strict=True)
        return [gradient.sum(axis=0) if is_shared else gradient for gradient, is_shared in parts]

    def _each(self, task: Callable[[int], Made], items: range) -> list[Made]:
        work = partial(_in_turn, task, Settings(threads=self.threads // self.workers))
        if self.workers == 1:
            return work(items)
        with ThreadPoolExecutor(self.workers, "smcp batch") as pool:
            return [made for (made,) in pool.map(work, [[item] for item in items])]


def parsed_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], float]:
    """The settings of `solve_many`, and the smoothing."""
    keywords = translated(options)
    smoothing = checked_smoothing(keywords.pop("smoothing", 0.0))
    Settings.from_keywords(keywords)
    return keywords, smoothing


def _in_turn(task: Callable[[int], Made], settings: Settings, items: Sequence[int]) -> list[Made]:
    made = []
    with numerics(settings):
        for item in items:
            with naming(item):
                made.append(task(item))
    return made


def _check_optimal(results: list[Result]) -> None:
    failures = [item for item, result in enumerate(results) if result.status != Status.OPTIMAL]
    if any(results[item].status == Status.INTERRUPTED for item in failures):
        raise KeyboardInterrupt
    if failures:
        status = results[failures[0]].status
        alike = [item for item in failures if results[item].status == status]
        raise InputError(f"{_items(alike)} of the batch ended with the status {str(status)!r}, and not 'optimal'")


def _items(items: list[int]) -> str:
    more = f" and {len(items) - LISTED} more" if len(items) > LISTED else ""
    return f"{'item' if len(items) == 1 else 'items'} {', '.join(map(str, items[:LISTED]))}{more}"


def _check(problem: Any, parameters: Sequence[Any], variables: Sequence[Any]) -> None:
    if not isinstance(problem, cvxpy.Problem):
        raise InputError(f"a layer takes a CVXPY problem, not {type(problem).__name__}")
    for name, leaves in ("parameters", parameters), ("variables", variables):
        if not isinstance(leaves, list | tuple):
            raise InputError(f"{name} must be a list, not {type(leaves).__name__}")
    if sorted(map(id, parameters)) != sorted(map(id, problem.parameters())):
        names = ", ".join(parameter.name() for parameter in problem.parameters())
        raise InputError(f"parameters must list each of the problem's parameters once: {names}")
    if not parameters:
        raise InputError("a layer is a function of the problem's parameters, and this problem has none")
    if not variables or not set(map(id, variables)) <= set(map(id, problem.variables())):
        raise InputError("variables must list one or more of the problem's own variables")
