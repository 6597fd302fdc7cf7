"""Line plots. Matplotlib is imported on use, and without it a report has no images."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

MARKERS = "osD^v<>PX*"


@dataclass(frozen=True)
class Curve:
    """A published curve is dashed, in the colour of the measured curve of the same name."""

    name: str
    points: Sequence[tuple[float, float]]
    published: bool = False
    guide: bool = False  # no measurement, but a line to compare slopes with


@dataclass(frozen=True)
class Plot:
    """Logarithmic on both axes, unless it is a performance profile: steps that rise from 0 to 1."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    profile: bool = False

    def save(self, path: Path) -> bool:
        """Whether there was something to draw, and the means to draw it."""
        curves = [curve for curve in self.curves if curve.points]
        if not curves or find_spec("matplotlib") is None:
            return False
        from matplotlib import colormaps
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8, 4.8), layout="constrained")
        axes = figure.add_subplot(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        names = list(dict.fromkeys(curve.name.lower() for curve in curves))
        for curve in curves:
            k = names.index(curve.name.lower())
            colour = "grey" if curve.guide else colormaps["tab20"]((2 * k + k // 10) % 20)
            axes.plot(*zip(*curve.points, strict=True), color=colour, **self._style(curve, MARKERS[k % len(MARKERS)]))
        self._scale(axes, sorted({x for curve in curves for x, _ in curve.points}))
        axes.grid(alpha=0.25)
        figure.legend(loc="outside right upper", frameon=False, fontsize="small")
        figure.savefig(path, dpi=130)
        return True

    def _style(self, curve: Curve, marker: str) -> dict[str, Any]:
        if self.profile:
            return {"label": curve.name, "drawstyle": "steps-post"}
        if curve.guide:
            return {"label": curve.name, "ls": ":"}
        if curve.published:
            return {"label": f"{curve.name} (2010)", "marker": marker, "ls": "--", "lw": 1, "fillstyle": "none"}
        return {"label": curve.name, "marker": marker}

    def _scale(self, axes: Any, abscissae: list[float]) -> None:
        if self.profile:
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set_ylim(-0.02, 1.02)
        else:
            axes.set(xscale="log", yscale="log")
            axes.set_xticks(abscissae, [f"{x:,.0f}" for x in abscissae])
            axes.set_xticks([], minor=True)
