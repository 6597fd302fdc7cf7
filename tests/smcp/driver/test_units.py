"""The status and the solution depend neither on units nor on bounds and penalties that play no part."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import linalg

import smcp

FAMILIES = {
    "LP": {"kinds": "l", "equalities": 2},
    "QP": {"kinds": "l", "equalities": 1, "rank": 3},
    "SOCP": {"kinds": "lq", "equalities": 1},
    "SDP": {"kinds": "sc"},
    "mixed": {"kinds": "lqs", "equalities": 2, "rank": 2},
    "standard LP": None,
}
STATUSES = ("optimal", "primal_infeasible", "dual_infeasible")


@dataclass(frozen=True)
class Model:
    """The arguments of `coneqp`. x's first entries times `unit`, and the value times `price`, are the plain ones."""

    P: np.ndarray
    c: np.ndarray
    G: np.ndarray
    h: np.ndarray
    dims: dict
    A: np.ndarray
    b: np.ndarray
    unit: np.ndarray
    price: float = 1.0

    def solve(self, **settings):
        return smcp.coneqp(self.P, self.c, self.G, self.h, self.dims, self.A, self.b, **settings)

    @property
    def groups(self):
        """The number of scales that its rows can have: one for a linear row, a cone, an index and an equality."""
        return self.dims["l"] + len(self.dims["q"]) + sum(self.dims["s"]) + len(self.b)

    def scaled(self, groups=1.0, columns=1.0, cost=1.0):
        linear, sizes, orders = self.dims.values()
        groups, columns = groups * np.ones(self.groups), columns * np.ones(len(self.c))
        rows, cones, *blocks, equalities = np.split(groups, np.cumsum([linear, len(sizes), *orders]))
        rows = np.concatenate([rows, np.repeat(cones, sizes), *(np.sqrt(np.outer(d, d)).ravel() for d in blocks)])
        return replace(
            self,
            P=cost * self.P * np.outer(columns, columns),
            c=cost * columns * self.c,
            G=self.G * np.outer(rows, columns),
            h=rows * self.h,
            A=self.A * np.outer(equalities, columns),
            b=equalities * self.b,
            unit=self.unit * columns[: len(self.unit)],
            price=self.price / cost,
        )

    def with_variables(self, costs):
        new = len(costs)
        G, A = (np.pad(M, ((0, 0), (0, new))) for M in (self.G, self.A))
        return replace(self, P=np.pad(self.P, (0, new)), c=np.append(self.c, costs), G=G, A=A)

    def with_rows(self, rows, sides):
        dims = self.dims | {"l": self.dims["l"] + len(sides)}
        return replace(self, G=np.vstack([rows, self.G]), h=np.append(sides, self.h), dims=dims)

    def with_cone(self, rows, sides):
        at, dims = self.dims["l"], self.dims | {"q": [len(sides), *self.dims["q"]]}
        return replace(self, G=np.insert(self.G, at, rows, 0), h=np.insert(self.h, at, sides), dims=dims)


def standard_lp(status, seed):
    """Sparse equalities and x >= 0, where most terms vanish at the solution."""
    rng, (m, n) = np.random.default_rng(seed), (6, 14)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.4) + np.eye(m, n) + np.eye(m, n, n - m)
    x, y, z = rng.uniform(0.5, 2, n), rng.normal(size=m), rng.uniform(0.5, 2, n)
    if status == "primal_infeasible":
        A[:2] = abs(A[:2])
    if status == "dual_infeasible":
        A[:, 1] = -A[:, 0] - A[:, 2]
    b, c = A @ x, z - A.T @ y
    b[0] *= -1 if status == "primal_infeasible" else 1
    c[0] -= 8 * (status == "dual_infeasible")
    return np.zeros((n, n)), c, -np.eye(n), np.zeros(n), {"l": n, "q": [], "s": []}, A, b


def plain_model(random_program, family, status, seed):
    keywords = FAMILIES[family]
    data = (
        standard_lp(status, seed)
        if keywords is None
        else random_program(status=status, seed=seed, **keywords).arguments
    )
    return Model(*data, unit=np.ones(len(data[1])))


def one_of(count, size, rng):
    return np.where(np.arange(count) == rng.integers(count), size, 1.0)


def one_row(model, size, rng):
    return model.scaled(groups=one_of(model.groups, size, rng))


def one_column(model, size, rng):
    return model.scaled(columns=one_of(len(model.c), size, rng))


def the_cost(model, size, rng):
    return model.scaled(cost=size)


def everything(model, size, rng):
    return model.scaled(*(size ** rng.uniform(-1, 1, count) for count in (model.groups, len(model.c), None)))


def everything_alike(model, size, rng):
    return model.scaled(size, size ** rng.choice([-1, 1]), size ** rng.choice([-1, 1]))


def one_bound(model, size, rng):
    return model.with_rows(np.eye(1, len(model.c), rng.integers(len(model.c))), [size])


def box(model, size, rng):
    identity = np.eye(len(model.c))
    return model.with_rows(np.vstack([identity, -identity]), np.full(2 * len(identity), size))


