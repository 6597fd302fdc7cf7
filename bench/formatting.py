"""Numbers and runs as text."""

import math

from bench.options import GB
from bench.runs import MEMORY_CAP, TIME_CAP, Run

ABSENT = "-"


def figure(value: float | None) -> str:
    """Three significant digits, or a whole number."""
    if value is None or not math.isfinite(value):
        return ABSENT
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def scientific(value: float | None) -> str:
    return ABSENT if value is None or not math.isfinite(value) else f"{value:.1e}"


def size(count: float) -> str:
    return f"{count / GB:.2f} GB" if count >= GB else f"{count / 1e6:.0f} MB"


def shortfall(run: Run) -> str:
    """Why a run does not count."""
    if run.status == TIME_CAP:
        return f"> {figure(run.seconds)} (time cap)"
    if run.status == MEMORY_CAP:
        return f"> {run.memory_cap:g} GB (memory cap)"
    return f"error {scientific(run.error)}" if math.isfinite(run.error) else run.status


def cell(run: Run | None, value: str = "seconds") -> str:
    """One of a run's figures. If the run does not count, that is in brackets, followed by the reason."""
    if run is None:
        return ABSENT
    if run.solved:
        return figure(getattr(run, value))
    return f"[{figure(getattr(run, value))}] {shortfall(run)}" if run.iterations else shortfall(run)


def describe(run: Run) -> str:
    """A line of progress."""
    parts = [run.status, f"{figure(run.seconds)} s", size(run.peak_bytes)]
    if run.iterations is not None:
        parts += [f"{run.iterations} iterations", f"error {scientific(run.error)}"]
    if run.referee_error is not None:
        parts.append(f"referee {run.referee_error:.1e}")
    return ", ".join(parts + ([run.message] if run.message else []))
