"""Complex SDPA files, and SeDuMi's complex fields."""

import numpy as np
import pytest

import smcp

# Minimise t subject to t I >= [0 3+4i; 3-4i 0], whose largest eigenvalue is 5.
EIGENVALUE = "1\n1\n2\n1.0\n0 1 1 2 3+4j\n1 1 1 1 1+0j\n1 1 2 2 1\n"
C = np.array([[0, 3 + 4j], [3 - 4j, 0]])


@pytest.mark.parametrize("entry", ["1 2 3+4j", "1 2 (3+4j)", "1 2 3.0e0+4.0E+00i", "2 1 3-4j"])
def test_sdpa(read_text, entry):
    result = smcp.solve(read_text(EIGENVALUE.replace("1 2 3+4j", entry)), tol=1e-9)
    assert result.S.toarray() == pytest.approx(5 * np.eye(2) - C)
    assert np.vdot(C, result.completion()) == pytest.approx(5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1+0j", "1+1j", "line 6: .*diagonal"),
        ("3+4j", "3+4k", "line 5"),
        ("3+4j", "3+1e999j", "line 5: .*too large"),
        ("3+4j", "3+nanj", "line 5"),
    ],
)
def test_faults(read_text, old, new, message):
    with pytest.raises(smcp.InputError, match=message):
        read_text(EIGENVALUE.replace(old, new))


def test_a_diagonal_block_is_written_with_real_numbers(read_text, tmp_path, bits):
    problem = read_text("1\n2\n-1 2\n1\n0 2 1 2 1j\n1 1 1 1 1.5\n1 2 1 1 1\n1 2 2 2 1\n")
    smcp.write(problem, tmp_path / "out.dat-c")
    assert "\n1 1 1 1 1.5\n" in (tmp_path / "out.dat-c").read_text()
    assert bits(smcp.read(tmp_path / "out.dat-c")) == bits(problem)
    assert bits(read_text("1\n2\n-1 2\n1\n0 2 1 2 0+1j\n1 1 1 1 1.5+0j\n1 2 1 1 1+0j\n1 2 2 2 1+0j\n")) == bits(problem)


@pytest.mark.parametrize(("scomplex", "first"), [([], -3), (1, -5)])
def test_the_blocks_of_k_z_follow_those_of_k_s(read_variables, scomplex, first):
    """The least eigenvalues of C, or of its real part, and of 2 C."""
    At = np.vstack([np.zeros((1, 2)), np.kron(np.eye(2), np.eye(2).reshape(4, 1))])
    c = np.r_[1, C.ravel("F"), 2 * C.ravel("F")]
    K = {"l": 1, "s": 2, "z": 2, "scomplex": scomplex}
    result = smcp.solve(read_variables({"At": At, "b": [1, 1], "c": c, "K": K}), tol=1e-9)
    assert result.primal_objective == pytest.approx(first - 10)
    assert result.x[5:] == pytest.approx((np.eye(2) - C / 5).ravel("F") / 2, abs=1e-4)


def test_the_zero_cone_of_scs_is_not_taken_for_k_z(read_variables):
    with pytest.raises(smcp.InputError, match="not as the zero cone of SCS"):
        read_variables({"A": np.ones((3, 2)), "b": [1, 1, 1], "c": [1, 1], "K": {"z": 2, "l": 1}})


def test_sedumi_blocks(read_variables):
    variables = {"At": np.eye(2).reshape(4, 1), "b": 1, "c": C.ravel("F"), "K": {"s": 2, "scomplex": 1}}
    result = smcp.solve(read_variables(variables), tol=1e-9)
    assert result.primal_objective == pytest.approx(-5)
    assert np.vdot(C.ravel("F"), result.x) == pytest.approx(-5)


def test_sedumi_entries_and_constraints(read_variables):
    """Minimise t subject to t >= |w| and w = 3 + 4i."""
    K = {"q": 2, "xcomplex": 2, "ycomplex": 1}
    result = smcp.solve(read_variables({"At": [[0], [1]], "b": 3 + 4j, "c": [1, 0], "K": K}), tol=1e-9)
    assert result.x == pytest.approx([5, 3 + 4j])
    assert result.y == pytest.approx([0.6 + 0.8j], abs=1e-4)
