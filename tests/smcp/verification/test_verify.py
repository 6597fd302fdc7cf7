import json
import math
import runpy
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import io, sparse

import smcp
from smcp.builders import cone_program
from smcp.cli import main
from smcp.proof.data import Data
from smcp.verification.bounds import json_number, printed, scaled

exact = runpy.run_path(str(Path(__file__).parents[3] / "bench" / "exact.py"))["exact"]


def verified(problem, **settings):
    return smcp.verify(problem, smcp.solve(problem, **settings))


def assert_tight(bounds, value):
    assert bounds.lower <= value <= bounds.upper
    assert bounds.upper - bounds.lower <= 2e-6 * abs(value)
    assert (bounds.lower_reason, bounds.upper_reason, bounds.infeasible) == ("", "", None)


def test_exactly_known_values_are_enclosed_from_right_and_wrong_points():
    rng = np.random.default_rng(0)
    close = 0
    for seed in range(64):
        problem, value = exact(seed)
        result = smcp.solve(problem, time_limit=1)
        bounds = smcp.verify(problem, result, time_limit=1)
        assert bounds.lower <= value <= bounds.upper
        close += bounds.upper - bounds.lower <= 1e-6 * abs(value)
        point = result._point
        for error in (1e-8, 1.0):
            x, y, z = (v * (1 + error * rng.normal(size=len(v))) for v in (point.x, point.y, point.z))
            wrong = replace(result, _point=replace(point, x=x, y=y, z=z, Z=point.Z * (1 + error)))
            bounds = smcp.verify(problem, wrong, solves=0)
            assert bounds.lower <= value <= bounds.upper
            assert bounds.solves == 0
    assert close >= 55


@pytest.mark.parametrize("n", range(5, 45, 4))
def test_the_theta_number_of_an_odd_cycle(n):
    cosine = math.cos(math.pi / n)
    assert_tight(smcp.models.lovasz_theta(nx.cycle_graph(n), verify=True).bounds, n * cosine / (1 + cosine))


@pytest.mark.parametrize("method", ["chordal", "symmetric", "conversion", "low-rank", "splitting", "barrier"])
def test_after_every_method(method):
    problem = smcp.generators.max_cut(graph=nx.cycle_graph(41))
    assert_tight(verified(problem, method=method, symmetry=False), 41 * (1 + math.cos(math.pi / 41)) / 2)


@pytest.mark.parametrize("unit", [1.0, 0.1, 1e-30])
def test_no_cut_exceeds_the_bound(unit):
    """A bipartite graph's relaxation is exact, so the bound has no room to spare."""
    weights = np.zeros((7, 7))
    weights[:3, 3:] = unit * np.random.default_rng(1).random((3, 4))
    assert_tight(smcp.models.max_cut(weights + weights.T, verify=True).bounds, sum(map(Fraction, weights.ravel())))
    assert smcp.models.max_cut(weights + weights.T).bounds is None


def multigraph(*edges):
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(edges)
    return graph


@pytest.mark.parametrize("weights", [(1e16, 1, -1e16, 1), (0.1, 0.2, 1e-20), (2, 3)])
def test_parallel_edges_are_added_exactly(weights):
    graph = multigraph(*[(0, 1, weight) for weight in weights])
    value = sum(map(Fraction, weights))
    problem = smcp.generators.max_cut(graph=graph)
    assert problem.rounded == (float(value) != value)
    assert_tight(verified(problem), value)
    assert_tight(smcp.models.max_cut(graph, verify=True).bounds, value)


def test_parallel_edges_whose_sums_cannot_be_bounded():
    bounds = smcp.models.max_cut(multigraph((0, 1, 1), (0, 1, 1e-20), (0, 2, -1)), verify=True).bounds
    assert bounds.upper == math.inf
    assert "parallel edges" in bounds.upper_reason
    for weight, cause in ((1e308, "too large"), (math.inf, "infinity"), ("heavy", "not a real number")):
        with pytest.raises(smcp.InputError, match=cause):
            smcp.models.max_cut(multigraph((0, 1, weight), (0, 1, weight)))
    assert smcp.models.max_cut(nx.empty_graph(2, nx.MultiGraph)).weight == 0


@pytest.mark.parametrize("unit", [1.0, 0.3 * 2.0**-40])
def test_the_minimum_of_a_polynomial(unit):
    bounds = smcp.models.sos_lower_bound(unit * np.array([4, 0, -2, 0, 1]), verify=True).bounds
    assert_tight(bounds, 3 * Fraction(unit))
    assert smcp.models.sos_lower_bound([0, 0, 0, 1], verify=True).bounds.upper == -math.inf


