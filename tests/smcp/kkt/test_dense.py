import numpy as np
import pytest

from smcp.kkt.shifts import factor_in_place


@pytest.mark.parametrize("order", [6, 150])
def test_a_singular_matrix_is_factored_with_a_tiny_shift(order):
    half = np.random.default_rng(0).normal(size=(order, order // 2))
    M = np.asfortranarray(half @ half.T)
    factor_in_place(M)
    assert np.allclose(np.tril(M) @ np.tril(M).T, half @ half.T, rtol=0, atol=1e-9)
