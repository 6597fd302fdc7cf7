"""The check's sums, whose terms cancel to twelve digits, against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from smcp._kernels.compressed import Compressed, exact_dot


def rounded_once(u, v, start=0.0):
    return float(sum((Fraction(a) * Fraction(b) for a, b in zip(u, v, strict=True)), Fraction(start)))


@pytest.mark.parametrize("n", [2, 3, 4, 5, 8, 9, 17, 200])
def test_an_inner_product_that_cancels_has_all_its_digits(n):
    u, v = np.random.default_rng(n).normal(size=(2, n))
    v[-1] = -(1 + 1e-12) * (u[:-1] @ v[:-1]) / u[-1]
    assert exact_dot(u, v) == pytest.approx(rounded_once(u, v), rel=1e-15, abs=0)


def test_an_empty_inner_product_is_zero():
    assert exact_dot(np.zeros(0), np.zeros(0)) == 0


@pytest.mark.parametrize("density", [0.0, 0.03, 0.5])
def test_a_residual_that_cancels_has_all_its_digits(density):
    rng = np.random.default_rng(0)
    M, z = rng.normal(size=(40, 25)) * (rng.random((40, 25)) < density), rng.normal(size=40)
    plus = 1e-12 * rng.uniform(1, 2, 25) - M.T @ z
    before, expected = plus.copy(), [rounded_once(column, z, start) for column, start in zip(M.T, plus, strict=True)]
    np.testing.assert_allclose(Compressed(sparse.csc_array(M)).exact_transpose(z, plus), expected, rtol=1e-15)
    assert np.array_equal(plus, before)


def test_vectors_of_the_wrong_length_are_refused():
    matrix = Compressed(sparse.csc_array(np.ones((3, 2))))
    for function, lengths in ((exact_dot, (2, 3)), (matrix.exact_transpose, (2, 2)), (matrix.exact_transpose, (3, 3))):
        with pytest.raises(ValueError, match="length"):
            function(*map(np.ones, lengths))
