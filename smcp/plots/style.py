"""What the pictures share: colours that the colour-blind can tell apart, and the figure."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smcp.errors import InputError

BLUE, ORANGE, GREEN, PINK, GREY = "#0b4f8a", "#e8820c", "#009e73", "#cc79a7", "#666666"


def blank(figure: Figure | None, width: float, height: float) -> Figure:
    """The user's figure or a new one, of this size in inches. A new one is unknown to pyplot, and needs no display."""
    if figure is None:
        figure = Figure(dpi=150)
    elif not isinstance(figure, Figure):
        raise InputError(f"figure must be a matplotlib Figure, not {type(figure).__name__}")
    figure.clear()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure


def caption(axes: Axes, subject: str, figures: str) -> None:
    axes.set_title(f"{subject}\n{figures}", fontsize="medium")


def remark(axes: Axes, text: str) -> None:
    """Words in place of a picture."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, color=GREY, ha="center", va="center", transform=axes.transAxes)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
