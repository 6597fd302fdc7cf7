"""What goes to standard output: one JSON object, or labelled lines."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

Row = tuple[str, str]

LABEL_WIDTH = 22


def print_json(report: Mapping[str, Any]) -> None:
    import json

    print(json.dumps(_plain(report), allow_nan=False), flush=True)


def print_rows(rows: Iterable[Row]) -> None:
    """A row without a label continues the one above, and a row without a text is a heading."""
    print("\n".join(f"{label:<{LABEL_WIDTH}}{text}".rstrip() for label, text in rows), flush=True)


def solution_rows(primal: float, dual: float, dimacs: Iterable[float]) -> list[Row]:
    return [
        ("primal objective", seven_digits(primal)),
        ("dual objective", seven_digits(dual)),
        ("DIMACS errors", "  ".join(f"{error:.1e}" for error in dimacs)),
    ]


def seven_digits(value: float) -> str:
    return f"{value + 0.0:#.7g}".removesuffix(".")


def duration(seconds: float) -> str:
    if seconds >= 100:
        return f"{seconds:,.0f} s"
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def _plain(value: Any) -> Any:
    """The value with null for each number that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
