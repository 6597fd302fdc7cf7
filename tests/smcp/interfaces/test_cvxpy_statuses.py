"""Models with logarithms, exponentials and powers in any units. Each value has a closed form."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import smcp

cp = pytest.importorskip("cvxpy")
pytestmark = pytest.mark.filterwarnings("ignore:SMCP", "ignore:Power atom")

WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, 6)
UNITS = 1e-9, 1e-4, 1e5, 1e9


def log_of_a_difference(u):
    x = cp.Variable()
    return cp.Maximize(x), [cp.log(2 * u - x) >= np.log(u)], u


def water_filling(u):
    noise, power = u * WEIGHTS, cp.Variable(6, nonneg=True)
    level = np.exp(np.log(noise).mean() + 2)
    return cp.Minimize(cp.sum(power)), [cp.sum(cp.log(noise + power) - np.log(noise)) >= 12], (level - noise).sum()


def entropy(u):
    v = cp.Variable(20)
    return cp.Maximize(cp.sum(cp.entr(v))), [cp.sum(v) == u], -u * np.log(u / 20)


def relative_entropy(u):
    prior, v = u * WEIGHTS, cp.Variable(6)
    return cp.Minimize(cp.sum(cp.rel_entr(v, prior))), [cp.sum(v) == 3 * prior.sum()], 3 * prior.sum() * np.log(3)


def exponentials(u):
    x = cp.Variable(4)
    return cp.Minimize(cp.sum(cp.exp(x))), [cp.sum(x) >= 4 * np.log(u)], 4 * u


def capped_exponentials(u):
    x = cp.Variable(4)
    return cp.Maximize(cp.sum(x)), [cp.sum(cp.exp(x)) <= 3 * u], 4 * np.log(3 * u / 4)


def logarithms_out_of_reach(u):
    x = cp.Variable(3)
    return (
        cp.Minimize(cp.sum(cp.exp(x / u))),
        [cp.sum(cp.log(x / 1.1)) >= 3 * np.log(u), cp.sum(x) <= 3 * u],
        "infeasible",
    )


def an_exponential_out_of_reach(u):
    x = cp.Variable()
    return cp.Minimize(x), [cp.exp(x) <= u, x >= np.log(u) + 0.1], "infeasible"


def a_ray_on_which_exponentials_vanish(u):
    x = cp.Variable(2)
    return cp.Minimize(x[0]), [cp.sum(cp.exp(x)) <= 4 * u], "unbounded"


def a_ray_through_an_entropy(u):
    x = cp.Variable(3)
    return cp.Minimize(x[0]), [cp.entr(x[1]) >= x[0] / u + x[2], x[2] >= 0], "unbounded"


def a_quadratic_that_cannot_be_met(u):
    x, A = cp.Variable(8), np.random.default_rng(1).normal(size=(12, 8))
    return cp.Minimize(u * cp.sum_squares(A @ x - 1)), [cp.norm(x) <= 1, x[0] + x[1] >= 1.5], "infeasible"


def cubes(u, approx):
    work = cp.Variable(6, nonneg=True)
    cost = WEIGHTS / u**3 @ cp.power(work, 3, approx=approx)
    return cp.Minimize(cost), [cp.sum(work) == u], (WEIGHTS**-0.5).sum() ** -2


def roots(u, approx):
    x = cp.Variable(6)
    return cp.Maximize(WEIGHTS @ cp.power(x, 0.5, approx=approx)), [cp.sum(x) <= u], np.sqrt(u * WEIGHTS @ WEIGHTS)


def fourth_powers_under_a_cap(u, approx):
    x = cp.Variable(3)
    return cp.Maximize(cp.sum(x)), [cp.sum(cp.power(x, 4, approx=approx)) <= 3 * u**4], 3 * u


def powers_at_the_edge_of_their_domain(u, approx):
    x, slopes = cp.Variable(4), np.sqrt(u) * np.array([1, -1, 2, -3])
    return cp.Minimize(slopes @ x + cp.sum(cp.power(x, 1.5, approx=approx))), [], -4 / 27 * 28 * u**1.5


def powers_out_of_reach(u, approx):
    x = cp.Variable(3)
    capped = cp.sum(cp.power(x, 1.5, approx=approx)) <= 2 * u**1.5
    return cp.Minimize(cp.sum(x)), [capped, cp.sum(x) >= 3 * u], "infeasible"


def assert_answer(problem, answer):
    if isinstance(answer, str):
        assert problem.status == answer
    else:
        assert (problem.status, problem.value) == ("optimal", pytest.approx(answer, rel=1e-5, abs=0))


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    "model",
    [
        log_of_a_difference,
        water_filling,
        entropy,
        relative_entropy,
        exponentials,
        capped_exponentials,
        logarithms_out_of_reach,
        an_exponential_out_of_reach,
        a_ray_on_which_exponentials_vanish,
        a_ray_through_an_entropy,
        a_quadratic_that_cannot_be_met,
    ],
)
def test_logarithms_in_any_units(solved, model, unit):
    objective, constraints, answer = model(unit)
    assert_answer(solved(objective, constraints), answer)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("approx", [False, True], ids=["power cones", "towers"])
@pytest.mark.parametrize(
    "model", [cubes, roots, fourth_powers_under_a_cap, powers_at_the_edge_of_their_domain, powers_out_of_reach]
)
def test_powers_in_any_units(solved, model, approx, unit):
    objective, constraints, answer = model(unit, approx)
    problem = solved(objective, constraints)
    if model is fourth_powers_under_a_cap and unit <= 1e-4:  # the multiplier's terms are 1e11 times the cost
        assert problem.status in ("optimal", "optimal_inaccurate")
        assert problem.solver_stats.extra_stats.componentwise <= 1e-7
        assert problem.value == pytest.approx(answer, rel=1e-5)
    else:
        assert_answer(problem, answer)


@pytest.mark.parametrize("exponent", [-30, 25, 60, 110])
def test_an_exponential_whose_size_no_data_shows(solved, exponent):
    x = cp.Variable()
    assert_answer(solved(cp.Minimize(cp.exp(x)), [x >= exponent]), np.exp(exponent))


@pytest.mark.parametrize("weight", [0.02, 0.004])
def test_the_entropy_of_a_nearly_sparse_plan_is_finite(solved, weight):
    cost, f = np.subtract.outer(WEIGHTS, 2.5 - WEIGHTS[::-1]) ** 2, np.zeros(6)
    for _ in range(20_000):  # Sinkhorn's iteration
        g = -weight * (np.logaddexp.reduce((f[:, None] - cost) / weight, axis=0) + np.log(6))
        f = -weight * (np.logaddexp.reduce((g - cost) / weight, axis=1) + np.log(6))
    plan = cp.Variable((6, 6))
    objective = cp.Minimize(cp.sum(cp.multiply(cost, plan)) - weight * cp.sum(cp.entr(plan)))
    problem = solved(objective, [cp.sum(plan, axis=0) == 1 / 6, cp.sum(plan, axis=1) == 1 / 6])
    assert (problem.status, problem.value) == ("optimal", pytest.approx((f.sum() + g.sum()) / 6, abs=1e-5))


@pytest.mark.parametrize(("concave", "value"), [(cp.entr, np.log(2)), (cp.sqrt, np.sqrt(2))])
def test_arguments_that_must_be_zero_are_not_negative(solved, concave, value):
    x = cp.Variable(5)
    problem = solved(cp.Maximize(cp.sum(concave(x))), [cp.sum(x[:2]) == 1, cp.sum(x) == 1], tol=1e-8)
    assert problem.value == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("concave", [cp.sqrt, cp.log, lambda x: cp.power(x, 0.7, approx=False)])
def test_a_runaway_is_not_nearly_solved(solved, concave):
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match="appears to be unbounded"):
        solved(cp.Maximize(cp.sum(concave(x))), [x[0] <= 2 * x[1]])


def test_the_last_iterate_on_power_cones_is_central(solved):
    """Minimise c'x on a ball. The value is flat along the sphere, so only centring gives x four digits."""
    c, x, squares = np.array([3.0, 2, 1]), cp.Variable(3), cp.Variable(3)
    solved(cp.Minimize(c @ x), [cp.PowCone3D(np.ones(3), squares, x, np.full(3, 0.5)), cp.sum(squares) <= 25])
    assert x.value == pytest.approx(-5 * c / np.linalg.norm(c), abs=2e-4)


