"""The picture of a problem: its pattern, the chordal embedding with its fill, and the cliques' orders."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.algebra.triangles import stored_pattern
from smcp.driver.plan import Plan
from smcp.driver.solve import numerics
from smcp.driver.summary import with_symmetry
from smcp.errors import InputError
from smcp.plots.patterns import Embedded, Grid, aggregate, count_entries
from smcp.plots.style import BLUE, GREY, ORANGE, blank, caption, counted, remark
from smcp.problem import Cones, Problem
from smcp.settings import Settings

PANEL = 4.6  # inches
FAINTEST = 0.35  # the least opacity of a cell that has an entry
PATTERN_SHARE = 0.25  # a cell with less of the pattern among its entries is painted as fill
LARGEST_RULED = 36  # up to this order, lines part the entries
SMALLEST_DETAIL = 40  # indices
DETAIL_PLACE = 0.58, 0.58, 0.35, 0.35  # left, bottom, width and height, in the corner above the diagonal
MOST_BARS = 40


def sparsity(problem: Problem, *, figure: Figure | None = None, **settings: Any) -> Figure:
    """Draw the semidefinite blocks' pattern, the embedding that `smcp.solve` would use, and its cliques' orders.

    The settings are those of `smcp.solve`. A problem with no semidefinite block shows its constraint matrix instead.
    Where the solve would use the problem's symmetry, the embedding shows the simple blocks that it leaves.
    To see the picture in a window or a notebook, pass `figure=matplotlib.pyplot.figure()`.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"sparsity takes a Problem, such as smcp.read returns, not {type(problem).__name__}")
    plan = Plan(problem, Settings.from_keywords(settings))
    with numerics(plan.settings):
        return draw_plan(with_symmetry(plan)[0], figure)


def draw_plan(plan: Plan, figure: Figure | None = None) -> Figure:
    if not plan.problem.cones.order:
        return _draw_matrices(plan.problem, figure)
    figure = blank(figure, 3 * PANEL, PANEL + 1.1)
    before, after, cliques = figure.subplots(1, 3)
    embedded = Embedded.of(plan)
    detail = max(SMALLEST_DETAIL, 2 * int(embedded.clique_orders.max(initial=0)))
    _pattern(before, plan.problem.cones, detail)
    if plan.method.blocks.reduction.problem.cones.order:
        _embedding(after, plan, embedded, detail)
        _histogram(cliques, embedded.clique_orders, "clique", "order")
    else:
        remark(after, f"{'symmetry' if plan.symmetry else 'presolve'} leaves no semidefinite block")
        cliques.set_axis_off()
    if plan.symmetry and plan.symmetry.step:
        figure.supxlabel(f"Symmetry: {'; '.join(plan.symmetry.step.finding.changes)}", fontsize="medium")
    return figure


def _draw_matrices(problem: Problem, figure: Figure | None) -> Figure:
    sizes = problem.cones.second_order
    panels = 1 + (problem.P is not None) + (len(sizes) > 0)
    figure = blank(figure, (PANEL + 1) * panels, PANEL + 0.6)
    places = iter(figure.subplots(1, panels, squeeze=False)[0])
    constraints = sparse.vstack([problem.G, problem.A] if not problem.standard else [problem.A, problem.G], "csc")
    _matrix(next(places), sparse.csc_array(constraints.T) if problem.standard else constraints, "Constraint matrix")
    if problem.P is not None:
        _matrix(next(places), problem.P, "Quadratic objective")
    if len(sizes):
        _histogram(next(places), sizes, "second-order cone", "size")
    return figure


def _matrix(axes: Axes, matrix: sparse.csc_array, subject: str) -> None:
    height, width = matrix.shape
    caption(axes, subject, f"{height:,} x {width:,}, {counted(matrix.nnz, 'nonzero')}")
    if not height or not width:
        remark(axes, "empty")
        return
    rows, columns = Grid(0, height), Grid(0, width)
    _shade(axes, [count_entries(stored_pattern(matrix), rows, columns)], rows, columns)
    axes.set_aspect("auto")
    axes.set_box_aspect(min(max(height / width, 0.4), 1.25))


def _pattern(axes: Axes, cones: Cones, detail: int) -> None:
    pattern = aggregate(cones, np.arange(cones.order))
    _square(axes, lambda grid: [count_entries(pattern, grid, grid)], cones.order, detail)
    blocks = counted(len(cones.semidefinite), "semidefinite block")
    entries = counted(len(cones.row), "entry", "entries")
    caption(axes, f"Pattern of {blocks}", f"order {cones.order:,}, {entries} in a triangle")


