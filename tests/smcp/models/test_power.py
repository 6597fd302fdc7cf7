"""Optimal power flow against a local solver on the AC equations themselves."""

import numpy as np
import pytest
from scipy import optimize

import smcp
from smcp.formats.matpower import read_case

CASE = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
%% bus data
mpc.bus = [
    10 3  0  0 0 0 1 1 0 230 1 1.05 0.95;
    20 2 50 20 0 5 1 1 0 230 1 1.05 0.95; % a shunt
    35 1 90 30 2 0 1 1 0 230 1 1.05 0.95;
];
mpc.gen = [10 0 0 90 -90 1 100 1 200 0; 20 0 0 90 -90 1 100 1 200 0
    35, 0, 0, Inf, -Inf, 1, 100, 0, 200, 0];
mpc.branch = [
    10 20 0.02 0.10 0.02  0 0 0 0    0 1 -360 360;
    10 35 0.03 0.12 0.03 60 0 0 0    0 1  -30  30;
    20 35 0.01 0.08 0     0 0 0 0.98 2 1 ...
        -360 360;
];
mpc.gencost = [2 0 0 3 0.01 10 5; 2 0 0 3 0.02 30 0; 2 0 0 3 0 1 0];
"""


@pytest.fixture
def case(tmp_path):
    (tmp_path / "three.m").write_text(CASE)
    return tmp_path / "three.m"


def flows(V):
    """The power that enters each line at each end, by MATPOWER's branch model, and what is left at each bus."""
    entering, left = [], -np.array([0, 0.5 + 0.2j, 0.9 + 0.3j]) - abs(V) ** 2 * np.array([0, -0.05j, 0.02])
    lines = (0, 1, 0.02 + 0.1j, 0.02, 1), (0, 2, 0.03 + 0.12j, 0.03, 1), (1, 2, 0.01 + 0.08j, 0, 0.98 * 1j ** (2 / 90))
    for i, j, z, b, t in lines:
        own = 1 / z + 0.5j * b
        currents = own * V[i] / abs(t) ** 2 - V[j] / z / np.conj(t), own * V[j] - V[i] / z / t
        entering.append(V[[i, j]] * np.conj(currents))
        left[[i, j]] -= entering[-1]
    return np.array(entering), left


def test_the_relaxation_is_exact_on_a_small_case(case):
    def state(u):
        return flows(u[:3] * np.exp(1j * np.r_[0, u[3:]]))

    def cost(u):
        p = -100 * state(u)[1].real
        return (0.01 * p[0] ** 2 + 10 * p[0] + 5 + 0.02 * p[1] ** 2 + 30 * p[1]) / 1000

    constraints = [
        {"type": "eq", "fun": lambda u: state(u)[1][2:].view(float)},
        {"type": "ineq", "fun": lambda u: np.r_[0.6 - abs(state(u)[0][1]), 0.9 - abs(state(u)[1].imag)]},
    ]
    bounds = [(0.95, 1.05)] * 3 + [(-1, 1)] * 2
    local = optimize.minimize(cost, [1, 1, 1, 0, 0], bounds=bounds, constraints=constraints, tol=1e-12)
    flow = smcp.models.power_flow(case, tol=1e-9)
    assert flow.status == "optimal"
    assert flow.objective == pytest.approx(1000 * local.fun, rel=1e-6)
    assert flow.eigenvalue_ratio < 1e-6
    assert flow.mismatch < 1e-3
    assert flow.voltages == pytest.approx(local.x[:3] * np.exp(1j * np.r_[0, local.x[3:]]), abs=1e-3)
    assert flow.generation == pytest.approx(-100 * flows(flow.voltages)[1], abs=1e-2)
    assert abs(flows(flow.voltages)[0][1]).max() == pytest.approx(0.6, abs=1e-5)


def test_piecewise_linear_costs(case):
    tables = read_case(case)
    linear = smcp.models.power_flow(tables | {"gencost": [[2, 0, 0, 2, slope, 0] for slope in (10, 30, 1)]})
    pieces = [[1, 0, 0, 3, 0, 0, 150, 150 * slope, 200, 9000] for slope in (10, 30, 1)]
    assert smcp.models.power_flow(tables | {"gencost": pieces}).objective == pytest.approx(linear.objective, rel=1e-6)


def test_too_much_demand_is_infeasible(case):
    case.write_text(CASE.replace("35 1 90", "35 1 900"))
    assert smcp.models.power_flow(case).status == "primal_infeasible"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("50 20 0 5", "50 20 5", "line 7: this row of bus has 12 numbers"),
        ("50 20", "fifty 20", "line 7: .*fifty"),
        ("mpc.gencost", "mpc.other", "there is no gencost"),
        ("mpc.gencost", "mpc = scale_load(2, mpc);\nmpc.gencost", "line 18: 'scale_load' is no variable"),
        ("20 35 0.01", "20 36 0.01", "row 3 of branch names bus 36"),
        ("3 0.01 10", "3 -0.01 10", "convex"),
    ],
)
def test_faults(case, old, new, message):
    case.write_text(CASE.replace(old, new))
    with pytest.raises(smcp.InputError, match=message):
        smcp.models.power_flow(case)


def test_damaged_cases_give_an_answer_or_an_input_error(case):
    rng, words, outcomes = np.random.default_rng(0), ["0", "-1", "1e308", "Inf", "[", "];", ";", "\n", "x", ""], set()
    for at, word in zip(rng.integers(40, len(CASE), 150), rng.choice(words, 150), strict=True):
        case.write_text(CASE[:at] + word + CASE[at + 1 :])
        try:
            outcomes.add(smcp.models.power_flow(case, max_iterations=1).status)
        except smcp.InputError:
            outcomes.add("refused")
    assert {"iteration_limit", "refused"} <= outcomes


def test_a_public_case_lies_between_its_second_order_bound_and_its_ac_cost(shared_data):
    flow = smcp.models.power_flow(shared_data / "power" / "pglib_opf_case118_ieee.m")
    assert flow.status == "optimal"
    assert (1 - 0.0091) * 9.7214e4 < flow.objective < 9.7214e4