def bounds_of_all_sizes(model, size, rng):
    return model.with_rows(rng.normal(size=(12, len(model.c))), np.geomspace(1e4, size, 12))


def ball(model, size, rng):
    return model.with_cone(np.eye(len(model.c) + 1, len(model.c), -1), size * np.eye(len(model.c) + 1)[0])


def bound_with_a_slack_variable(model, size, rng):
    model = model.with_variables([0.0])
    last, row = np.eye(len(model.c))[-1], np.append(rng.normal(size=len(model.c) - 1), 1)
    return replace(model, A=np.vstack([model.A, row]), b=np.append(model.b, size)).with_rows(-last[None], [0])


def penalty(model, size, rng, count=1):
    """A shortfall, at a huge price, eases one constraint; if there is none to ease, it stands alone."""
    model = model.with_variables(np.full(count, size))
    if model.dims["l"]:
        model.G[rng.integers(model.dims["l"], size=count), -1 - np.arange(count)] = -1
    return model.with_rows(-np.eye(len(model.c))[-count:], np.zeros(count))


def many_penalties(model, size, rng):
    return penalty(model, size, rng, 2 * len(model.c))


def penalty_on_a_norm(model, size, rng):
    """t >= |u| at a huge price, where u shifts every constraint."""
    model = model.with_variables([size, 0, 0])
    model.G[: model.dims["l"], -2:] = rng.normal(size=(model.dims["l"], 2))
    return model.with_cone(-np.eye(len(model.c))[-3:], np.zeros(3))


def penalty_on_an_absolute_value(model, size, rng):
    model = model.with_variables([size, 0])
    model.G[: model.dims["l"], -1] = rng.normal(size=model.dims["l"])
    t, u = np.eye(len(model.c))[-2:]
    return model.with_rows([u - t, -u - t], [0, 0])


def penalty_on_a_square(model, size, rng):
    model = model.with_variables([0])
    model.G[: model.dims["l"], -1], model.P[-1, -1] = rng.normal(size=model.dims["l"]), size
    return model


SCALINGS = {one_row: 1e12, one_column: 1e12, the_cost: 1e12, everything: 1e6, everything_alike: 1e6}
BOUNDS = one_bound, box, bounds_of_all_sizes, ball, bound_with_a_slack_variable
PENALTIES = penalty, many_penalties, penalty_on_a_norm, penalty_on_an_absolute_value, penalty_on_a_square
# A bound would end a ray, and a penalised variable would make room in an infeasible problem.
CHANGES = [
    *(
        (change, status, (most, 1 / most, most**0.6, most**-0.6))
        for change, most in SCALINGS.items()
        for status in STATUSES
    ),
    *((change, status, (1e20, 1e9, 1e14, 1e6)) for change in BOUNDS for status in STATUSES[:2]),
    *((change, status, (1e20, 1e9, 1e14, 1e6)) for change in PENALTIES for status in STATUSES[::2]),
]


def assert_same_answer(model, result, plain):
    assert result.status == plain.status, result
    if plain.status == "optimal":
        assert result.primal_objective * model.price == pytest.approx(plain.primal_objective, rel=1e-5, abs=1e-5)
        assert linalg.norm(result.x[: len(model.unit)] * model.unit - plain.x) < 1e-2 * linalg.norm(plain.x)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("change", "status", "sizes"), CHANGES)
def test_the_answer_stays(random_program, family, change, status, sizes):
    for seed, size in enumerate(sizes):
        model = plain_model(random_program, family, status, seed)
        plain, changed = model.solve(), change(model, size, np.random.default_rng(seed))
        assert plain.status == status
        assert_same_answer(changed, changed.solve(), plain)


def nudged(model, rng):
    """The same model with new parameters."""
    c, h = (vector * rng.uniform(0.9, 1.1, len(vector)) for vector in (model.c, model.h[: model.dims["l"]]))
    return replace(model, c=c, h=np.append(h, model.h[len(h) :]))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("change", "size"),
    [(one_row, 1e12), (one_column, 1e12), (the_cost, 1e-12), (everything, 1e6), (box, 1e12), (penalty, 1e12)],
)
def test_warm_solves_agree_with_cold_ones(random_program, family, change, size):
    rng = np.random.default_rng(0)
    model = change(plain_model(random_program, family, "optimal", 0), size, rng)
    last = model.solve()
    for _ in range(3):
        model = nudged(model, rng)
        cold, last = model.solve(), model.solve(start=last)
        assert (last.status, last.iterations > 0) == (cold.status, True)
        assert last.primal_objective * model.price == pytest.approx(cold.primal_objective * model.price, abs=1e-4)


@pytest.mark.parametrize("settings", [{"kkt": "sparse"}, {"kkt": "qr"}, {"presolve": False}, {"method": "conversion"}])
@pytest.mark.parametrize(("change", "size"), [(everything, 1e6), (box, 1e14), (penalty, 1e14)])
def test_every_route_is_blind_to_units(random_program, settings, change, size):
    for family in ("QP", "SDP"):
        model = plain_model(random_program, family, "optimal", 1)
        changed = change(model, size, np.random.default_rng(1))
        assert_same_answer(changed, changed.solve(**settings), model.solve())