def _embedding(axes: Axes, plan: Plan, embedded: Embedded, detail: int) -> None:
    order, parts = plan.method.blocks.reduction.problem.cones.order, plan.method.blocks.partition
    fill = int(_square(axes, embedded.count, order, detail)[1].sum()) // 2
    if plan.method.blocks.converts:  # each clique is a full block of its own, so the fill is not to be seen
        caption(axes, "Conversion, a block for each clique", f"order {order:,} in all")
        return
    kinds = [f"ordered by {parts.ordering}"] if len(parts.chordal) else []
    if len(parts.dense):
        kinds.append(f"{counted(len(parts.dense_tree), 'component')} kept dense")
    presolved = f"order {order:,} after presolve, " if order != plan.problem.cones.order else ""
    caption(
        axes,
        ", ".join(["After symmetry" if plan.symmetry else "Embedding", *kinds]),
        f"{presolved}{counted(fill, 'entry', 'entries')} of fill",
    )
    key = [Patch(color=BLUE, label="pattern"), Patch(color=ORANGE, label="fill")]
    axes.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2, frameon=False)


def _square(axes: Axes, count: Callable[[Grid], Sequence[Floats]], order: int, detail: int) -> Sequence[Floats]:
    """Draw the counts and return them. The last indices are magnified if they are too small and there is room."""
    whole = Grid(0, order)
    layers = count(whole)
    _shade(axes, layers, whole, whole)
    cells = len(whole.lengths)
    covered = slice(cells // 20, cells * 9 // 20), slice(cells * 11 // 20, cells * 19 // 20)
    if order >= 6 * detail and not any(layer[covered].any() for layer in layers):
        last, inset = Grid(order - detail, order), axes.inset_axes(DETAIL_PLACE)
        _shade(inset, count(last), last, last)
        inset.set(xticks=[], yticks=[])
        inset.set_xlabel(f"the last {detail:,} rows", fontsize="small", color=GREY)
    return layers


def _shade(axes: Axes, layers: Sequence[Floats], rows: Grid, columns: Grid) -> None:
    """Paint the counts of the pattern and of any fill. Every entry shows, and opacity grows as their number's log."""
    area, count = np.outer(rows.lengths, columns.lengths), np.sum(layers, axis=0)
    opacity = np.where(count > 0, FAINTEST + (1 - FAINTEST) * np.log1p(count) / np.log1p(area), 0)
    colour = np.where((layers[0] >= PATTERN_SHARE * count)[..., np.newaxis], to_rgb(BLUE), to_rgb(ORANGE))
    image = 1 - opacity[..., np.newaxis] * (1 - colour)
    left, top = columns.start - 0.5, rows.start - 0.5
    right, bottom = left + columns.step * area.shape[1], top + rows.step * area.shape[0]
    axes.imshow(image, extent=(left, right, bottom, top), interpolation="nearest")
    if max(area.shape) <= LARGEST_RULED:
        axes.hlines(np.arange(top, bottom), left, right, color="white", linewidth=0.8)
        axes.vlines(np.arange(left, right), top, bottom, color="white", linewidth=0.8)
    across, down = 0.015 * (right - left), 0.015 * (bottom - top)  # or the frame would hide an arrow's border
    axes.set(xlim=(left - across, right + across), ylim=(bottom + down, top - down))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:,.0f}")


def _histogram(axes: Axes, sizes: Indices, noun: str, measure: str) -> None:
    """A bar for each size, or for each of a geometric series of ranges."""
    least, largest = int(sizes.min()), int(sizes.max())
    if largest - least < MOST_BARS:
        edges = np.arange(least, largest + 2)
        axes.set_xlim(least - 0.9, largest + 0.9)
    else:
        edges = np.unique(np.geomspace(least, largest + 1, MOST_BARS).round())
    counts = np.histogram(sizes, edges)[0]
    axes.bar(edges[:-1] - 0.5, counts, np.diff(edges), align="edge", color=BLUE, edgecolor="white", linewidth=0.5)
    if wide := largest >= max(10 * least, MOST_BARS + least):
        axes.set_xscale("log")
    if tall := counts.max() >= 100 * counts[counts > 0].min():
        axes.set(yscale="log", ylim=(0.6, 1.5 * counts.max()))
    for axis, logarithmic in (axes.xaxis, wide), (axes.yaxis, tall):
        if not logarithmic:
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
        axis.set_major_formatter("{x:,.0f}")
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=measure, ylabel=f"{noun}s", box_aspect=1)
    spread = f"{measure} {least:,}" if least == largest else f"{measure}s {least:,} to {largest:,}"
    caption(axes, counted(len(sizes), noun), spread)
