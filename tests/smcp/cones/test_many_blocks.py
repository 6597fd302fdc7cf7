"""Many dense blocks, which are diagonalised in batches and screened in the step search, against SciPy on each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from chompack import ChordalMatrix, CliqueTree
from smcp.cones._kernels.cone import probe
from smcp.cones.protocol import ExteriorError
from smcp.cones.semidefinite import DenseSemidefinite

ORDERS = [2] * 9 + [3, 7] * 5 + [20, 21] * 2 + [11]
CONE = DenseSemidefinite(CliqueTree.from_blocks(ORDERS))


def definite(rng, spread):
    bases = (linalg.qr(rng.normal(size=(n, n)))[0] for n in ORDERS)
    return linalg.block_diag(*(Q * spread ** rng.random(len(Q)) @ Q.T for Q in bases))


def packed(matrix):
    return ChordalMatrix(CONE.tree, np.tril(matrix)).vector


@pytest.mark.parametrize(("spread", "size"), [(1, 1), (1 + 1e-9, 1), (10, 1e-150), (1e3, 1e150)])
def test_the_scaling_point_and_the_longest_step(spread, size):
    rng = np.random.default_rng(0)
    S, Z, D = definite(rng, spread), size * definite(rng, spread), definite(rng, 5) - definite(rng, 5)
    s = CONE.interior(packed(S))
    scaling = CONE.scaling(s, packed(Z))
    W = CONE.matrix(scaling.point).to_scipy().toarray()
    assert_allclose(W @ Z @ W, S, atol=1e-9 * spread)
    kernel = CONE.kernel()
    kernel.scale_at(packed(S), packed(Z))
    assert probe(kernel, "inverse_step", probe(kernel, "scaled", packed(D))) == pytest.approx(
        -linalg.eigvalsh(D, S)[0], rel=2e-3
    )


@pytest.mark.parametrize("index", [0, 17, 20, -1])
def test_one_indefinite_block_is_noticed(index):
    Z = np.eye(sum(ORDERS))
    Z[index, index] = -1e-3
    with pytest.raises(ExteriorError):
        CONE.scaling(CONE.interior(CONE.identity()), packed(Z))