@pytest.mark.parametrize(("ratio", "links"), [(100, 7), (10, 14), (1e7, 2), (2, 40), (1e4, 5)])
def test_a_chain_with_a_huge_solution_is_solved(ratio, links):
    G = ratio * np.eye(links + 1, k=-1) - np.eye(links + 1)
    result = smcp.conelp(np.eye(links + 1)[-1], G, -np.eye(links + 1)[0])
    assert result.status in ("optimal", "inaccurate")
    assert result.primal_objective == pytest.approx(float(ratio) ** links, rel=1e-5)


@pytest.mark.parametrize("bound", [1e-12, 1e-7, 1e7, 1e10])
def test_a_square_under_a_bound_far_from_one(bound):
    """|x|^2 <= t as the cone of (1 + t, 1 - t, 2 x), with t <= bound."""
    G = [[0, 0, 1], [0, 0, -1], [0, 0, 1], [-2, 0, 0], [0, -2, 0]]
    result = smcp.conelp(np.array([-3, -4, 0]) / bound**0.5, G, [bound, 1, 1, 0, 0], {"l": 1, "q": [4]})
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(-5, rel=1e-6)


@pytest.mark.parametrize("family", ["QP", "SOCP", "SDP", "standard LP"])
def test_rounding_noise_is_set_aside(random_program, family):
    model, rng = plain_model(random_program, family, "optimal", 2), np.random.default_rng(2)
    noisy = model.with_variables([3e-17])
    noisy.G[: model.dims["l"], -1] = 1e-17 * rng.normal(size=model.dims["l"])
    row = 1e-17 * rng.normal(size=len(noisy.c))
    noisy = replace(noisy, A=np.vstack([noisy.A, row]), b=np.append(noisy.b, 2e-17)).with_rows(
        row[None, ::-1], [-1e-17]
    )
    result = noisy.solve()
    assert_same_answer(noisy, result, model.solve())
    assert result.message == "set aside as rounding noise: 2 constraints and 1 variable"


def test_a_tiny_row_with_a_side_to_match_is_a_constraint():
    result = smcp.conelp([1, 1], [[-1e-15, -2e-15], [-1, 0], [0, -1]], [-6e-15 * 1e2, 0, 0])
    assert (result.status, result.message) == ("optimal", "")
    assert result.primal_objective == pytest.approx(300, rel=1e-6)


@pytest.mark.parametrize("width", [1e-7, 1e-9, 1e-12])
@pytest.mark.parametrize("family", ["LP", "mixed", "standard LP"])
def test_a_thin_slab_is_as_good_as_an_equality(random_program, family, width):
    model = plain_model(random_program, family, "optimal", 3)
    slab = model.with_rows(np.vstack([model.A, -3 * model.A]), np.append(model.b + width, 3 * (width - model.b)))
    slab = replace(slab, A=slab.A[:0], b=slab.b[:0])
    result = slab.solve()
    assert_same_answer(slab, result, model.solve())
    assert slab.solve(start=slab.solve(tol=1e-3)).iterations < result.iterations


def test_an_unused_variable_with_a_cost_needs_no_presolve():
    G = np.column_stack([np.vstack([np.eye(2), -np.eye(2), [-1, 0]]), np.zeros(5)])
    assert smcp.conelp([1, 1, 1], G, [1, 1, 1, 1, -0.5], presolve=False).status == "dual_infeasible"


@pytest.mark.parametrize("size", [1e3, 1e5, 1e6])
def test_a_quadratic_constraint_with_a_huge_optimum(size):
    """Minimise t subject to x^2/2 <= t and x >= size."""
    found = smcp.models.qcqp(None, [0, 1], [(np.diag([1, 0]), [0, -1], 0), (None, [-1, 0], size)])
    assert found.status in ("optimal", "inaccurate")
    assert found.x == pytest.approx([size, size**2 / 2], rel=1e-5)


@pytest.mark.parametrize("status", STATUSES)
def test_zeros_that_are_only_rounded_change_nothing(random_program, status):
    model = plain_model(random_program, "standard LP", status, 4)
    rounded = replace(model, A=model.A + 1e-17 * np.random.default_rng(0).normal(size=model.A.shape))
    result, plain = rounded.solve(), model.solve()
    assert_same_answer(rounded, result, plain)
    assert result.iterations <= plain.iterations + 2


def test_no_certificate_rests_on_rows_that_were_taken_for_noise():
    """Minimise -x0 on x0 + x1 = 1, with x0 - x1 <= 3 and the cost in units of 1e-15."""
    result = smcp.conelp([-1e-15, 0], [[1e-15, -1e-15]], [3e-15], A=[[1, 1]], b=[1])
    assert result.status == "optimal"
    assert result.x == pytest.approx([2, -1], abs=1e-5)
