import numpy as np
import pytest

import smcp
from smcp.builders import cone_program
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


def test_rows_that_are_left_keep_their_scales_and_changed_ones_are_fitted_again():
    rng = np.random.default_rng(0)
    G, c, h = rng.normal(size=(9, 4)) * 10.0 ** rng.integers(-6, 6, (9, 1)), rng.normal(size=4), rng.random(9)
    original, kept = Constraints(cone_program(c, G, h)), [7, 0, 3, 4, 8]
    fewer, changed = (Constraints(cone_program(c, factor * G[kept], h[kept])) for factor in (-1, 1024))
    fewer.inherit_fit(original)
    changed.inherit_fit(original)
    assert fewer.fit.whole.groups.tolist() == original.fit.whole.groups[kept].tolist()
    assert changed.fit.whole.groups.tolist() == Constraints(changed.problem).fit.whole.groups.tolist()
