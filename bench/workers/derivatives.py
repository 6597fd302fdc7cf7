"""Measure one contender's derivatives, and print the figures as JSON.

    derivatives.py PART/NAME CONTENDER SIZE COUNT ROUNDS

The contender is smcp, or a back end of cvxpylayers. A first round compiles, and the least times of the rest count.
"""

import json
import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import smcp
from bench.derivatives import models
from bench.derivatives.planted import planted

OURS = "smcp"
AGREEMENT = 1e-2  # a peer whose solution differs from ours by more has not solved the problem
BAND = 20, 3  # constraints, and half-bandwidth
STEP = 1e-3  # of the band's central difference, relative to b,
TOL = 1e-10  # and the tolerance of its solves

Figures = dict[str, float]
Pass = Callable[[Any], tuple[Any, Any, Figures]]  # from the loss's gradient to the solution, the gradient and the times


def error(found: Any, exact: Any) -> float:
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def by_cvxpy(model: models.Model) -> Pass:
    for parameter, value in model.values.items():
        parameter.value = value

    def run(weights: Any) -> tuple[Any, Any, Figures]:
        model.variable.gradient = weights
        marks = [time.perf_counter()]
        model.problem.solve(solver=smcp.CvxpySolver(), warm_start=False)
        for _ in range(2):
            marks.append(time.perf_counter())
            smcp.backward(model.problem)
        solve, backward, again = np.diff([*marks, time.perf_counter()])
        gradient = np.concatenate([parameter.gradient.ravel() for parameter in model.values])
        return model.variable.value, gradient, {"solve": solve, "backward": backward, "again": again}

    return run


def by_layer(model: models.Model, contender: str) -> Pass:
    import torch

    arguments = model.problem, list(model.values), [model.variable]
    if contender == OURS:
        layer = smcp.torch.Layer(*arguments)
    else:
        from cvxpylayers.torch import CvxpyLayer

        layer = CvxpyLayer(*arguments, solver=contender.upper())

    def run(weights: Any) -> tuple[Any, Any, Figures]:
        values = [torch.tensor(value, requires_grad=True) for value in model.values.values()]
        started = time.perf_counter()
        (x,) = layer(*values)
        between = time.perf_counter()
        x.backward(torch.tensor(weights))
        seconds = {"solve": between - started, "backward": time.perf_counter() - between}
        return x.detach().numpy(), np.concatenate([value.grad.numpy().ravel() for value in values]), seconds

    return run


def errors(kind: str, contender: str, count: int) -> Figures:
    """The KKT system is symmetric, so the gradient of -w'x in (c, b, h) is (-dx, dy, dz) for the change w of c."""
    found = []
    for seed in range(count):
        program, change, exact = planted(kind, seed, changing="c")
        model = models.of_program(program)
        run = by_cvxpy(model) if contender == OURS else by_layer(model, contender)
        found.append(error(run(-change["c"])[1], np.concatenate([-exact["x"], exact["y"], exact["z"]])))
    return {"median": float(np.median(found)), "worst": float(np.max(found))}


def times(name: str, contender: str, size: int, count: int, rounds: int) -> Figures:
    rng = np.random.default_rng(0)
    is_batch = name in models.BATCHES
    model = models.BATCHES[name](size, count, rng) if is_batch else models.SINGLE[name](size, rng)
    weights = rng.normal(size=(count, *model.variable.shape) if is_batch else model.variable.shape)
    run = by_layer(model, OURS) if is_batch else by_cvxpy(model)
    solution, gradient, first = run(weights)
    figures = {"first backward": first["backward"]}
    if contender != OURS:
        run = by_layer(model, contender)
        their_solution, their_gradient, _ = run(weights)
        figures = {"solution": error(their_solution, solution), "gradient": error(their_gradient, gradient)}
    laps = [run(weights)[2] for _ in range(rounds)]
    return figures | {phase: min(lap[phase] for lap in laps) for phase in laps[0]}


def band(order: int) -> Figures:
    problem = smcp.generators.band(order, *BAND)
    weights, change = np.random.default_rng(0).normal(size=(2, BAND[0]))
    result = smcp.solve(problem)
    started = time.perf_counter()
    gradient = smcp.differentiate(problem, result).backward(y=weights)
    of_b = gradient.b
    entries = gradient.C.nnz
    seconds = time.perf_counter() - started
    change = change / np.linalg.norm(change) + of_b / np.linalg.norm(of_b)  # so that the difference does not cancel
    change *= STEP * np.linalg.norm(problem.c) / np.linalg.norm(change)
    above, below = (smcp.solve(replace(problem, c=problem.c - sign * change), tol=TOL) for sign in (1, -1))
    difference = weights @ (above.y - below.y) / 2
    deviation = abs(of_b @ change - difference) / abs(difference)
    return {"solve": result.solve_seconds, "backward": seconds, "error": deviation, "entries": entries}


def main(instance: str, contender: str, size: int, count: int, rounds: int) -> None:
    part, name = instance.split("/")
    warnings.simplefilter("ignore")
    if part == "planted":
        figures = errors(name, contender, count)
    else:
        figures = band(size) if name == "band" else times(name, contender, size, count, rounds)
    status = "optimal" if figures.get("solution", 0) <= AGREEMENT else "another solution"
    print(json.dumps({"status": status if all(map(math.isfinite, figures.values())) else "NaN", "timings": figures}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], *map(int, sys.argv[3:6]))
