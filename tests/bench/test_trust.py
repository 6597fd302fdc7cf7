"""A sample of the planted, rescaled and disguised problems. `python -m bench planted units disguised` has them all."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import smcp
from bench.disguises import DISGUISES, Listing
from bench.planted import CONES, OUTCOMES, Planted
from bench.suites.trust import PROVED, SHORT, in_other_units
from bench.units import KINDS, STATUSES, Program

VALUES = {"truss3": -9.109996, "control1": 17.78463, "theta1": 23.0, "mcp100": 226.1574, "gpp100": -44.94355}
VALUES |= {"qap5": -436.0}


@pytest.mark.parametrize("cones", CONES)
@pytest.mark.parametrize("kind", OUTCOMES)
@pytest.mark.parametrize(("seed", "method"), [(0, "auto"), (1, "chordal")])
def test_planted_answers_are_found(kind, cones, seed, method):
    case = Planted(kind, cones, seed)
    result = case.solve(method=method)
    assert case.is_proved_by(result, 1e-7), result
    assert result.iterations < 60


@pytest.mark.parametrize(("seed", "method"), [(12, "auto"), (15, "chordal")])
def test_the_ray_of_an_unbounded_qp_is_found(seed, method):
    case = Planted("unbounded", "mixed", seed)
    assert case.P.any()
    assert case.is_proved_by(case.solve(method=method), 1e-7)


@pytest.mark.parametrize("kind", ["regular", "infeasible", "unbounded"])
def test_the_check_refuses_a_wrong_answer(kind):
    case = Planted(kind, "mixed", 0)
    result = case.solve()
    case.G = case.G + 1e-2 * case.shape.columns(len(case.c), 1, np.random.default_rng(0))
    case.c = 1.001 * case.c
    assert not case.is_proved_by(result, 1e-7)


def assert_disguises_keep(problem, value, path):
    listing = Listing.of(problem)
    for seed, (name, disguise) in enumerate(DISGUISES.items()):
        changed = smcp.read(disguise(listing, np.random.default_rng(seed)).write(path))
        assert changed.G.shape != problem.G.shape or (changed.G != problem.G).nnz, name
        result = smcp.solve(changed)
        assert (result.status, result.primal_objective) == ("optimal", pytest.approx(value, rel=2e-6)), name


@pytest.mark.parametrize("name", VALUES)
def test_sdplib_problems_keep_their_values(shared_data, name, tmp_path):
    assert_disguises_keep(smcp.read(shared_data / "sdplib" / f"{name}.dat-s"), VALUES[name], tmp_path / "problem")


def test_a_chordal_problem_keeps_its_value(tmp_path):
    problem = replace(smcp.generators.band(n=150, m=12, w=2), standard=False)
    plain = smcp.solve(problem)
    assert plain.method == "chordal"
    assert_disguises_keep(problem, plain.primal_objective, tmp_path / "problem")


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_change_of_units_gives_a_false_status(kind, status):
    marks = Counter(in_other_units(kind, status, seed)[0] for seed in range(16))
    assert marks.keys() <= {PROVED, SHORT}
    assert marks[SHORT] <= 1


@pytest.mark.parametrize("status", ["optimal", "dual_infeasible"])
def test_the_check_of_units_refuses_a_wrong_answer(status):
    program = Program("all", status, 0)
    units, value = program.random_units(), program.plain_value()
    result = program.solve(units)
    assert program.is_proved_by(result, units, value)
    assert not program.is_proved_by(replace(result, status="primal_infeasible"), units, value)
    result.x[0] *= 3
    assert not program.is_proved_by(result, units, value)