def lipschitz(width, layers):
    """Fazlyab and others' bound for a ReLU network, whose layers form a chain."""
    rng, sizes = np.random.default_rng(0), [width] * (layers + 1) + [10]
    W = [rng.normal(size=(b, a)) * (0.55 / a) ** 0.5 for a, b in itertools.pairwise(sizes)]
    order, neurons = width * (layers + 1), width * layers
    A = sparse.hstack([sparse.block_diag(W[:-1]), sparse.csr_array((neurons, width))], "csr")
    B = sparse.eye_array(order, format="csr")[width:]
    G = sparse.vstack(
        [sparse.kron(A[[i]] - 2 * B[[i]], B[[i]]) + sparse.kron(B[[i]], A[[i]]) for i in range(neurons)]
    ).T
    first = sparse.diags_array(1.0 * (np.arange(order) < width))
    last = sparse.block_diag([sparse.csr_array((neurons, neurons)), W[-1].T @ W[-1]])
    t, bound = cp.Variable(neurons, nonneg=True), cp.Variable()
    return cp.Minimize(bound), [cp.reshape(G @ t, (order, order), order="F") - bound * first + last << 0]


def test_the_scales_do_not_drift_along_a_chain(solved):
    problem = solved(*lipschitz(20, 10))
    assert_answer(problem, 0.3073875)
    assert problem.solver_stats.num_iters <= 25


