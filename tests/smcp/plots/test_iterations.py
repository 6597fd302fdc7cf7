import io
import math

import numpy as np
import pytest

import smcp
from smcp import plots


def record(iteration, error=1.0, phase=""):
    return smcp.Progress(iteration, 3.0, -1.0, error, 2 * error, 3 * error, 0.5, 0.0, phase)


def curves(figure):
    return {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}


def test_the_curves_are_the_solves_own_and_end_below_the_tolerance():
    history = []
    result = smcp.solve(smcp.generators.band(n=30, m=4, w=2), callback=history.append)
    figure = plots.convergence(history, tol=1e-7)
    drawn = curves(figure)
    assert set(drawn.pop("tolerance")[:, 1]) == {1e-7}
    assert drawn["gap"].tolist() == [[step.iteration, step.gap] for step in history]
    assert all(points[-1, 0] == result.iterations and points[-1, 1] <= 1e-7 for points in drawn.values())
    assert [bar.get_height() for bar in figure.axes[1].patches[1:]] == [step.step for step in history[1:]]


def test_a_second_solve_continues_the_count_after_a_break():
    first = [record(0, phase="phase I"), record(1, phase="centring"), record(2)]
    figure = plots.convergence([*first, record(0), record(1)])
    drawn = curves(figure)
    assert np.array_equal(drawn["gap"][:, 0], [0, 1, 2, math.nan, 2, 3], equal_nan=True)
    assert [drawn[name][0, 1] for name in ("primal residual", "dual residual", "objective difference")] == [1, 2, 0.8]
    assert drawn["new solve"][0, 0] == 2
    assert [patch.get_label() for patch in figure.axes[0].patches] == ["phase I"]


def test_a_slice_of_a_history_keeps_its_numbers():
    assert curves(plots.convergence(map(record, (5, 6))))["gap"][:, 0].tolist() == [5, 6]


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("errors", [[], [0.0], [math.nan], [1.0, 1e300, math.inf, math.nan]], ids=str)
def test_a_history_with_nothing_for_a_logarithm_renders(errors):
    image = io.BytesIO()
    plots.convergence([record(*pair) for pair in enumerate(errors)]).savefig(image, format="png", dpi=30)
    assert image.getvalue().startswith(b"\x89PNG")


def test_a_result_is_refused_with_the_way_to_a_history():
    with pytest.raises(smcp.InputError, match=r"not Result: .*callback=history\.append"):
        plots.convergence(smcp.solve(smcp.lmi([1], [[1]], [[[1]]])))
    with pytest.raises(smcp.InputError, match="tol must be a positive number"):
        plots.convergence([], tol=0)
