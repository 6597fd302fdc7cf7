"""What a case asks for that the relaxation of power flow does not model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from smcp.formats.matpower import EXTENSIONS
from smcp.models.grid import Grid, listed, table_of


def omissions(case: Mapping[str, Any], grid: Grid) -> list[str]:
    """Each as a phrase that names its place in the case."""
    found = []
    if grid.angles.is_left_out.any():
        rows = listed(np.flatnonzero(grid.closed)[grid.angles.is_left_out], "branch")
        found.append(f"limits on angles that lie beyond 90 degrees and over 180 apart ({rows})")
    islands = grid.islands[grid.is_reference]
    is_shared = np.bincount(islands)[islands] > 1
    if is_shared.any():
        rows = listed(np.flatnonzero(grid.live)[grid.is_reference][is_shared], "bus")
        found.append(f"the fixed angles between the reference buses of one island ({rows})")
    if _is_set(case.get("dcline")) and (is_on := table_of(case, "dcline")[:, 2] > 0).any():
        found.append(f"the DC lines in service ({listed(np.flatnonzero(is_on), 'dcline')})")
    fields: dict[str, list[str]] = {}
    for name, meaning in EXTENSIONS.items():
        if _is_set(case.get(name)):
            fields.setdefault(meaning, []).append(name)
    return found + [f"{meaning} ({', '.join(names)})" for meaning, names in fields.items()]


def _is_set(value: Any) -> bool:
    if hasattr(value, "shape"):
        return 0 not in value.shape
    return bool(len(value)) if isinstance(value, Mapping | list | tuple | str) else value is not None
