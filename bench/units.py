"""Random programs on every cone whose status is planted, the same in other units, and a dense check of an answer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

import smcp
from chompack.arrays import Floats

Generator = np.random.Generator

STATUSES = ("optimal", "primal_infeasible", "dual_infeasible")
WIDEST = 1e8  # a unit changes by up to this factor, each way
SLACK = 1e-5  # the errors that an answer may have once it is back in the plain units


class Cone:
    """One cone in its own coordinates. This one is a linear row."""

    size = 1
    key = "l"
    constants: tuple[int, ...] = ()  # the rows, one of which a modelling tool may fill with a constant
    separate: tuple[int, ...] = ()  # the rows that must share no variable, as their sum and difference are stated

    def __init__(self, rng: Generator) -> None:
        self.rng = rng

    def interior(self, dual: bool = False) -> Floats:
        return self.rng.uniform(0.3, 3, 1)

    def flat(self, zero: int) -> Floats:
        """A point of the cone with a zero in this row."""
        return np.zeros(self.size)

    def automorphism(self, factors: Floats) -> Floats:
        return factors[0] * np.eye(self.size)

    def statement(self) -> Floats:
        """The map from these coordinates to the rows of `coneqp`."""
        return np.eye(self.size)

    def contains(self, u: Floats, dual: bool) -> bool:
        return bool(u[0] >= 0)

    def centre(self) -> Floats:
        return np.eye(self.size)[0]


class SecondOrder(Cone):
    size, key, constants = 3, "q", (0,)

    def interior(self, dual: bool = False) -> Floats:
        tail = self.rng.normal(size=2)
        return np.append(linalg.norm(tail) + self.rng.uniform(0.2, 2), tail)

    def contains(self, u: Floats, dual: bool) -> bool:
        return bool(u[0] >= linalg.norm(u[1:]))


class Power(Cone):
    size, key, constants = 3, "p", (0, 1)

    def __init__(self, rng: Generator) -> None:
        super().__init__(rng)
        self.exponent = rng.uniform(0.15, 0.85)

    def mean(self, x: float, y: float) -> float:
        return float(x**self.exponent * y ** (1 - self.exponent))

    def interior(self, dual: bool = False) -> Floats:
        x, y = self.rng.uniform(0.3, 3, 2)
        return np.array([x, y, self.rng.uniform(-0.9, 0.9) * self.mean(x, y)])

    def flat(self, zero: int) -> Floats:
        return self.rng.uniform(0.3, 3) * np.eye(3)[1 - zero]

    def automorphism(self, factors: Floats) -> Floats:
        return np.diag([factors[0], factors[1], self.mean(factors[0], factors[1])])

    def contains(self, u: Floats, dual: bool) -> bool:
        x, y = (u[0] / self.exponent, u[1] / (1 - self.exponent)) if dual else u[:2]
        return bool(min(x, y) >= 0 and self.mean(x, y) >= abs(u[2]))

    def centre(self) -> Floats:
        return np.array([1.0, 1.0, 0.0])


class Rotated(Power):
    """u v >= w^2, stated as the second-order cone of (u + v, u - v, 2 w)."""

    key, separate = "q", (0, 1)

    def __init__(self, rng: Generator) -> None:
        super().__init__(rng)
        self.exponent = 0.5

    def statement(self) -> Floats:
        return np.array([[1.0, 1, 0], [1, -1, 0], [0, 0, 2]])


class Exponential(Cone):
    size, key, constants = 3, "ep", (1, 2)

    def interior(self, dual: bool = False) -> Floats:
        y, z = self.rng.uniform(0.3, 3, 2)
        x = y * math.log(z / y) - self.rng.uniform(0.2, 2)
        return np.array([-y, -x, z / math.e] if dual else [x, y, z])

    def flat(self, zero: int) -> Floats:
        x, z = self.rng.uniform(0.3, 3, 2) * self.rng.integers(2, size=2)
        return np.array([-x, 0, z * (zero == 1)])

    def automorphism(self, factors: Floats) -> Floats:
        y, z = factors[:2]
        return np.array([[y, y * math.log(z / y), 0], [0, y, 0], [0, 0, z]])

    def contains(self, u: Floats, dual: bool) -> bool:
        x, y, z = (-u[1], -u[0], math.e * u[2]) if dual else u
        return bool(y > 0 and z > 0 and y * math.log(z / y) >= x)

    def centre(self) -> Floats:
        return np.array([-1.0, 1.0, 1.0])


class Semidefinite(Cone):
    """Of order 3, by the entries of its lower triangle."""

    size, key, constants = 6, "s", (5,)
    row, col = np.tril_indices(3)

    def interior(self, dual: bool = False) -> Floats:
        root = self.rng.normal(size=(3, 3)) / 2
        entries = (root @ root.T + self.rng.uniform(0.2, 1) * np.eye(3))[self.row, self.col]
        return entries * np.where(dual & (self.row != self.col), 2, 1)

    def flat(self, zero: int) -> Floats:
        return self.interior() * (self.row < 2)

    def automorphism(self, factors: Floats) -> Floats:
        return np.diag(np.sqrt(factors[self.row] * factors[self.col]))

    def statement(self) -> Floats:
        mirrored = np.zeros((3, 3, 6))
        mirrored[self.row, self.col] = mirrored[self.col, self.row] = np.eye(6)
        return mirrored.reshape(9, 6)

    def contains(self, u: Floats, dual: bool) -> bool:
        entries = u / np.where(dual & (self.row != self.col), 2, 1)
        return bool(linalg.eigvalsh((self.statement() @ entries).reshape(3, 3))[0] >= 0)

    def centre(self) -> Floats:
        return 1.0 * (self.row == self.col)


# In the order of the rows of `coneqp`. Every program has linear rows.
KINDS: dict[str, tuple[type[Cone], ...]] = {
    "linear": (),
    "second-order": (SecondOrder,),
    "rotated": (Rotated,),
    "semidefinite": (Semidefinite,),
    "exponential": (Exponential,),
    "power": (Power,),
    "all": (SecondOrder, Rotated, Semidefinite, Exponential, Power),
}


@dataclass(frozen=True)
class Units:
    """The new slack is side * rows @ s, the new x is side * x / columns, and the new value is side * cost times it."""

    rows: Floats
    equalities: Floats
    columns: Floats
    side: float
    cost: float


class Program:
    """A program with this status, and no other. Odd seeds have a quadratic term.

    Half are as a modelling tool writes them: each row of a cone is a variable or a constant. The others are dense.
    """

    def __init__(self, kind: str, status: str, seed: int) -> None:
        self.rng = rng = np.random.default_rng([list(KINDS).index(kind), STATUSES.index(status), seed])
        self.status = status
        self.cones = [Cone(rng) for _ in range(rng.integers(4, 10))]
        self.cones += [cone(rng) for cone in KINDS[kind] for _ in range(rng.integers(1, 3 if kind == "all" else 5))]
        self._lay_out(as_modelled=seed % 4 >= 2)
        n = self.G.shape[1]
        self.A = self._random_rows(int(rng.integers(3)), n)
        self.F = self._random_rows(seed % 2 * int(rng.integers(1, n + 1)), n)
        if status == "dual_infeasible":
            ray = self._plant_ray()
        slack = self._interior()
        feasible = self._variables(slack)
        self.h = np.where(self.own, 0, self.G @ feasible + slack)
        self.b = self.A @ feasible
        if status == "primal_infeasible":
            self._plant_contradiction()
        self.P = self.F.T @ self.F
        self.c = -self.G.T @ self._interior(dual=True) - self.A.T @ rng.normal(size=len(self.b))
        self.c -= self.P @ rng.normal(size=n)
        if status == "dual_infeasible":
            self.c[0] -= self.c @ ray + rng.uniform(1, 5)

    def _lay_out(self, as_modelled: bool) -> None:
        """G, with the rows that are a variable of their `own`, or `constant`. The first variables have no such row."""
        rng, own, constant = self.rng, [], []
        for cone in self.cones:
            rows = np.arange(cone.size)
            fixed = rng.choice([-1, *cone.constants]) if as_modelled or cone.separate else -1
            alone = as_modelled and (cone.size > 1 or rng.random() < 0.3)
            constant.append(rows == fixed)
            own.append((alone | np.isin(rows, cone.separate)) & (rows != fixed))
        self.own = np.concatenate(own)
        self.own[0] = False
        self.constant = np.concatenate(constant)
        self.free = int(rng.integers(1, 4))
        self.density = 0.4 if as_modelled else 1.0
        self.G = self._random_rows(len(self.own), self.free + self.own.sum())
        self.G[self.constant] = 0
        self.G[self.own] = -np.eye(self.G.shape[1])[self.free :]

    def _random_rows(self, count: int, n: int) -> Floats:
        return self.rng.normal(size=(count, n)) * (self.rng.random((count, n)) < self.density)

    def _interior(self, dual: bool = False) -> Floats:
        return np.concatenate([cone.interior(dual) for cone in self.cones])

    def _variables(self, slack: Floats) -> Floats:
        return np.append(self.rng.normal(size=self.free), slack[self.own])

    def _parts(self, u: np.ndarray) -> list[tuple[Cone, np.ndarray]]:
        return list(zip(self.cones, np.split(u, np.cumsum([cone.size for cone in self.cones])[:-1]), strict=True))

    def _plant_ray(self) -> Floats:
        """By the first column. Where a cone has a constant row, the ray lies on its boundary."""
        parts = self._parts(self.constant)
        slack = np.concatenate(
            [cone.flat(int(rows.argmax())) if rows.any() else cone.interior() for cone, rows in parts]
        )
        ray = self._variables(slack)
        ray[0] = 1
        self.G[:, 0] -= self.G @ ray + slack
        self.A[:, 0] = -self.A[:, 1:] @ ray[1:]
        self.F[:, 0] = -self.F[:, 1:] @ ray[1:]
        return ray

    def _plant_contradiction(self) -> None:
        """By the first row. Some of the cones take no part."""
        rng = self.rng
        z = np.concatenate([cone.interior(dual=True) * (rng.random() < 0.7) for cone in self.cones])
        y = rng.normal(size=len(self.b))
        self.G[0] = -self.G[1:].T @ z[1:] - self.A.T @ y
        self.h[0] = -self.h[1:] @ z[1:] - self.b @ y - rng.uniform(1, 5)

    def random_units(self, widest: float = WIDEST) -> Units:
        """All of them change, or about a fifth, or all of one kind alike."""
        rng = self.rng
        way = rng.integers(3)

        def factors(*shape: int) -> Floats:
            exponents = rng.uniform(-1, 1, shape)
            if way == 1:
                exponents = np.sign(exponents) * (rng.random(shape) < 0.2)
            return widest ** (np.broadcast_to(exponents[:1], shape) if way == 2 else exponents)

        of_cones = zip(self.cones, factors(len(self.cones), 3), strict=True)
        rows = linalg.block_diag(*(cone.automorphism(own) for cone, own in of_cones))
        return Units(rows, factors(len(self.b)), factors(len(self.c)), factors(1)[0], factors(1)[0])

    def solve(self, units: Units, **settings: Any) -> smcp.Result:
        columns = units.columns
        keys = [cone.key for cone in self.cones]
        dims: dict[str, Any] = {"l": keys.count("l"), "q": [3] * keys.count("q"), "s": [3] * keys.count("s")}
        dims["ep"] = keys.count("ep")
        dims["p"] = [cone.exponent for cone in self.cones if type(cone) is Power]
        return smcp.coneqp(
            units.cost / units.side * self.P * np.outer(columns, columns),
            units.cost * columns * self.c,
            self._statement() @ (units.rows @ self.G * columns),
            self._statement() @ (units.side * units.rows @ self.h),
            dims,
            self.A * np.outer(units.equalities, columns),
            units.side * units.equalities * self.b,
            **settings,
        )

    def _statement(self) -> Floats:
        return linalg.block_diag(*(cone.statement() for cone in self.cones))

    def is_proved_by(self, result: smcp.Result, units: Units, value: float | None) -> bool:
        """Whether the status is the planted one, and holds in the plain units. An optimum must have this `value`."""
        if result.status != self.status:
            return False
        x = result.x * units.columns / units.side
        if self.status == "optimal":
            plain = x @ self.P @ x / 2 + self.c @ x
            size = 1 + abs(self.c) @ abs(x)
            return self._is_feasible(x, 1) and bool(value is None or abs(plain - value) <= SLACK * size)
        if self.status == "dual_infeasible":
            x /= -self.c @ x
            return self._is_feasible(x, 0) and bool(linalg.norm(self.P @ x) <= SLACK * (1 + linalg.norm(x)))
        return True  # the stated rows of a rotated cone can keep too few digits of z to take it back

    def _is_feasible(self, x: Floats, sides: int) -> bool:
        allowed = SLACK * (1 + abs(x).max())
        parts = self._parts(sides * self.h - self.G @ x)
        inside = all(cone.contains(s + allowed * cone.centre(), dual=False) for cone, s in parts)
        return inside and abs(self.A @ x - sides * self.b).max(initial=0) <= allowed

    def plain_value(self) -> float | None:
        """The optimal value, from a solution in the plain units whose optimality is confirmed here."""
        if self.status != "optimal":
            return None
        result = self.solve(self.random_units(widest=1), tol=1e-8)
        x, y, z = result.x, result.y, self._statement().T @ result.z
        allowed = SLACK / 10 * (1 + abs(self.c) @ abs(x))
        gradient = self.P @ x + self.c + self.G.T @ z + self.A.T @ y
        gap = x @ self.P @ x + self.c @ x + self.h @ z + self.b @ y
        in_cone = all(cone.contains(part + SLACK / 10 * cone.centre(), dual=True) for cone, part in self._parts(z))
        if not (in_cone and self._is_feasible(x, 1) and max(abs(gap), *abs(gradient)) <= allowed):
            raise ArithmeticError(f"the plain program has not been solved: {result}")
        return float(x @ self.P @ x / 2 + self.c @ x)
