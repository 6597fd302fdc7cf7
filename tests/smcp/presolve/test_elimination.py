"""Equalities that fix most of the variables of a full block are eliminated."""

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.builders import cone_program
from smcp.presolve import presolve
from smcp.presolve.effort import unavoidable_seconds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def tied_entries(order, blocks, seed):
    """min C.X over blocks X = I + (each variable, in two places off the diagonal). Most are multiples of a few.

    Returns the program, and the same in those few variables alone.
    """
    rng = np.random.default_rng(seed)
    row, col = np.tril_indices(order, -1)
    places = (row + order * col + order**2 * np.arange(blocks)[:, None]).ravel()
    n = len(places) // 2
    few = n // 10
    G = sparse.csc_array((-np.ones(2 * n), (places, np.arange(2 * n) // 2)), shape=(blocks * order**2, n))
    h = np.tile(np.eye(order).ravel(), blocks)
    tied = np.arange(n - few)
    ties = sparse.csc_array((rng.uniform(0.5, 2, n - few), (tied, rng.integers(few, size=n - few))), (n - few, few))
    T = sparse.vstack([sparse.eye_array(few), ties], format="csc")
    A = sparse.hstack([ties, -sparse.eye_array(n - few)], format="csc")
    c = rng.standard_normal(n)
    dims = {"s": [order] * blocks}
    return cone_program(c, G, h, dims, A, np.zeros(n - few)), cone_program(T.T @ c, G @ T, h, dims)


@pytest.mark.parametrize("seed", range(2))
def test_the_value_is_that_of_the_program_reduced_by_hand(seed):
    stated, by_hand = tied_entries(80, 1, seed)
    assert any(note.startswith("eliminated") for note in presolve(stated).notes)
    result = smcp.solve(stated, method="symmetric")
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(smcp.solve(by_hand).primal_objective, rel=1e-6)


def test_many_small_blocks_keep_their_sparse_equalities():
    stated, _ = tied_entries(5, 200, 0)
    assert unavoidable_seconds(stated) < 1e-6
    assert not any(note.startswith("eliminated") for note in presolve(stated).notes)