@pytest.mark.parametrize("standard", [False, True])
@pytest.mark.parametrize("infeasible", [False, True])
def test_certificates(standard, infeasible):
    """Either x diag(1, -1) - I >= 0, which no x meets, or x I + I >= 0 with -x minimised."""
    F0, F, c = (np.eye(2), np.diag([1.0, -1.0]), 1) if infeasible else (-np.eye(2), np.eye(2), -1)
    bounds = verified(smcp.standard_form(-F0, [-F], [-c]) if standard else smcp.lmi([c], F0, [F]))
    is_primal = infeasible != standard
    assert bounds.infeasible == ("primal_infeasible" if is_primal else "dual_infeasible")
    assert bounds.lower == bounds.upper == (math.inf if is_primal else -math.inf)


def test_a_certificate_of_another_problem_proves_nothing():
    G = [[1.0], [-1.0]]
    result = smcp.solve(cone_program([1], G, [1, -2]))
    bounds = smcp.verify(cone_program([1], G, [1, -1]), result)
    assert (bounds.lower, bounds.upper, bounds.infeasible) == (-math.inf, math.inf, None)
    assert "certificate" in bounds.lower_reason


def test_a_problem_that_is_infeasible_by_one_unit_has_no_upper_bound():
    problem = cone_program([1], [[1.0], [-1.0]], [1, -np.nextafter(1, 2)])
    assert verified(problem).upper == math.inf


def test_a_duality_gap_is_not_crossed():
    F = [np.diag([0, 1, 0]), [[1, 0, 0], [0, 0, 1], [0, 1, 0]]]
    bounds = verified(smcp.lmi([0, 1], np.diag([-1, 0, 0]), F))
    assert bounds.lower <= -1
    assert bounds.upper >= 0


@pytest.mark.parametrize(("cost", "side"), list(product([1e-170, 1.0, 1e170], repeat=2)))
def test_values_that_underflow_or_overflow(cost, side):
    problem = cone_program([cost], [[-3.0]], [-side])
    result = smcp.solve(cone_program([1], [[-3.0]], [-1]))
    point = replace(result._point, x=np.array([side / 2.9999]), z=np.array([cost / 3]))
    bounds = smcp.verify(problem, replace(result, _point=point), solves=0)
    assert bounds.lower <= Fraction(cost) * Fraction(side) / 3 <= bounds.upper
    assert math.isfinite(bounds.upper) == math.isfinite(cost * side)


def test_a_point_that_is_not_finite_is_only_a_bad_hint():
    problem, value = exact(5)
    result = smcp.solve(problem)
    point = replace(result._point, x=np.nan * result._point.x, Z=result._point.Z * np.inf)
    assert_tight(smcp.verify(problem, replace(result, _point=point)), value)


def test_a_slightly_indefinite_objective_has_no_lower_bound():
    bounds = verified(cone_program([0, 0], P=[[1, 1], [1, 1 - 2.0**-52]]))
    assert bounds.lower == -math.inf
    assert "indefinite" in bounds.lower_reason


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: cone_program([0, 0, 1], -np.eye(3), [0, 0, 0], {"ep": 1}), "exponential"),
        (lambda: cone_program([0, 0], P=np.float32([[1, 1 / 3], [1 / 3, 0.1111111]])), "diagonal was raised"),
        (lambda: smcp.lmi([1], [[0, 1 + 1e-20j], [1 - 1e-20j, 0]], [np.eye(2)]), "imaginary"),
        (lambda: smcp.lmi([1], [[1, 5e-324], [0, 1]], [np.eye(2)]), "underflowed"),
    ],
)
def test_what_is_not_taken_is_named(make, reason):
    bounds = verified(make())
    assert (bounds.lower, bounds.upper) == (-math.inf, math.inf)
    assert reason in bounds.lower_reason
    assert reason in repr(bounds)


@pytest.mark.parametrize("kind", [np.array, sparse.csc_array, lambda M: np.array(M, complex)])
@pytest.mark.parametrize(("below", "above"), [(0.1, np.nextafter(0.1, 1)), (1.1e-17, -1.1000001e-17)])
def test_the_mean_of_mirror_entries_is_enclosed(kind, below, above):
    h = Data(smcp.standard_form(kind([[1, above], [below, 1]]), [np.eye(2)], [1])).h
    assert h.lower[1] < (Fraction(below) + Fraction(above)) / 2 < h.upper[1]
    assert not smcp.standard_form(kind([[1, below], [below, 1]]), [np.eye(2)], [1]).rounded


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_repeated_entries_are_added_in_double_precision(dtype):
    C = sparse.coo_array((np.array([1, 2.0**-25], dtype), ([0, 0], [0, 0])), shape=(1, 1))
    assert_tight(verified(smcp.standard_form(C, [np.eye(1)], [1])), 1 + 2.0**-25)


