"""The picture of a solve: its errors and its steps, iteration by iteration."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chompack.arrays import Indices
from smcp.errors import InputError
from smcp.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, blank, remark
from smcp.progress import Progress
from smcp.settings import Settings

FLOOR, CEILING = 1e-17, 1e100  # a logarithmic axis has no place for zero, and overflows near the largest number
CURVES = (
    ("primal residual", BLUE, "o"),
    ("dual residual", ORANGE, "s"),
    ("gap", GREEN, "^"),
    ("objective difference", PINK, "x"),
)


def convergence(history: Iterable[Progress], *, tol: float | None = None, figure: Figure | None = None) -> Figure:
    """Draw the residuals, the gap and the step of each iteration, and a line at `tol` if that is given.

    `history` is a list that was filled by `smcp.solve(problem, callback=history.append)`. To see the picture in a
    window or a notebook, pass `figure=matplotlib.pyplot.figure()`.
    """
    records = list(history) if isinstance(history, Iterable) else [history]
    for record in records:
        if not isinstance(record, Progress):
            raise InputError(
                f"history must hold Progress records, not {type(record).__name__}: "
                "collect them by smcp.solve(problem, callback=history.append)"
            )
    if tol is not None:
        Settings(tol=tol)
    figure = blank(figure, 9, 5.5)
    if not records:
        remark(figure.add_subplot(), "no iterations")
        return figure
    errors, steps = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    # The history may hold several solves. Each counts from 0, and its start is no iteration.
    count = np.cumsum([record.iteration > 0 for record in records]) + max(0, records[0].iteration - 1)
    _errors(errors, records, count)
    if tol is not None:
        errors.axhline(tol, color=GREY, linestyle=":", label="tolerance")
    errors.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=7, columnspacing=1, frameon=False, fontsize="small"
    )
    steps.bar(count, [record.step if record.iteration else 0 for record in records], color=GREY)
    steps.set(xlabel="iteration", ylabel="step", ylim=(0, 1.05))
    steps.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return figure


def _errors(axes: Axes, records: Sequence[Progress], count: Indices) -> None:
    restarts = [k for k in range(1, len(records)) if records[k].iteration == 0]
    axes.set(yscale="log", ylabel="relative error")
    errors = np.clip(np.abs([_measures(record) for record in records]), FLOOR, CEILING)
    for values, (name, colour, marker) in zip(errors.T, CURVES, strict=True):
        x, y = (np.insert(np.asarray(v, float), restarts, np.nan) for v in (count, values))
        axes.plot(x, y, color=colour, marker=marker, markersize=4, fillstyle="none", label=name)
    for k in restarts:
        axes.axvline(count[k], color=GREY, linestyle="--", label="new solve" if k == restarts[0] else None)
    searching = [at for at, record in zip(count, records, strict=True) if record.phase == "phase I"]
    for at in searching:
        axes.axvspan(at - 0.5, at + 0.5, color="0.92", linewidth=0, label="phase I" if at == searching[0] else None)
    axes.grid(axis="y", alpha=0.3)


def _measures(record: Progress) -> tuple[float, ...]:
    """The DIMACS errors that are not zero at an interior point."""
    primal, dual = float(record.primal_objective), float(record.dual_objective)
    difference = (primal - dual) / (1 + abs(primal) + abs(dual)) or np.nan  # at the start, both may be 0
    return record.primal_residual, record.dual_residual, record.gap, difference
