import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import smcp
from smcp.builders import cone_program


def listed(conflict):
    return [(item.constraint, item.entries) for item in conflict]


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


@pytest.mark.parametrize("seed", range(4))
def test_a_random_linear_conflict_is_irreducible_to_another_solver(seed):
    rng = np.random.default_rng(seed)
    G, h = rng.normal(size=(60, 5)), rng.normal(size=60)
    conflict = smcp.conflicts(cone_program(np.ones(5), G, h))
    rows = conflict[0].entries

    def is_feasible(rows):
        return optimize.linprog(np.zeros(5), G[rows], h[rows], bounds=(None, None)).status == 0

    assert conflict.irreducible
    assert conflict.solves < 20
    assert not is_feasible(rows)
    assert all(is_feasible(np.delete(rows, k)) for k in range(len(rows)))


def test_cones_of_every_kind_are_numbered_within_their_kind():
    """x <= 9, |x| <= 9, |x| <= y, [1 0; 0 1] >= 0, [z y; y z] >= 0, exp(z) <= 2, w = 0 and x = 1."""
    x, y, z, w, one = np.eye(5)
    zero = 0 * one
    slack = np.array([9 * one - x, 9 * one, x, y, x, one, zero, zero, one, z, y, y, z, z, one, 2 * one])
    dims = {"l": 1, "q": [2, 2], "s": [2, 2], "ep": 1}
    problem = cone_program(np.zeros(4), -slack[:, :4], slack[:, 4], dims, np.array([w, x])[:, :4], [0, 1])
    wanted = [("equality", [1]), ("second-order", [1]), ("exponential", [0]), ("semidefinite", [1])]
    assert listed(smcp.conflicts(problem)) == wanted


def test_a_standard_form_names_its_equalities():
    corner = np.zeros((4, 4))
    corner[0, 2] = corner[2, 0] = 1
    problem = smcp.standard_form(np.eye(4), [*map(np.diag, np.eye(4)), corner], [1, 1, 1, 1, 3])
    conflict = smcp.conflicts(problem)
    assert listed(conflict) == [("equality", [0, 2, 4])]
    assert str(conflict) == "These constraints cannot hold together:\n  equality, at 0, 2, 4"


def test_the_budget_is_kept_and_admitted():
    rng = np.random.default_rng(0)
    problem = cone_program(np.ones(5), rng.normal(size=(60, 5)), rng.normal(size=60))
    for solves in (1, 2, 4):
        conflict = smcp.conflicts(problem, solves=solves)
        assert (conflict.solves, conflict.irreducible) == (solves, False)
        assert "may not be needed" in str(conflict)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [(cone_program([1], [[1.0]], [1]), "is feasible"), (cone_program([1]), "is feasible"), ("a.cbf", "not str")],
)
def test_bad_input(problem, cause):
    with pytest.raises(smcp.InputError, match=cause):
        smcp.conflicts(problem)


@pytest.mark.parametrize("cone", ["linear", "second-order", "semidefinite", "hermitian", "exponential", "power"])
def test_a_planted_conflict_in_cvxpy(cone, cp):
    pytest.importorskip("clarabel")
    bench = runpy.run_path(str(Path(__file__).parents[3] / "bench" / "planted_conflicts.py"))
    conflict = smcp.conflicts(bench["planted"](cone, 0))
    assert conflict.irreducible
    assert bench["is_irreducible"](conflict, "CLARABEL")


def test_the_users_objects_and_attributes_come_back_untouched(cp):
    X = cp.Variable((2, 3), nonneg=True, name="X")
    X.value = np.ones((2, 3))
    cap = cp.Parameter((2, 3), value=[[1, 1], [1, 1], [-1, 1]])
    constraints = [cp.sum(X) <= 100, cap >= X]
    conflict = smcp.conflicts(cp.Problem(cp.Minimize(0), constraints))
    assert conflict[0].constraint is constraints[1]
    assert conflict[1].constraint.variables()[0] is X
    assert [item.entries for item in conflict] == [[(0, 2)], [(0, 2)]]
    assert "X is nonneg, at (0, 2)" in str(conflict)
    assert (X.value == 1).all()
    assert constraints[1].dual_value is None


