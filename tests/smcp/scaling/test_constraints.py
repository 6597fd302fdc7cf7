import numpy as np
import pytest

import smcp
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded


def problem():
    return smcp.standard_form([[0, 1], [1, 0]], [np.diag([1, 0]), np.diag([0, 1])], [1, 4])


def test_unfolded_constraints_are_not_taken_for_plain_ones():
    plain = Constraints(stated := problem())
    unfolded = Unfolded(plain)
    assert Constraints.of(stated) is plain is not unfolded


def test_data_changed_in_place_is_seen_by_the_next_solve():
    first = smcp.solve(stated := problem())
    stated.h[:] *= 3
    assert smcp.solve(stated).primal_objective == pytest.approx(3 * first.primal_objective)
