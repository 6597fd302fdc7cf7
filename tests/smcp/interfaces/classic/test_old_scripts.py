"""SDP objects whose data a script sets, and the names that are left out."""

import pickle

import cvxopt
import numpy as np
import pytest
from scipy import sparse

import chompack
import smcp

# The least eigenvalue of [2 1; 1 2], times b: min C.X subject to tr X = b.
COLUMNS = np.array([[2.0, 1], [1, 0], [0, 0], [2, 1]])
KINDS = {"cvxopt": lambda A: cvxopt.sparse(cvxopt.matrix(A)), "scipy": sparse.coo_array, "numpy": np.array}


@pytest.fixture(autouse=True)
def quiet(monkeypatch):
    monkeypatch.setattr(smcp.solvers, "options", {"show_progress": False})


class Eigenvalue(smcp.SDP):
    """As SMCP's own subclasses do, it calls no other __init__, and fills b in place once it has the pattern."""

    def __init__(self, kind):
        self._A = KINDS[kind](COLUMNS)
        self._b = cvxopt.matrix(0.0, (self.m, 1)) if kind == "cvxopt" else np.zeros(self.m)
        self._b[0] = self.nnz
        self._pname = "eigenvalue"


@pytest.mark.parametrize("kind", KINDS)
def test_a_subclass_sets_the_data(kind, tmp_path, monkeypatch):
    P = Eigenvalue(kind)
    assert str(P) == "<SDP: n=2, m=1, nnz=3> eigenvalue"
    assert (list(P.I), list(P.nnzs), list(P.nzcols), P.ischordal, P.issparse) == ([0, 1, 3], [3, 2], [2], True, False)
    assert (P.get_nnz(0), P.get_nzcols(1), P.get_A(0)[1, 0], P.get_A(1)[1, 0]) == (3, 2, 1, 0)
    for solve in (P.solve_esd, P.solve_feas):
        solution = solve()
        assert solution["primal objective"] == pytest.approx(3, rel=1e-5)
        assert isinstance(solution["y"], cvxopt.matrix) == (kind == "cvxopt")
    monkeypatch.chdir(tmp_path)
    P.write_sdpa()
    assert smcp.SDP("eigenvalue.dat-s").solve_esd()["primal objective"] == pytest.approx(3, rel=1e-5)


def test_an_empty_object_is_filled_and_changed():
    P = smcp.SDP()
    assert (repr(P), P._A, hasattr(P, "n")) == ("<SDP: empty>", None, False)
    P._A = KINDS["cvxopt"](COLUMNS)
    with pytest.raises(AttributeError, match="set both its _A and its _b"):
        P.solve_esd()
    P._b = cvxopt.matrix([1.0])
    assert P.solve_esd()["primal objective"] == pytest.approx(1, rel=1e-5)
    P._A[1, 0] = 0.5
    assert P.solve_esd()["primal objective"] == pytest.approx(1.5, rel=1e-5)
    with pytest.raises(smcp.InputError, match="has no name"):
        P.write_sdpa()
    P._b = cvxopt.matrix([1.0, 2.0])
    with pytest.raises(smcp.InputError, match="one more than b"):
        P.solve_esd()


def test_a_generated_problem_is_changed_in_place():
    P = smcp.band_SDP(8, 3, 1)
    value = P.solve_esd()["primal objective"]
    P._b[:] = 2 * P._b
    assert P.solve_esd()["primal objective"] == pytest.approx(2 * value, rel=1e-4)


def test_pickles_of_this_version_and_of_the_last():
    P = smcp.band_SDP(8, 3, 1)
    old = smcp.band_SDP.__new__(smcp.band_SDP)
    old.__setstate__({"problem": P.problem, "_name": "band_n8_m3_bw1", "n": 8, "m": 3, "bw": 1})
    for other in (old, pickle.loads(pickle.dumps(old)), pickle.loads(pickle.dumps(P))):
        assert (repr(other), other.bw, list(other.b)) == (repr(P), 1, list(P.b))


def test_chompack_has_the_version_of_smcp():
    assert chompack.__version__ == smcp.__version__


@pytest.mark.parametrize(
    ("statement", "error", "advice"),
    [
        ("smcp.misc.sdpa_read", AttributeError, "smcp.read"),
        ("from smcp import matrix", ImportError, "cvxopt.matrix"),
        ("from smcp.base import rand_SDP", ImportError, "smcp.generators.pattern"),
        ("import smcp.analysis", ImportError, "smcp.plots"),
        ("smcp.SDP().save()", AttributeError, "write_sdpa"),
        ("smcp.band_SDP(4, 1, 1).solve_cvxopt()", AttributeError, "smcp.solve"),
        ("chompack.pfcholesky", AttributeError, "Woodbury"),
        ("from chompack import convert_block", ImportError, "convert_conelp"),
        ("from chompack.pybase import plot", ImportError, "to_networkx"),
        ("chompack.symbolic([[1.0]]).memory", AttributeError, "statistics"),
    ],
)
def test_a_name_that_is_left_out_says_what_to_use(statement, error, advice):
    with pytest.raises(error, match=f"is left out of smcp-chordal: use .*{advice}"):
        exec(statement, {"smcp": smcp, "chompack": chompack})


def test_any_other_name_fails_as_usual():
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        _ = smcp.SDP().nothing
    with pytest.raises(ModuleNotFoundError, match="No module named"):
        exec("import smcp.nothing")
