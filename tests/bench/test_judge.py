"""The judge of programs accepts answers worked out by hand, and rejects wrong ones."""

import math

import numpy as np
import pytest

from bench.instances import cone_arrays
from bench.programs.cones import Cones
from bench.programs.judge import Judge
from smcp.builders import cone_program

E = math.e
# Minimise x0^2/2 + x1 subject to x0 >= 1, x1 >= 2 and x2 = 3.
QP = {"c": [0, 1, 0], "G": -np.eye(2, 3), "h": [-1, -2], "A": [[0, 0, 1]], "b": [3], "P": np.diag([1, 0, 0])}
SOLUTION = {"x": [1, 2, 3], "s": [0, 0], "z": [1, 1], "y": [0]}
# Minimise t subject to a cone: the slack and the multiplier at the solution, and the row of t.
CONIC = {
    "second-order": ({"q": [3]}, [5, 3, 4], [1, -0.6, -0.8], 0),
    "exponential": ({"ep": 1}, [1, 1, E], [-E, 0, 1], 2),
    "power": ({"p": [0.25]}, [16, 1, 2], [1, 48, -32], 0),
}


def error(problem, status, **answer):
    vectors = {name: np.array(answer.get(name, []), float) for name in "xsyz"}
    return Judge(cone_arrays(cone_program(**problem))).worst(status, vectors)[1]


def test_a_solution_has_no_error():
    assert error(QP, "optimal", **SOLUTION) == 0


@pytest.mark.parametrize(
    "wrong",
    [
        {"x": [1, 2, 3.001]},
        {"y": [0.001]},
        {"x": [1, 2.001, 3], "s": [0, 0.001]},
        {"x": [0, 2, 3], "s": [-1, 0], "z": [0, 1]},
        {"x": [1, 2, math.nan]},
        {"z": [1, math.inf]},
    ],
    ids=["equality", "dual residual", "gap", "negative slack", "NaN", "infinite"],
)
def test_a_wrong_solution_is_rejected(wrong):
    assert error(QP, "optimal", **SOLUTION | wrong) > 1e-5


def test_a_negative_multiplier_is_rejected():
    assert error({"c": [1], "G": [[1]], "h": [1]}, "optimal", x=[1], s=[0], z=[-1]) > 0.1


def test_a_huge_bound_hides_no_violation():
    problem = {"c": [0], "G": [[-1], [-1], [1]], "h": [-1, 0, 1e12]}
    assert error(problem, "optimal", x=[1], s=[0, 1, 1e12 - 1], z=[0, 0, 0]) == 0
    assert error(problem, "optimal", x=[0.5], s=[0, 0.5, 1e12], z=[0, 0, 0]) > 0.1


@pytest.mark.parametrize(("dims", "s", "z", "row"), CONIC.values(), ids=CONIC)
def test_a_point_must_lie_in_its_cone(dims, s, z, row):
    unit = np.eye(3)[row]
    problem = {"c": [1], "G": -unit[:, None], "h": s * (1 - unit), "dims": dims}
    assert error(problem, "optimal", x=[s[row]], s=s, z=z) < 1e-14
    outside = s - 0.01 * unit
    assert error(problem | {"c": [0]}, "optimal", x=[outside[row]], s=outside, z=[0, 0, 0]) > 1e-5
    multiplier = z - 0.01 * unit
    homogeneous = {"c": multiplier, "G": -np.eye(3), "h": [0, 0, 0], "dims": dims}
    assert error(homogeneous, "optimal", x=[0, 0, 0], s=[0, 0, 0], z=multiplier) > 1e-5


def test_any_vector_is_moved_into_the_cones_and_then_stays():
    cones = Cones(2, np.array([1, 3]), 1, np.array([0.3]))
    rng = np.random.default_rng(0)
    for _ in range(200):
        s = cones.inside(rng.normal(size=12) * rng.integers(2, size=12))
        z = cones.inside_dual(rng.normal(size=12))
        assert cones.inside(s) == pytest.approx(s)
        assert cones.inside_dual(z) == pytest.approx(z)
        assert np.add.reduceat(s * z, [0, 1, 2, 3, 6, 9]).min() > -1e-12


@pytest.mark.parametrize(
    ("G", "h", "z", "holds"),
    [
        ([[1], [-1]], [0, -1], [1, 1], True),
        ([[0]], [-1], [1], True),
        ([[1], [-1]], [0, -1], [0.999, 1], False),
        ([[1], [-1]], [1, 0], [1, 1], False),
        ([[1], [-1]], [1, 0], [-1, -1], False),
        ([[1], [-1]], [0, -1e-16], [1e16, 1e16], False),
        ([[-1]], [-1e9], [1e-9], False),
    ],
    ids=["proof", "empty row", "residual", "no gain", "outside the cone", "rounding in h", "huge solution"],
)
def test_a_proof_of_infeasibility(G, h, z, holds):
    found = error({"c": [0], "G": G, "h": h}, "primal_infeasible", x=[0], s=np.zeros(len(h)), z=z)
    assert (found <= 1e-6) == holds


@pytest.mark.parametrize(
    ("change", "s", "holds"),
    [({}, 1, True), ({"P": [[1]]}, 1, False), ({"G": [[1]]}, -1, False), ({"c": [1]}, 1, False)],
    ids=["proof", "curved", "outside the cone", "no gain"],
)
def test_a_proof_of_unboundedness(change, s, holds):
    found = error({"c": [-1], "G": [[-1]], "h": [0]} | change, "dual_infeasible", x=[1], s=[s], z=[0])
    assert (found <= 1e-6) == holds
