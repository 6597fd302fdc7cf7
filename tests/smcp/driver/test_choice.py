"""`auto` among the three families."""

import json

import networkx as nx
import numpy as np
import pytest

import smcp
from bench.planted import CONES, OUTCOMES, Planted
from smcp import generators
from smcp.cli import main
from smcp.methods.interior import method as interior
from smcp.methods.interior import parameters
from smcp.models.theta import theta_problem

THETA = theta_problem(nx.gnp_random_graph(130, 0.6, seed=0))
CUT = generators.max_cut(600, degree=8)


@pytest.mark.parametrize(
    ("problem", "method"), [(THETA, "splitting"), (CUT, "low-rank"), (generators.band(300, 20, 3), "chordal")]
)
def test_info_foretells_the_method(problem, method, tmp_path, capsys):
    smcp.write(problem, file := str(tmp_path / "p.dat-s"))
    assert main(["info", file, "--json"]) == 0
    plan = json.loads(capsys.readouterr().out)["plan"]
    assert (plan["method"], plan["kkt"], smcp.solve(problem).method) == (method, "cholesky", method)
    assert main(["info", file]) == 0
    assert "method estimates" in capsys.readouterr().out


@pytest.mark.parametrize("problem", [THETA, CUT])
def test_the_callback_the_limits_and_the_same_output(problem):
    seen = []
    result = smcp.solve(problem, callback=seen.append)
    assert [each.iteration for each in seen] == list(range(result.iterations + 1))
    assert smcp.solve(problem).x.tolist() == result.x.tolist()
    stopped = smcp.solve(problem, callback=lambda each: each.iteration == 3)
    assert (stopped.status, stopped.iterations, stopped.method) == ("interrupted", 3, result.method)
    assert smcp.solve(problem, method=result.method, max_iterations=3).status == "iteration_limit"
    assert smcp.solve(problem, method=result.method, time_limit=0).status == "time_limit"


def test_a_limit_that_suits_an_interior_point_method_gets_one():
    result = smcp.solve(CUT, max_iterations=25)
    assert (result.status, result.method) == ("optimal", "chordal")


def test_a_problem_is_refused_only_if_no_method_fits(monkeypatch):
    monkeypatch.setattr(interior, "available_bytes", lambda: 10)
    assert smcp.conelp([1, 1], -np.eye(2), [-1, -2]).primal_objective == pytest.approx(3)
    with pytest.raises(smcp.InputError, match="need"):
        smcp.conelp([1, 1], -np.eye(2), [-1, -2], method="symmetric")


@pytest.mark.parametrize("cones", CONES)
@pytest.mark.parametrize("kind", OUTCOMES)
def test_auto_ends_right_where_the_first_order_methods_go_first(monkeypatch, kind, cones):
    monkeypatch.setattr(parameters, "ITERATIONS", 5e4)
    case = Planted(kind, cones, 1)
    assert case.is_proved_by(case.solve(), 1e-7)


def test_a_long_thin_graph_is_converted_at_once():
    result = smcp.solve(smcp.generators.torus(rows=4, columns=1000))
    assert (result.status, result.method) == ("optimal", "conversion")
    assert result.iterations < 25
