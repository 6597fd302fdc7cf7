import pytest

import smcp
from bench.problems import catalogue


@pytest.mark.parametrize(
    "name",
    [
        "sdplib/maxG11.dat-s",
        "sdplib/control3.dat-s",
        "sdplib/gpp124-1.dat-s",
        "sdplib/hinf4.dat-s",
        "sdplib/qap5.dat-s",
        "sdplib/truss6.dat-s",
        "sdplib/arch0.dat-s",
        "sdplib/infp1.dat-s",
        "sdplib/infd1.dat-s",
        "wild/kocvara_mater-2.dat-s",
        "cones/dimacs_nql30.mat",
        "cones/dimacs_sched_50_50_scaled.mat",
        "programs/cbf/sched_100_100_orig.cbf.bz2",
    ],
)
def test_public_problems_reach_their_listed_values(shared_data, name):
    listed = next(file.value for file in catalogue.files() if file.file == name)
    result = smcp.solve(smcp.read(shared_data / name))
    if "infeasible" in listed:
        assert result.status == listed.replace(" ", "_")
    else:
        assert result.status == "optimal"
        assert result.primal_objective == pytest.approx(float(listed), rel=1e-5)
