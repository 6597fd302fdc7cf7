"""Refuse a batch before any of it is solved."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from chompack.arrays import dot
from smcp.driver.plan import Plan
from smcp.driver.solve import check_is_problem, numerics
from smcp.driver.starts import starting_point
from smcp.driver.summary import check_fits
from smcp.errors import InputError
from smcp.problem import Problem
from smcp.runtime.memory import available_bytes
from smcp.settings import Settings

DENSE_COPIES = 100  # if so many dense KKT matrices and blocks would fit in memory, no solve can fail to


def admitted(problems: Iterable[Problem], settings: Settings) -> list[Problem]:
    if isinstance(problems, Problem | str | bytes | Mapping) or not isinstance(problems, Iterable):
        raise InputError(f"solve_many takes a list of problems, not {type(problems).__name__}")
    batch = list(problems)
    for index, problem in enumerate(batch):
        try:
            _admit(problem, settings)
        except InputError:
            with naming(index):
                raise
    return batch


@contextmanager
def naming(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"problem {index}: {error}") from None


def _admit(problem: Problem, settings: Settings) -> None:
    check_is_problem(problem)
    _check_data(problem)
    starting_point(problem, settings)
    takes_any = settings.method in ("auto", "symmetric", "chordal") and settings.precision != "extended"
    if not (takes_any and settings.ordering in ("auto", "amd") and _surely_fits(problem)):
        with numerics(Settings(threads=settings.threads)):
            check_fits(Plan(problem, settings))


def _check_data(problem: Problem) -> None:
    """A builder's problem is sound, but its arrays may have been edited or replaced since."""
    n = len(problem.c)
    rows = problem.cones.vector_rows + len(problem.cones.row)
    if (problem.G.shape, problem.A.shape, len(problem.h)) != ((rows, n), (len(problem.b), n), rows):
        raise InputError("the sizes of its arrays do not agree")
    arrays = {"c": problem.c, "G": problem.G.data, "h": problem.h, "A": problem.A.data, "b": problem.b}
    if problem.P is not None:
        arrays["P"] = problem.P.data
    for name, values in arrays.items():
        if not math.isfinite(dot(values, values)) and not math.isfinite(abs(values).max()):
            raise InputError(f"{name} contains NaN or infinity")


def _surely_fits(problem: Problem) -> bool:
    order = len(problem.c) + len(problem.b) + problem.cones.vector_rows + problem.cones.order**2
    return 8 * DENSE_COPIES * order * (len(problem.c) + len(problem.b) + 1) < available_bytes()
