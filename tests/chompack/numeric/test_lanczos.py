import numpy as np
import pytest

from chompack.numeric.lanczos import ritz_values


def test_as_many_steps_as_the_order_give_the_spectrum():
    M = np.random.default_rng(0).standard_normal((8, 8))
    np.testing.assert_allclose(ritz_values((M + M.T).dot, 8, 20), np.linalg.eigvalsh(M + M.T), atol=1e-9)


def test_an_invariant_subspace_ends_the_steps():
    np.testing.assert_allclose(ritz_values(lambda v: np.repeat([2, -1], 25) * v, 50, 20), [-1, 2])


def test_an_error_of_the_operator_reaches_the_caller():
    with pytest.raises(ValueError, match="shapes"):
        ritz_values(np.eye(3).dot, 4, 2)
