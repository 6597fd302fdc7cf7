"""The setting `precision`, from outside."""

import json

import numpy as np
import pytest

import smcp
from smcp.cli import main
from smcp.methods.extended.method import Extended

MIXES = ["l", "q", "s", "c", "lqsc"]


def small():
    """Minimise x1 + 4 x2 subject to [x1 1; 1 x2] >= 0. The value is 4."""
    return smcp.lmi([1, 4], [[0, -1], [-1, 0]], [np.diag([1, 0]), np.diag([0, 1])])


def with_an_exponential_cone(**settings):
    """Minimise t subject to exp(1) <= t."""
    return smcp.conelp([1.0], [[0.0], [0.0], [-1.0]], [1.0, 1.0, 0.0], {"ep": 1}, **settings)


@pytest.mark.parametrize(("equalities", "rank"), [(0, 0), (2, 0), (0, 3), (2, 6)])
@pytest.mark.parametrize("kinds", MIXES)
def test_every_cone_is_solved_to_thirteen_digits(random_program, kinds, equalities, rank):
    program = random_program(kinds, seed=[1, equalities, rank], equalities=equalities, rank=rank)
    result = smcp.coneqp(*program.arguments, precision="extended", tol=1e-13)
    assert (result.status, result.precision) == ("optimal", "extended")
    assert program.error(result) < 3e-13
    assert result.primal_objective == pytest.approx(program.clarabel()[1], rel=2e-6, abs=2e-6)


@pytest.mark.parametrize("status", ["primal_infeasible", "dual_infeasible"])
@pytest.mark.parametrize(("kinds", "equalities", "rank"), [("l", 0, 0), ("q", 2, 0), ("s", 0, 0), ("lqsc", 2, 3)])
def test_infeasible_problems_get_certificates(random_program, kinds, equalities, rank, status):
    program = random_program(kinds, status, seed=2, equalities=equalities, rank=rank)
    result = smcp.coneqp(*program.arguments, precision="extended")
    assert (result.status, result.precision) == (status, "extended")
    assert program.error(result) < 2e-7


def test_the_least_eigenvalue_of_many_blocks_has_its_closed_form():
    orders = [1, 2, 5, 5, 12, 3]
    blocks = [2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1) for n in orders]
    problem = smcp.standard_form(blocks, [[np.eye(n) for n in orders]], [1])
    result = smcp.solve(problem, precision="extended", tol=1e-14)
    assert (result.status, result.precision) == ("optimal", "extended")
    assert [result.primal_objective, result.dual_objective] == pytest.approx(
        [4 * np.sin(np.pi / 26) ** 2] * 2, abs=3e-14
    )


@pytest.mark.parametrize(("precision", "used"), [("auto", "double"), ("double", "double"), ("extended", "extended")])
def test_the_result_and_the_log_say_which_precision_was_used(capsys, precision, used):
    result = smcp.solve(small(), precision=precision, verbose=True)
    assert (result.status, result.precision) == ("optimal", used)
    assert ("extended precision" in capsys.readouterr().err) == (used == "extended")


@pytest.mark.parametrize(("flags", "used"), [([], "double"), (["--precision", "extended"], "extended")])
def test_the_command_takes_the_flag_and_reports_the_precision(tmp_path, capsys, flags, used):
    smcp.write(small(), path := tmp_path / "small.dat-s")
    assert main(["solve", str(path), "--json", *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["precision"], report["primal_objective"]) == (used, pytest.approx(4, abs=1e-5))
    assert main(["solve", str(path), *flags]) == 0
    assert ("extended precision" in " ".join(capsys.readouterr().out.split())) == (used == "extended")


@pytest.mark.parametrize(
    ("settings", "tried"),
    [({}, True), ({"precision": "double"}, False), ({"kkt": "qr"}, False), ({"method": "barrier"}, False)],
)
def test_a_stall_leads_to_extended_precision_only_by_default(random_program, monkeypatch, settings, tried):
    calls, follow = [], Extended.follow
    monkeypatch.setattr(Extended, "follow", lambda *arguments: (calls.append(1), follow(*arguments))[1])
    result = smcp.coneqp(*random_program("ls").arguments, tol=1e-20, **settings)
    assert result.status == "inaccurate"
    assert bool(calls) == tried
    assert tried or result.precision == "double"


def test_exponential_cones_are_refused_only_if_extended_precision_is_demanded():
    with pytest.raises(smcp.InputError, match="extended precision needs linear, second-order or semidefinite cones"):
        with_an_exponential_cone(precision="extended")
    result = with_an_exponential_cone(tol=1e-20)
    assert (result.precision, result.primal_objective) == ("double", pytest.approx(np.e))


@pytest.mark.parametrize("precision", ["quadruple", "Extended", 128, None])
def test_an_unknown_precision_is_refused_with_the_choices(precision):
    with pytest.raises(smcp.InputError, match="precision must be one of auto, double, extended"):
        smcp.solve(small(), precision=precision)


@pytest.mark.parametrize(("name", "value"), [("method", "low-rank"), ("kkt", "qr")])
def test_settings_that_extended_precision_cannot_honour_are_refused(name, value):
    with pytest.raises(smcp.InputError, match=f"{name} must be .* with the precision 'extended'"):
        smcp.solve(small(), precision="extended", **{name: value})


def test_control6_is_finished_to_twelve_digits(shared_data):
    result = smcp.solve(smcp.read(shared_data / "sdplib" / "control6.dat-s"), tol=1e-12)
    assert (result.status, result.precision) == ("optimal", "extended")
    assert result.primal_objective == pytest.approx(37.3044, abs=5e-5)
    assert result.dual_objective == pytest.approx(result.primal_objective, rel=3e-12)
