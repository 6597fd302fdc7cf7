"""The allocator that iterations run under."""

import numpy as np
from numpy._core.multiarray import get_handler_name

import smcp
from smcp._kernels.recycling import Recycling

LARGE = 1 << 15


def test_a_dead_array_gives_its_memory_to_the_next_of_its_size():
    with Recycling():
        first = np.full(LARGE, 7.0)
        del first
        assert (np.empty(LARGE) == 7).all()
        assert not np.zeros(LARGE).any()


def test_live_arrays_never_share_memory():
    rng, live = np.random.default_rng(0), {}
    with Recycling():
        for k in range(2000):
            live[rng.integers(200)] = k, np.full(LARGE // 4 + rng.integers(3), k)
            if k % 500 == 250:
                live.clear()
    assert all((array == k).all() for k, array in live.values())


def test_arrays_outlive_the_scope_and_scopes_nest():
    usual = get_handler_name()
    with Recycling():
        with Recycling():
            array = np.arange(LARGE)
        assert get_handler_name() != usual
    assert get_handler_name() == usual
    array.resize(2 * LARGE, refcheck=False)
    assert array[LARGE - 1] == LARGE - 1


def test_a_solve_restores_the_allocator():
    usual, seen = get_handler_name(), set()
    smcp.solve(smcp.generators.max_cut(n=10), callback=lambda _: seen.add(get_handler_name()))
    assert seen == {"smcp_recycling"}
    assert get_handler_name() == usual
