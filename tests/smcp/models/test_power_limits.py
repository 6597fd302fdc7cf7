"""What a case adds to the boxes is modelled, or named as left out. On two buses the right costs are known."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from smcp import InputError
from smcp.models import power_flow

pytestmark = pytest.mark.filterwarnings("error")


def generator(bus, P=(0, 200), Q=(-300, 300), curve=(0,) * 6, status=1):
    return [bus, 0, 0, Q[1], Q[0], 1, 100, status, P[1], P[0], *curve]


def two_buses(angles=(-360, 360), ends=(1, 2), shift=0, gen=None, prices=(10, 50), **fields):
    """Power is cheap at bus 1, and bus 2 takes 100 MW. At |V| = 1 the line carries 1000 sin(angle) MW."""
    return {
        "baseMVA": 100,
        "bus": [[1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1, 1], [2, 2, 100, 0, 0, 0, 1, 1, 0, 230, 1, 1, 1]],
        "gen": gen or [generator(1), generator(2)],
        "branch": [[*ends, 0, 0.1, 0, 0, 0, 0, 0, shift, 1, *angles]],
        "gencost": [[2, 0, 0, 2, price, 0] for price in prices],
    } | fields


def one_bus(gen, prices, Q):
    """It takes 100 MW, and so many MVAr."""
    return two_buses(gen=gen, prices=prices, bus=[[1, 3, 100, Q, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]], branch=[])


def cost(case):
    flow = power_flow(case)
    assert (flow.status, flow.left_out) == ("optimal", ())
    return pytest.approx(flow.objective, rel=1e-6)


AT_TWO_DEGREES = 5000 - 40 * 1000 * np.sin(np.radians(2))


@pytest.mark.parametrize("angles", [(-2, 2), (0, 2), (2, 2), (-360, 2), (-np.inf, 2), (-179, 2), (-400, 2)])
def test_a_limit_on_an_angle_holds_whatever_its_other_end(angles):
    assert cost(two_buses(angles)) == AT_TWO_DEGREES
    assert cost(two_buses((-angles[1], -angles[0]), ends=(2, 1))) == AT_TWO_DEGREES


@pytest.mark.parametrize("angles", [(0, 0), (-360, 360), (-180, 180), (-90, 90), (0, 360), (-360, 89), (-np.inf, 400)])
def test_limits_on_angles_that_do_not_bind(angles):
    assert cost(two_buses(angles)) == 1000


def test_one_zero_is_a_limit():
    assert cost(two_buses((-360, 0))) == 5000
    assert cost(two_buses((0, 30), ends=(2, 1))) == 5000


def test_a_limit_on_one_side_of_a_phase_shifter():
    assert cost(two_buses((-360, 152), shift=150)) == AT_TWO_DEGREES


@pytest.mark.parametrize(
    ("curve", "Q"), [((0, 200, -300, 80, -300, -120), 20), ((200, 0, 120, 300, -80, 300), -20)], ids=["upper", "lower"]
)
def test_capability_curves(curve, Q):
    """The cheap generator gives all 20 MVAr, and has P + |Q| <= 80."""
    units = [generator(1, curve=(0, 1, 0, 0, 0, 0), status=0), generator(1, curve=curve), generator(1, Q=(0, 0))]
    assert cost(one_bus(units, (1, 10, 50), Q)) == 60 * 10 + 40 * 50


def test_a_capability_curve_that_is_one_line():
    units = [generator(1, curve=(0, 100, 0, 0, 50, 50)), generator(1, Q=(0, 0), curve=(0, 200, 0, 0, 0, 0))]
    assert cost(one_bus(units, (10, 50), 20)) == 40 * 10 + 60 * 50


@pytest.mark.parametrize(("limits", "Q"), [((-40, 0), -10), ((0, 40), 10)])
def test_a_dispatchable_load_keeps_its_power_factor(limits, Q):
    """It would gladly take 80 MW, but the 10 MVAr that can be had go with 20."""
    flow = power_flow(one_bus([generator(1, Q=(-10, 10)), generator(1, P=(-80, 0), Q=limits)], (10, 50), 0))
    assert flow.objective == pytest.approx(120 * 10 - 20 * 50, rel=1e-5)
    assert flow.generation[1] == pytest.approx(-20 + 1j * Q, abs=1e-4)
    assert flow.exact


@pytest.mark.parametrize(
    "fields",
    [
        {"A": [[0, 0, 0, 0, 1, 0, 0, 0]], "l": [-np.inf], "u": [0.5]},
        {"A": [0, 0, 0, 0, 0, 1, 0, 0], "l": 0.5, "u": []},
        {"A": sparse.csr_array([[0, 0, 0, 0, 1, -1, 0, 0, 0]]), "l": 0, "u": 0},
        {"A": np.eye(8)[[0, 4]], "u": [[np.inf], [0.5]]},
    ],
)
def test_the_users_constraints_on_outputs(fields):
    assert cost(two_buses(**fields)) == 3000


def test_the_users_columns_count_what_is_switched_off():
    units = [generator(1, status=0), generator(1), generator(2)]
    case = two_buses(gen=units, prices=(1, 10, 50), A=np.eye(12)[[6, 7]], u=[0, 0.5])
    case["bus"].insert(0, [7, 4, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1, 1])
    assert cost(case) == 3000


LEFT_OUT = {
    r"limits on angles .*\(row 1 of branch\)": two_buses((-100, 120)),
    r"on voltages or on added variables \(row 1 of A\)": two_buses(A=[[1, -1, 0, 0, 0, 0, 0, 0]], u=0.01),
    r"added variables \(rows 1, 2 of A\)": two_buses(A=np.eye(9)[[2, 8]], u=[1, 1]),
    "columns of a DC power flow": two_buses(A=[[0, 0, 1, 0]], u=0.5),
    r"power factor .*\(row 2 of gen\)": two_buses(gen=[generator(1), generator(2, P=(-50, 0))], prices=(10, 5)),
    r"DC lines in service \(row 2 of dcline\)": two_buses(dcline=[[1, 2, status, *[0] * 14] for status in (0, 1)]),
    r"costs \(N, Cw\)": two_buses(N=sparse.eye_array(1, 8), Cw=[1], H=[]),
    "reserves": two_buses(reserves={"req": 10}),
    "interface": two_buses(**{"if": {"map": [1, 1]}}),
    "soft limits": two_buses(softlims={"RATE_A": {"cost": 1}}),
    r"reference buses .*\(rows 1, 2 of bus\)": two_buses(
        bus=[[k, 3, 50, 0, 0, 0, 1, 1, 0, 230, 1, 1, 1] for k in (1, 2)]
    ),
}


@pytest.mark.parametrize("phrase", LEFT_OUT)
def test_what_is_left_out_is_named(phrase):
    with pytest.warns(UserWarning, match=phrase) as caught:
        flow = power_flow(LEFT_OUT[phrase])
    [warning] = caught
    [part] = flow.left_out
    assert warning.filename == __file__
    assert part in flow.message
    assert flow.objective == pytest.approx(1000, rel=1e-6)
    assert not flow.exact


def test_a_file_keeps_its_extensions(tmp_path):
    lines = [f"mpc.{name} = {table};".replace("], [", "; ") for name, table in two_buses().items()]
    lines += ["mpc.A = sparse(1, 5, 1, 1, 8);", "mpc.u = 0.5;", "mpc.if.map = [1 1];"]
    (tmp_path / "two.m").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match="interface"):
        assert power_flow(tmp_path / "two.m").objective == pytest.approx(3000, rel=1e-6)


def test_what_is_empty_or_switched_off_is_not_left_out():
    assert cost(two_buses(dcline=[[1, 2, *[0] * 15]], A=[], N=np.zeros((0, 8)), reserves={}, areas=[1, 1])) == 1000


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (two_buses((5, 2)), "no angle lies between the limits 5 and 2 of the branch from bus 1 to bus 2"),
        (two_buses(gen=[generator(1), generator(2, curve=(0, 1, 0, np.nan, 0, 0))]), "curve in row 2 of gen"),
        (two_buses(gen=[generator(1), generator(2, Q=(np.inf, 0))]), "a lower limit of Inf"),
        (two_buses(branch=[[1, 2, 0, 1e-25, 0, 0, 0, 0, 0, 0, 1]]), "impedance, 1.0e-25, is lost in rounding"),
        (two_buses(branch=[[1, 2, 0, 0.1, 0, 0, 0, 0, 1e-320, 0, 1]]), "ratio is .* too small to divide by"),
        (two_buses(A=[[1, 2]], u=1), "A has 2 columns"),
        (two_buses(A=np.eye(8)), "neither l nor u"),
        (two_buses(A=np.eye(8), l=[1, 2]), "each of the 8 rows of A"),
        (two_buses(A=np.eye(1, 8), u=np.nan), "row 1 of A has the limits"),
        (two_buses(A=np.full(8, np.inf), u=1), "A has an entry that is not finite"),
        (two_buses(A=sparse.coo_array((10**9, 8)), u=sparse.coo_array((10**9, 1))), "above the limit"),
    ],
)
def test_faults(case, message):
    with pytest.raises(InputError, match=message):
        power_flow(case)


def test_a_pickle_without_the_newer_fields_opens():
    flow = power_flow(two_buses())
    del vars(flow)["left_out"], vars(flow)["exact"]
    opened = pickle.loads(pickle.dumps(flow))
    assert (opened.left_out, opened.exact) == ((), False)


def test_baran_and_wus_feeder_has_its_known_losses(shared_data):
    flow = power_flow(shared_data / "power" / "case33bw.m")
    assert flow.exact
    assert flow.generation[0].real == pytest.approx(3.715 + 0.20268, abs=1e-5)
    assert abs(flow.voltages).min() == pytest.approx(0.9131, abs=1e-4)
