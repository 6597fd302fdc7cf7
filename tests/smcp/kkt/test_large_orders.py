"""Above an order of 8,192 the dense kernels go by halves, as OpenBLAS's threaded syrk crashes on large ones."""

import numpy as np
import pytest
from scipy.linalg import blas

from smcp._kernels import matrices
from smcp.kkt._kernels import single

N = 8300


@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_low_rank_change_of_the_identity_is_formed_factored_and_solved(precision):
    rng = np.random.default_rng(0)
    A, x, M = rng.normal(size=(6, N)) / np.sqrt(N), rng.normal(size=N), np.eye(N, order="F")
    matrices.add_square(A[:3], M)
    matrices.add_outer(np.asfortranarray(A[3:]), True, M)
    b = x + A.T @ (A @ x)
    assert blas.dsymv(1.0, M, x, lower=1) == pytest.approx(b)
    if precision == "single":
        single.load(M, np.ones(N))
        assert single.factor(M)
        solved = b.astype(np.float32)
        single.substitute(M, solved[:, None], False)
        single.substitute(M, solved[:, None], True)
    else:
        assert matrices.factor(M)
        solved = matrices.substitute(M, matrices.substitute(M, b), True)
    assert solved == pytest.approx(x, abs=1e-3 if precision == "single" else 1e-11)
