"""Each KKT solver against a dense solve of the whole system."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.cholesky import CholeskySolver
from smcp.kkt.protocol import Targets
from smcp.kkt.qr import QRSolver
from smcp.kkt.sparse import SparseSolver

pytestmark = pytest.mark.parametrize(
    "solver_type", [CholeskySolver, partial(CholeskySolver, is_small=True), QRSolver, SparseSolver]
)

TIGHT = Targets(1e-10, 1e-10)


def assert_same(found, expected, tolerance):
    assert [len(part) for part in found] == [len(part) for part in expected]
    found, expected = np.concatenate(found), np.concatenate(expected)
    assert linalg.norm(found - expected) <= tolerance * linalg.norm(expected)


def refined(system, solver_type, scaling):
    program = system.program()
    kkt = Refined(program, solver_type(program))
    kkt.factor(scaling)
    return kkt


@pytest.mark.parametrize("kinds", ["l", "q", "s", "c", "lq", "sc", "lqsc"])
@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([0, 1, 4]), st.sampled_from([0, 2, 8]), st.booleans())
def test_against_the_full_system(make_system, solver_type, kinds, seed, equalities, rank, is_sparse):
    """The sparse solver is regularised, so before refinement it is only near."""
    system = make_system(kinds, seed, equalities=equalities, rank=rank, is_sparse=is_sparse)
    solver, tolerance = solver_type(system.program()), 1e-4 if solver_type is SparseSolver else 1e-9
    for _ in range(2):
        scaling, (bx, by, bz) = system.random_scaling(), system.random_sides()
        solver.factor(scaling)
        d = solver.solve(bx, by, bz)
        assert_same(d, system.naive_solve(scaling, bx, by, bz), tolerance)
        assert_same(solver.solve(bx, by, None), system.naive_solve(scaling, bx, by, 0 * bz), tolerance)
        assert_same([d.z], [-scaling.apply(d.s)], 1e-10)
        if solver.keeps_slack:
            assert_same([system.G @ d.x + d.s], [bz], 1e-12)


def test_right_hand_sides_are_left_alone(make_system, solver_type):
    system = make_system("lqsc", equalities=2, rank=3)
    sides = system.random_sides()
    copies = [side.copy() for side in sides]
    refined(system, solver_type, system.random_scaling()).solve(*sides, TIGHT)
    assert_same(sides, copies, 0)


@pytest.mark.parametrize("kinds", ["", "l", "q", "s", "c"])
@pytest.mark.parametrize(("equalities", "rank"), [(22, 0), (0, 22), (12, 10)])
def test_a_singular_schur_complement_that_a_and_p_make_up_for(make_system, solver_type, kinds, equalities, rank):
    system = make_system(kinds, variables=22, equalities=equalities, rank=rank)
    system.G[:, 3] = 0
    scaling, sides = system.random_scaling(), system.random_sides()
    expected = system.naive_solve(scaling, *sides) if kinds else None
    d = refined(system, solver_type, scaling).solve(*sides, TIGHT)
    assert system.residual(d, sides) < 1e-8
    if expected is not None:
        assert_same(d, expected, 1e-7)


def repeat_a_column(system):
    for matrix in (system.G, system.A):
        matrix[:, 5] = matrix[:, 2]


def clear_a_column(system):
    system.G[:, 4] = system.A[:, 4] = 0


def repeat_an_equality(system):
    system.A[2] = system.A[0] - 2 * system.A[1]


def clear_an_equality(system):
    system.A[1] = 0


@pytest.mark.parametrize("kinds", ["l", "lqsc"])
@pytest.mark.parametrize("spoil", [repeat_a_column, clear_a_column, repeat_an_equality, clear_an_equality])
def test_a_singular_system_that_has_solutions(make_system, solver_type, kinds, spoil):
    for seed in range(5):
        system = make_system(kinds, seed, equalities=3)
        spoil(system)
        scaling = system.random_scaling()
        sides = system.consistent_sides(scaling)
        assert system.residual(refined(system, solver_type, scaling).solve(*sides, TIGHT), sides) < 1e-8


def test_a_scaling_as_wide_as_at_the_last_iteration(make_system, solver_type):
    """As many rows are active as the equalities leave room for, so the system itself is well conditioned."""
    system = make_system("l", equalities=2)
    scaling, sides = system.cone.interior(np.where(np.arange(14) < 6, 1e-5, 1e5)), system.random_sides()
    sides[2] *= 0
    d = refined(system, solver_type, scaling).solve(*sides, Targets(1e-5, 1e-5))
    assert system.residual(d, sides) < 2e-5


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_overflow_is_a_linear_algebra_error(make_system, solver_type):
    system = make_system("s")
    with pytest.raises(np.linalg.LinAlgError):
        solver_type(system.program()).factor(system.cone.interior(1e-200 * system.cone.identity()))
