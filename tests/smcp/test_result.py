import numpy as np
import pytest
from scipy import linalg

import smcp

BLOCKS = "3\n3\n2 -2 3\n1 1 1\n"
BLOCKS += "0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 1\n"  # x1 >= 1
BLOCKS += "0 2 1 1 2\n2 2 1 1 1\n2 2 2 2 1\n"  # x2 >= 2
BLOCKS += "0 3 1 2 1\n0 3 2 3 1\n3 3 1 1 1\n3 3 2 2 1\n3 3 3 3 1\n"  # x3 >= sqrt(2)


@pytest.fixture
def result(tmp_path):
    (tmp_path / "blocks.dat-s").write_text(BLOCKS)
    return smcp.solve(smcp.read(tmp_path / "blocks.dat-s"), tol=1e-9)


def test_each_block_has_its_factor_and_its_place(result):
    vectors = [np.sqrt([0.5, 0.5]) * [1, -1], [1, 0], np.sqrt([0.25, 0.5, 0.25])]
    blocks = [np.outer(v, v) for v in vectors]
    assert result.completion() == pytest.approx(linalg.block_diag(*blocks), abs=1e-5)
    for k, block in enumerate(blocks):
        V = result.low_rank_factor(k)
        assert V.shape == (len(block), 1)
        assert pytest.approx(block, abs=1e-5) == V @ V.T
        assert result.completion(k) == pytest.approx(block, abs=1e-5)
    assert result.low_rank_factor().shape == (7, 1)


def test_a_solution_on_a_band_has_a_thin_factor():
    result = smcp.solve(smcp.generators.band(n=300, m=10, w=5, seed=0), method="chordal")
    V, X = result.low_rank_factor(), result.X.tocoo()
    assert V.shape[1] <= 4  # r (r + 1) / 2 <= m at an extreme point
    assert abs((V[X.row] * V[X.col]).sum(axis=1) - X.data).max() <= 1e-5 * X.data.max()


def test_bad_requests(result):
    for block in (3, -1, 1.0, "0"):
        with pytest.raises(smcp.InputError, match="block must be from 0 to 2"):
            result.low_rank_factor(block)
    with pytest.raises(smcp.InputError, match="tol must be"):
        result.low_rank_factor(tol=2)


def test_reprs_are_one_line(result):
    assert repr(result).startswith("<Result: optimal, objective 4.4142136, error ")
    assert repr(result._problem) == "<Problem: 3 variables, 2 linear, 2 semidefinite of order up to 3>"
    problem = smcp.builders.cone_program([1], -np.eye(4, 1), np.ones(4), {"s": [2]}, [[1]], [0])
    assert repr(problem) == "<Problem: 1 variable, 1 equality, 1 semidefinite of order 2>"
