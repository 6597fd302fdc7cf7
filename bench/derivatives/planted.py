"""Cone programs with a unique, strictly complementary solution, and its exact derivative along a change of the data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

import smcp
from chompack.arrays import Floats
from smcp.builders import cone_program

KINDS: dict[str, dict[str, Any]] = {
    "linear": {"l": 24},
    "quadratic": {"l": 24},
    "second-order": {"q": [4, 5, 3, 6, 4, 3]},
    "semidefinite": {"s": [6, 4]},
    "exponential": {"ep": 8},
    "power": {"p": [0.3, 0.5, 0.8, 0.6, 0.2, 0.45, 0.7, 0.35]},
    "mixed": {"l": 4, "q": [4], "s": [4], "ep": 2, "p": [0.4]},
}
EQUALITIES = 2
CURVED = 6  # variables more, that only a quadratic objective determines


@dataclass(frozen=True)
class Program:
    """The arguments of `cone_program`."""

    data: dict[str, Any]
    dims: dict[str, Any]

    @property
    def problem(self) -> smcp.Problem:
        return cone_program(**self.data, dims=self.dims)

    def moved(self, change: dict[str, Any], step: float) -> "Program":
        return replace(self, data={name: value + step * change.get(name, 0) for name, value in self.data.items()})


class Planted(NamedTuple):
    program: Program
    change: dict[str, Any]  # of its data
    exact: dict[str, Floats]  # the changes of x, y, s and z


@dataclass(frozen=True)
class Pair:
    """A slack and its multiplier in one cone, joined, as a function of coordinates on the complementary pairs."""

    chart: Callable[[Any], Any]
    at: Floats
    variables: float  # its share of a number of them with which both sides have one solution

    def tangents(self) -> list[Floats]:
        """Bases for ds and dz, with a column for each coordinate. An imaginary step has no rounding error."""
        steps = self.at + 1e-30j * np.eye(len(self.at))
        return np.split(np.array([self.chart(step).imag / 1e-30 for step in steps]).T, 2)


def _second_order(v: Any) -> Any:
    u = v[2:] / np.sqrt(v[2:] @ v[2:])
    return np.concatenate([v[0] * np.append(1, u), v[1] * np.append(1, -u)])


def _semidefinite(basis: Floats, v: Any) -> Any:
    """The diagonal blocks of the coordinates' matrix are Z and S in the basis, and the rest turns their ranges."""
    rank = len(basis) // 2
    M = v.reshape(basis.shape)
    M = (M + M.T) / 2
    V = basis[:, :rank] + basis[:, rank:] @ M[rank:, :rank]
    W = basis[:, rank:] - basis[:, :rank] @ M[:rank, rank:]
    return np.append(W @ M[rank:, rank:] @ W.T, V @ M[:rank, :rank] @ V.T)


def _exponential(v: Any) -> Any:
    t = v[2] - 1
    return np.append(v[0] * np.array([t, 1, np.exp(t)]), v[1] * np.array([-1, t - 1, np.exp(-t)]))


def _power(a: float, v: Any) -> Any:
    x, y, size = v
    mean = x**a * y ** (1 - a)
    return np.append([x, y, mean], size * np.array([a * mean / x, (1 - a) * mean / y, -1]))


def _pairs(dims: dict[str, Any], rng: np.random.Generator) -> list[Pair]:
    def sizes(count: int) -> Floats:
        return rng.uniform(0.5, 2, count)

    pairs = [Pair(partial(np.multiply, [k % 2, 1 - k % 2]), sizes(1), 1 - k % 2) for k in range(dims.get("l", 0))]
    pairs += [Pair(_second_order, np.append(sizes(2), rng.normal(size=n - 1)), n / 2) for n in dims.get("q", [])]
    for n in dims.get("s", []):
        basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
        pairs.append(Pair(partial(_semidefinite, basis), np.diag(sizes(n)).ravel(), n // 2 * (n + 1) / 2))
    pairs += [Pair(_exponential, sizes(3), 1.5) for _ in range(dims.get("ep", 0))]
    return pairs + [Pair(partial(_power, a), sizes(3), 1.5) for a in dims.get("p", [])]


def _random_data(dims: dict[str, Any], rows: int, n: int, rng: np.random.Generator) -> dict[str, Any]:
    """With symmetric blocks."""
    Gh = rng.normal(size=(rows, n + 1))
    first = dims.get("l", 0) + sum(dims.get("q", []))
    for order in dims.get("s", []):
        block = Gh[first : first + order**2].reshape(order, order, n + 1)
        block[:] = (block + block.swapaxes(0, 1)) / 2
        first += order**2
    A = rng.normal(size=(EQUALITIES, n))
    return {"c": rng.normal(size=n), "G": Gh[:, :n], "h": Gh[:, n], "A": A, "b": rng.normal(size=EQUALITIES)}


def planted(kind: str, seed: int, changing: str = "PcGhAb") -> Planted:
    """Only the data with these names changes."""
    rng = np.random.default_rng(seed)
    dims = KINDS[kind]
    pairs = _pairs(dims, rng)
    s, z = np.hstack([pair.chart(pair.at).reshape(2, -1) for pair in pairs])
    n = EQUALITIES + int(sum(pair.variables for pair in pairs)) + (CURVED if kind == "quadratic" else 0)
    data = _random_data(dims, len(s), n, rng)
    change = {name: (name in changing) * value for name, value in _random_data(dims, len(s), n, rng).items()}
    x = rng.normal(size=n)
    y = rng.normal(size=EQUALITIES)
    G = data["G"]
    A = data["A"]
    P = dP = np.zeros((n, n))
    if kind == "quadratic":
        root, other = rng.normal(size=(2, n, n))
        P = data["P"] = root @ root.T / n + 0.1 * np.eye(n)
        dP = change["P"] = ("P" in changing) * (other + other.T) / 2
    data["h"] = G @ x + s
    data["b"] = A @ x
    data["c"] = -P @ x - G.T @ z - A.T @ y

    # The optimality conditions to first order, in dx, dy and the pairs' coordinates.
    S, Z = (linalg.block_diag(*bases) for bases in zip(*map(Pair.tangents, pairs), strict=True))
    matrix = np.block(
        [
            [P, A.T, G.T @ Z],
            [A, np.zeros((EQUALITIES, EQUALITIES + S.shape[1]))],
            [G, np.zeros((len(s), EQUALITIES)), S],
        ]
    )
    cost = change["c"] + dP @ x + change["G"].T @ z + change["A"].T @ y
    sides = np.concatenate([-cost, change["b"] - change["A"] @ x, change["h"] - change["G"] @ x])
    dx, dy, coordinates = np.split(np.linalg.lstsq(matrix, sides)[0], [n, n + EQUALITIES])
    return Planted(Program(data, dims), change, {"x": dx, "y": dy, "s": S @ coordinates, "z": Z @ coordinates})