def test_rotated_cones_are_enclosed(tmp_path):
    """Minimise u + 2 v subject to 2 u v >= w^2 and w = 3."""
    K = {"r": 3.0}
    io.savemat(tmp_path / "a.mat", {"A": sparse.csc_array([[0.0, 0, 1]]), "b": 3.0, "c": [1.0, 2, 0], "K": K})
    sections = "VER 3", "OBJSENSE MAX", "VAR 3_1 QR_3", "CON 1_1 L=_1", "OBJACOORD 2 0_-1 1_-2", "OBJBCOORD 1"
    text = "\n\n".join((*sections, "ACOORD 1 0_2_1", "BCOORD 1 0_-3")).replace(" ", "\n").replace("_", " ")
    (tmp_path / "a.cbf").write_text(text + "\n")
    for name, value in (("a.mat", 6), ("a.cbf", -5)):
        problem = smcp.read(tmp_path / name)
        h = Data(problem).h if problem.standard else None
        assert problem.rounded
        assert h is None or 2 * Fraction(h.lower[0]) ** 2 < 9 < 2 * Fraction(h.upper[0]) ** 2
        assert_tight(verified(problem), value)


@pytest.mark.parametrize("value", [0.1, -0.1, 1 / 3, 2.0, 0.0, 5e-324, 1e23, 0.99999999999])
def test_what_is_printed_is_rounded_outwards(value):
    lower, upper = map(Decimal, printed(smcp.Bounds(value, value)))
    assert lower <= Decimal(value) <= upper
    lower, upper = (Decimal(json.dumps(json_number(value, side))) for side in (-math.inf, math.inf))
    assert lower <= Decimal(value) <= upper
    bounds = scaled(smcp.Bounds(value, value), 2.0**-1060)
    assert bounds.lower <= Fraction(value) / 2**1060 <= bounds.upper


@pytest.mark.parametrize("completion", ["full", "none"])
def test_the_command_line(completion, tmp_path, capsys):
    file, solution = str(tmp_path / "a.dat-s"), str(tmp_path / "a.sol")
    smcp.write(smcp.generators.max_cut(graph=nx.cycle_graph(30)), file)
    for command in (["solve", file, "-q", "-o", solution, "--completion", completion], ["check", file, solution]):
        assert main([*command, "--verify", "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        assert 30 - 1e-4 < report["verified_lower"] <= 30 <= report["verified_upper"] < 30 + 1e-4
        main([*command, "--verify"])
        assert "verified upper bound  30.0000" in capsys.readouterr().out


def test_a_certificate_on_the_command_line(tmp_path, capsys):
    file, solution = str(tmp_path / "a.dat-s"), str(tmp_path / "a.sol")
    smcp.write(smcp.lmi([1], [np.array([-9.0, 1.0]), np.eye(2)], [[np.array([1.0, -1.0]), np.eye(2)]]), file)
    assert main(["solve", file, "-q", "-o", solution]) == 5
    assert "block 1, entry 2" in capsys.readouterr().out.partition("largest terms")[2].splitlines()[0]
    main(["check", file, solution, "--verify", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert [report[f"verified_{key}"] for key in ("lower", "upper", "infeasible")] == [None, None, "primal_infeasible"]


def test_bad_input():
    problem = exact(0).problem
    result = smcp.solve(problem)
    for arguments, keywords, cause in [
        (("a.dat-s", result), {}, "takes an smcp.Problem"),
        ((problem, 3), {}, "must be a Result"),
        ((exact(5).problem, result), {}, "other sizes"),
        ((problem, result), {"solves": -1}, "solves"),
        ((problem, result), {"toll": 1}, "unknown setting"),
    ]:
        with pytest.raises(smcp.InputError, match=cause):
            smcp.verify(*arguments, **keywords)


@pytest.mark.parametrize(("name", "value"), [("control2", 8.3), ("maxG11", 629.16478), ("theta1", 23)])
def test_sdplib(name, value, shared_data):
    (file,) = (shared_data / "sdplib").glob(f"{name}.*")
    bounds = verified(smcp.read(file))
    assert (bounds.lower, bounds.upper) == pytest.approx((value, value), rel=1e-6)
