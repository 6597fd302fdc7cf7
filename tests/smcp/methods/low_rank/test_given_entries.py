"""Constraints on single entries, as in matrix completion."""

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.methods.low_rank._kernels import rows
from smcp.models.completion import completion_problem


@pytest.mark.parametrize("width", [4, 8, 12, 16, 20, 36])
def test_the_fused_product_is_the_dense_formula(width):
    rng = np.random.default_rng(width)
    n = 25
    pattern = sparse.csr_array(rng.random((n, n)) < 0.15)
    S, W = rng.normal(size=(2, n, n)) * pattern.toarray()
    U, V = rng.normal(size=(2, n, width))
    stored = pattern.nonzero()
    image = np.full((n, width), np.nan)
    start = pattern.indptr.astype(np.intp)
    for first, end in ((0, 9), (9, n)):
        rows.multiply_penalised(start, pattern.indices.astype(np.intc), S[stored], W[stored], U, V, image, first, end)
    assert np.allclose(image, S @ U + (W * (U @ V.T + V @ U.T)) @ V, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_too_few_observations_for_recovery_give_the_interior_point_value(seed):
    rng = np.random.default_rng(seed)
    n = 30
    U, V = rng.normal(size=(2, n, 2))
    row, col = np.divmod(rng.choice(n * n, 8 * n, replace=False), n)
    problem = completion_problem(2 * n, row, n + col, (U @ V.T)[row, col])
    result = smcp.solve(problem, method="low-rank", tol=1e-6)
    assert result.status == "optimal"
    assert result.low_rank_factor().shape[1] > 2
    assert result.primal_objective == pytest.approx(smcp.solve(problem, method="symmetric").primal_objective, rel=1e-5)
