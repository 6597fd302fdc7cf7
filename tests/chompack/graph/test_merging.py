import numpy as np
import pytest
import scipy.sparse as sp

from chompack.graph import CliqueTree, MergeCosts

ORDER = 2000
COSTS = MergeCosts(call=1500, column=60, front=0.8, flop=0.15, factor=0.004, entry=2)


def cost(N, A):
    overhead = 60 if N == 1 else 1500
    flops = N**3 / 3 + N**2 * A + N * A**2
    return overhead + 0.8 * (N + A) ** 2 + 0.15 * flops + 0.004 * A**3 + 2 * (N * (N + 1) / 2 + N * A)


def band(width):
    return sp.diags_array([np.ones(ORDER - k) for k in range(width + 1)], offsets=-np.arange(width + 1))


def arrow(width):
    return sp.vstack([sp.coo_array((ORDER - width, ORDER)), sp.coo_array(np.ones((width, ORDER)))])


def test_costs_follow_the_formula():
    np.testing.assert_allclose(CliqueTree(band(3)).costs(COSTS), [cost(1, 3)] * (ORDER - 4) + [cost(4, 0)])


@pytest.mark.parametrize("family", [band, arrow])
@pytest.mark.parametrize("width", [1, 5, 10, 15, 30, 100])
def test_merging_is_close_to_the_best_even_split(family, width):
    best = min(cost(N, width) / N for N in range(1, 200)) * (ORDER - width) + cost(width, 0)
    assert CliqueTree(family(width), merge=COSTS).costs(COSTS).sum() < 1.07 * best


def test_a_narrow_band_keeps_its_scalar_path():
    assert len(CliqueTree(band(5), merge=COSTS)) > 0.98 * ORDER


def test_components_are_never_merged():
    only_calls = MergeCosts(call=1, column=1, front=0, flop=0, factor=0, entry=0)
    tree = CliqueTree(sp.block_diag([band(1), arrow(2), np.ones((1, 1))]), merge=only_calls)
    assert list(tree.supernode_start) == [0, ORDER, 2 * ORDER, 2 * ORDER + 1]


def test_nothing_is_merged_when_only_entries_cost():
    tree = CliqueTree(band(20))
    assert tree.merged(MergeCosts(call=0, column=0, front=0, flop=0, factor=0, entry=1)) is tree


def test_true_means_the_default_costs():
    assert len(CliqueTree(band(60), merge=True)) == len(CliqueTree(band(60), merge=MergeCosts())) < ORDER - 60