def test_a_domain_goes_with_its_constraint(cp):
    x = cp.Variable()
    constraints = [cp.log(x) >= -50, x <= -1, x <= 3]
    found = smcp.conflicts(cp.Problem(cp.Minimize(0), constraints))
    assert [item.constraint.id for item in found] == [constraint.id for constraint in constraints[:2]]


def test_a_sign_that_convexity_rests_on_is_listed(cp):
    x, y = cp.Variable(name="x"), cp.Variable(nonneg=True, name="y")
    found = smcp.conflicts(cp.Problem(cp.Minimize(0), [cp.square(cp.abs(x) + y) <= 1, x >= 2]))
    assert [item.label.partition(":")[0] for item in found] == ["constraint 0", "constraint 1", "y is nonneg"]


def test_vectorised_cones_and_one_sided_bounds(cp):
    X, t = cp.Variable((3, 2)), cp.Variable(3, bounds=[None, np.array([5, 1, np.inf])])
    found = smcp.conflicts(cp.Problem(cp.Minimize(0), [cp.SOC(t, X, axis=1), X[:, 0] == 2]))
    assert [item.entries for item in found] == [[1], [1], [1]]
    found = smcp.conflicts(cp.Problem(cp.Minimize(0), [cp.ExpCone(X[:, 0], np.ones(3), t), X[:, 0] == 1]))
    assert [item.entries for item in found] == [[1], [1], [1]]


def test_a_constant_constraint_conflicts_alone(cp):
    constraints = [cp.Variable() >= 0, cp.Constant(1) <= 0]
    (item,) = smcp.conflicts(cp.Problem(cp.Minimize(0), constraints))
    assert item.constraint is constraints[1]


def test_bad_cvxpy_input(cp):
    x = cp.Variable()
    for constraints, cause in [
        ([x >= 0], "is feasible"),
        ([cp.Variable(integer=True) == 0.5], "integer"),
        ([cp.square(x) >= 1], "DCP"),
        ([x >= cp.Parameter()], "no value"),
    ]:
        with pytest.raises(smcp.InputError, match=cause):
            smcp.conflicts(cp.Problem(cp.Minimize(x), constraints))


def test_the_domain_of_the_objective_can_conflict(cp):
    x = cp.Variable(3, name="x")
    found = smcp.conflicts(cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [x <= np.array([1, -1, 1])]))
    assert [item.entries for item in found] == [[1], [1]]
    assert found[1].label.startswith("the objective's domain")
    y = cp.Variable(nonneg=True, bounds=[None, cp.Parameter(value=-1.0)], name="y")
    found = smcp.conflicts(cp.Problem(cp.Minimize(y)))
    assert [item.label for item in found] == ["y is nonneg", "the upper bound of y"]


def test_the_shape_of_a_variable_is_named(cp):
    X = cp.Variable((2, 2), diag=True, name="X")
    assert str(smcp.conflicts(cp.Problem(cp.Minimize(0), [X[0, 1] == 1]))).endswith("Here X is diagonal.")


def test_a_geometric_program(cp):
    x = cp.Variable(3, pos=True, bounds=[0, 1.5], name="x")
    area = cp.Parameter(pos=True, value=4.0)
    constraints = [x[0] * x[2] >= area, cp.sum(x) <= 100, x[1] ** 2 == x[0]]
    found = smcp.conflicts(cp.Problem(cp.Minimize(cp.prod(x)), constraints))
    assert found.irreducible
    assert found[0].constraint is constraints[0]
    assert (found[1].label, found[1].entries) == ("the upper bound of x", [0, 2])
    assert x.value is None
