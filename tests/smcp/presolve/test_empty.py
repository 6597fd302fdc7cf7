from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from smcp.builders import cone_program
from smcp.presolve import presolve


def test_a_tidy_problem_is_left_alone(planted):
    problem = planted().problem()
    reduction = presolve(problem)
    assert reduction.problem is problem
    assert (reduction.notes, reduction.certificate) == ([], None)


@pytest.mark.parametrize("quadratic", [False, True])
def test_empty_things_are_dropped(planted, round_trip, quadratic):
    program = planted(quadratic=quadratic)
    program.substitute(np.insert(np.eye(6), [0, 3], 0.0, axis=1))
    program.G, program.h = (np.insert(data, [6] * 6, 0.0, axis=0) for data in (program.G, program.h))
    program.dims = {"l": 3, "q": [3, 2], "s": [2, 5, 3]}
    program.add_rows(np.zeros((3, 8)), [0.0, 2.0, -1e-17])
    program.add_equalities(np.zeros((1, 8)), [0.0])
    reduction, point = round_trip(replace(program.problem(), offset=3.0))
    assert reduction.notes == ["dropped as empty: 2 variables, 1 equality, 5 rows, 2 semidefinite indices"]
    assert repr(reduction.problem) == repr(planted(quadratic=quadratic).problem())
    assert point.s[:3].tolist() == [0, 2, 0]


def test_a_diagonal_entry_that_is_never_mentioned(round_trip):
    h = [0, 0, 1, 0, 0, 0, 1, 0, 0]
    reduction, point = round_trip(cone_program([1.0], -np.diag([1.0, 0, 1]).reshape(9, 1), h, {"s": [3]}))
    assert reduction.problem.cones.order == 2
    assert point.x == pytest.approx([1.0])


def test_an_index_with_stored_zeros_stays_covered(round_trip):
    problem = cone_program([1.0], -np.diag([1.0, 0, 1]).reshape(9, 1), np.ones(9), {"s": [3]})
    cones = problem.cones
    reduction, _ = round_trip(replace(problem, h=1.0 * ((cones.row == 2) & (cones.col == 0))))
    assert reduction.problem.cones.order == 2


def test_nothing_may_be_left():
    reduced = presolve(cone_program([0.0], np.zeros((5, 1)), np.zeros(5), {"l": 1, "s": [2]})).problem
    assert (reduced.G.shape, reduced.cones.order) == ((0, 0), 0)


def test_an_unused_variable_with_a_cost(planted, proven):
    program = planted()
    program.substitute(np.eye(6, 7))
    program.c[6] = 1e-5
    assert proven(program.problem()) == "dual"
    assert proven(cone_program([3.0])) == "dual"


def test_an_empty_row_that_fails(planted, proven):
    program = planted()
    program.add_rows(np.zeros((2, 6)), [5.0, -1.0])
    assert proven(program.problem()) == "primal"


@pytest.mark.parametrize("side", [1.0, -1.0])
def test_an_empty_equality_that_fails(planted, proven, side):
    program = planted()
    program.add_equalities(np.zeros((1, 6)), [side])
    assert proven(program.problem()) == "primal"


def test_notes_use_the_words_of_standard_form():
    problem = cone_program([1.0, 0.0], sparse.csc_array([[-1.0, 0.0]]), [0.0])
    assert presolve(replace(problem, standard=True)).notes == ["dropped as empty: 1 constraint"]
