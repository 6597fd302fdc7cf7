"""Each installed peer is given the same problem as we are, and its answer is read correctly."""

import numpy as np
import pytest
from scipy import io, sparse

import smcp
from bench.instances import Cache, Instance, band
from bench.options import Options
from bench.solvers import SOLVERS
from bench.workers import conic

BAND = band(12, 4, 2)


@pytest.mark.parametrize("name", ["csdp", "sdpa", "dsdp", "smcp-0.5-qr", "cvxopt"])
def test_a_peer_agrees_with_us(open_session, name):
    session = open_session(peers=Options().peers)
    if not SOLVERS[name].installed(session.options):
        pytest.skip(f"needs {name}")
    run = session.timed(BAND, SOLVERS[name])
    ours = smcp.solve(smcp.read(session.cache.plain(BAND)))
    assert run.solved
    assert 3 < run.iterations < 60
    assert run.objective == pytest.approx(ours.primal_objective, rel=1e-5)


def test_clarabel_is_given_the_same_semidefinite_program(tmp_path):
    cache = Cache(tmp_path)
    outcome = conic.by_clarabel(dict(np.load(cache.arrays(BAND))), 1e-8, 1)
    assert outcome.objectives[0] == pytest.approx(smcp.solve(smcp.read(cache.plain(BAND))).primal_objective, rel=1e-6)


def test_a_quadratic_program_keeps_its_bounds_and_its_constant(open_session, tmp_path):
    # min (x^2 + y^2 + z^2)/2 + 7 subject to x = 1, y >= 2, z <= -3
    bounds = {"l": [[1], [2], [-1e20]], "u": [[1], [1e20], [-3]]}
    identity = sparse.csc_array(np.eye(3))
    io.savemat(tmp_path / "qp.mat", {"P": identity, "A": identity, "q": np.zeros((3, 1)), "r": 7, **bounds})
    instance = Instance("test/qp", tmp_path / "qp.mat")
    assert open_session().timed(instance, SOLVERS["default"]).objective == pytest.approx(14, rel=1e-6)
    assert smcp.solve(instance.problem()).primal_objective == pytest.approx(14, rel=1e-6)
    assert not SOLVERS["csdp"].accepts(instance)
