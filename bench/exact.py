"""Seeded cone programs whose optimal value is known exactly.

Each has small whole numbers for data, and complementary points that are feasible on both sides. Its rows, variables,
sides and cost are then scaled by powers of two, which changes no digit.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

import smcp
from chompack.arrays import Floats

KINDS = "linear", "second-order", "semidefinite", "mixed", "quadratic", "standard", "hermitian", "sparse"
WIDTHS = 0, 0, 10, 30  # of the scales, in powers of two each way
WITH_INTERIOR = 0.8  # the share of cone programs that are given one. Many of the others have one feasible point


class Exact(NamedTuple):
    problem: smcp.Problem
    value: Fraction


def exact(seed: int) -> Exact:
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    width = WIDTHS[seed // len(KINDS) % len(WIDTHS)]
    return (_matrices if kind in ("standard", "hermitian", "sparse") else _cone_program)(kind, width, rng)


def _whole(rng: np.random.Generator, *shape: int) -> Floats:
    return rng.integers(-4, 5, shape).astype(float)


def _units(rng: np.random.Generator, width: int, count: int) -> Floats:
    return np.ldexp(1.0, rng.integers(-width, width + 1, count))


def _complementary_blocks(rng: np.random.Generator, order: int, unit: complex = 0) -> tuple[np.ndarray, np.ndarray]:
    """U U* and V V* for U = [I; B] and V = [-B*; I]."""
    rank = int(rng.integers(1, order))
    B = _whole(rng, order - rank, rank) + unit * _whole(rng, order - rank, rank)
    U = np.vstack([np.eye(rank), B])
    V = np.vstack([-B.conj().T, np.eye(order - rank)])
    return U @ U.conj().T, V @ V.conj().T


def _cone_program(kind: str, width: int, rng: np.random.Generator) -> Exact:
    n = int(rng.integers(2, 7))
    linear = 0 if kind in ("second-order", "semidefinite") else 2 * n + 2
    cones = n if kind in ("second-order", "mixed", "quadratic") else 0
    orders = [int(rng.integers(3, 6)), 2] if kind in ("semidefinite", "mixed") else []
    active = rng.random(linear) < 0.5
    s = [rng.integers(1, 5, linear) * ~active]
    z = [rng.integers(1, 5, linear) * active]
    rows = [_whole(rng, linear, n)]
    units = [_units(rng, width, linear)]
    for _ in range(cones):
        p, q = rng.integers(1, 4, 2)
        ray = np.array([p * p + q * q, p * p - q * q, 2 * p * q])
        s.append(ray)
        z.append(ray * [1, -1, -1] * rng.integers(0, 3))
        rows.append(_whole(rng, 3, n))
        units.append(_units(rng, width, 1).repeat(3))
    for order in orders:
        S, Z = _complementary_blocks(rng, order)
        F = _whole(rng, order, order, n)
        d = _units(rng, width // 2, order)
        s.append(S.ravel())
        z.append(Z.ravel())
        rows.append((F + F.transpose(1, 0, 2)).reshape(-1, n))
        units.append(np.outer(d, d).ravel())
    G = np.vstack(rows)
    A = _whole(rng, int(rng.integers(0, n // 2 + 1)), n)
    if rng.random() < WITH_INTERIOR:  # the first variable leads into the cone
        G[:, 0] = -np.concatenate([np.ones(linear), np.tile([1, 0, 0], cones), *(np.eye(k).ravel() for k in orders)])
        A[:, 0] = 0
    root = _whole(rng, int(rng.integers(1, n + 2)) if kind == "quadratic" else 0, n)
    P = root.T @ root
    x = _whole(rng, n)
    h = G @ x + np.concatenate(s)
    c = -(G.T @ np.concatenate(z) + A.T @ _whole(rng, len(A)) + P @ x)
    row = np.concatenate(units)
    column = _units(rng, width, n)
    equality = _units(rng, width, len(A))
    (cost,) = _units(rng, width, 1)
    problem = smcp.builders.cone_program(
        cost * c * column,
        G * np.outer(row, column),
        h * row,
        {"l": linear, "q": [3] * cones, "s": orders},
        A * np.outer(equality, column),
        A @ x * equality,
        cost * P * np.outer(column, column),
    )
    return Exact(problem, Fraction(cost * (c @ x + x @ P @ x / 2)))


def _matrices(kind: str, width: int, rng: np.random.Generator) -> Exact:
    """A standard form. In a sparse one S is the Laplacian of a ring, and X is all ones."""
    order = int(rng.integers(12, 30) if kind == "sparse" else rng.integers(2, 7))
    unit = 1j if kind == "hermitian" else 0
    if kind == "sparse":
        edges = np.roll(np.diag(rng.integers(1, 5, order)), 1, axis=0)
        S = np.diag(edges.sum(axis=0) + edges.sum(axis=1)) - edges - edges.T
        X = np.ones((order, order))
        A = np.array([np.diag(row) for row in np.eye(order)])
    else:
        S, X = _complementary_blocks(rng, order, unit)
        F = _whole(rng, order - 1, order, order) + unit * _whole(rng, order - 1, order, order)
        A = np.concatenate([[np.eye(order)], F + F.conj().transpose(0, 2, 1)])
    y = _whole(rng, len(A))
    b = np.einsum("kij,ji->k", A, X).real
    C = S + np.einsum("k,kij->ij", y, A)
    d = _units(rng, width // 2, order)
    equality = _units(rng, width, len(A))
    (cost,) = _units(rng, width, 1)
    sizes = np.outer(d, d)
    problem = smcp.standard_form(cost * C * sizes, A * sizes * equality[:, None, None], b * equality)
    return Exact(problem, Fraction(cost * (b @ y)))
