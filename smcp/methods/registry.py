"""Every method, by its name in the setting `method`. Those that many solves do without are imported on use."""

from pkgutil import resolve_name
from typing import NamedTuple

from smcp.methods.protocol import Method
from smcp.methods.self_dual.method import SelfDual
from smcp.problem import Problem
from smcp.settings import add_choice

EXTENDED = "extended"  # stands for the setting `precision`, and is no choice of `method`

METHODS: dict[str, str | type[Method]] = {
    "auto": SelfDual,
    "chordal": SelfDual,
    "symmetric": SelfDual,
    "conversion": SelfDual,
    "low-rank": "smcp.methods.low_rank.method:LowRank",
    "splitting": "smcp.methods.splitting.method:Splitting",
    "barrier": "smcp.methods.barrier.method:Barrier",
    EXTENDED: "smcp.methods.extended.method:Extended",
}


class Glance(NamedTuple):
    """About the least work that a method takes on a semidefinite problem, which is many times that of its estimate."""

    fixed: float
    per_row: float  # of G
    per_coefficient: float


GLANCES = {
    "auto": Glance(4e-3, 2e-5, 1e-7),
    "low-rank": Glance(3e-2, 8e-6, 5e-7),
    "splitting": Glance(5e-2, 2e-5, 5e-7),
}


def glance(name: str, problem: Problem) -> float:
    """From the sizes alone, without importing the method. It decides only which estimates are worth making."""
    fixed, per_row, per_coefficient = GLANCES[name]
    return fixed + per_row * len(problem.h) + per_coefficient * (problem.G.nnz + problem.A.nnz)


def method(name: str) -> type[Method]:
    found = METHODS[name]
    return resolve_name(found) if isinstance(found, str) else found


def register(added: type[Method]) -> None:
    """Make a method from outside a choice of the setting."""
    METHODS[added.name] = added
    add_choice("method", added.name)