@pytest.mark.parametrize(("ratio", "links"), [(0.01, 8), (0.5, 60), (3, 60)])
def test_a_solution_that_does_drift_keeps_its_digits(solved, ratio, links):
    x = cp.Variable(links + 1)
    problem = solved(cp.Maximize(x[-1]), [x[0] <= 1, x[1:] <= ratio * x[:-1]])
    assert problem.status.startswith("optimal")
    assert problem.value == pytest.approx(float(ratio) ** links, rel=1e-5, abs=0)


@pytest.mark.parametrize("degree", [7, 10])
@pytest.mark.parametrize(
    "polynomial", [{(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1}, {(4, 2): 2, (2, 4): 5, (2, 2): -1}]
)
def test_no_shift_of_these_polynomials_is_a_sum_of_squares(solved, polynomial, degree):
    """Each has a negative coefficient that only one square of a monomial can make."""
    basis, rows = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)], {}
    for k, (a, b) in enumerate(itertools.product(basis, basis)):
        rows.setdefault((a[0] + b[0], a[1] + b[1]), np.zeros(len(basis) ** 2))[k] = 1
    gram, t = cp.Variable((len(basis), len(basis)), PSD=True), cp.Variable()
    terms = sparse.csr_array(np.array(list(rows.values()))) @ cp.vec(gram, order="C") + t * np.eye(len(rows))[0]
    assert (
        solved(cp.Maximize(t), [terms == np.array([polynomial.get(power, 0) for power in rows])]).status == "infeasible"
    )


def test_a_message_is_a_warning(solved):
    x = cp.Variable()
    with pytest.warns(UserWarning, match="the value is sensitive"):
        solved(cp.Minimize(0), [x * np.array([[16, 64], [64, 256]]) >> np.array([[32, 112], [112, 384]])])


@pytest.mark.parametrize("model", ["cubes", "exponential"])
def test_a_model_that_is_solved_again_in_other_units(model):
    x, level = cp.Variable(3), cp.Parameter()
    if model == "cubes":
        problem = cp.Problem(cp.Minimize(cp.sum(cp.power(x, 3, approx=False))), [cp.sum(x) >= 3 * level])
        levels, value = (1, 2, 1e-6, 1e3, 1), lambda u: 3 * u**3
    else:
        problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(x))), [cp.sum(x) >= 3 * level])
        levels, value = (1, 2, -20, -25, 12, 1), lambda u: 3 * np.exp(u)
    for level.value in levels:
        problem.solve(solver=smcp.CvxpySolver())
        assert_answer(problem, value(level.value))


@pytest.mark.parametrize("name", ["pcp_1", "pcp_2", "pcp_3", "expcone_1", "expcone_socp_1"])
def test_the_last_iterate_is_central_so_both_sides_are_right_beyond_the_root_of_the_gap(name):
    helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")

    def both_sides(tol):
        problem = getattr(helpers, name)().prob
        problem.solve(solver=smcp.CvxpySolver(), tol=tol)
        duals = [dual for constraint in problem.constraints for dual in constraint.dual_variables]
        return np.concatenate([np.ravel(variable.value) for variable in (*problem.variables(), *duals)])

    assert np.allclose(both_sides(1e-7), both_sides(1e-11), rtol=0, atol=1.5e-4)


def test_cvxpys_own_test_of_power_cones():
    helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
    helpers.StandardTestPCPs.test_pcp_1(solver=smcp.CvxpySolver())
