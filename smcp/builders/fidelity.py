"""A record of what building a problem does to its data, so that a bound can be proved for the data as it was stated."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smcp.problem import Problem

FAINT = 1e-250  # above this, neither an entry nor the bound on its rounding error underflows


class Fidelity:
    """The fields `rounded` and `altered` of a `Problem` that is being built."""

    def __init__(self) -> None:
        self.rounded = False
        self.altered = ""

    def rounds(self, *operands: NDArray[Any]) -> None:
        """Note that some entries are computed from these numbers, within `ROUNDED_BY` unless that underflows."""
        self.rounded = True
        for values in operands:
            for part in (values.real, values.imag) if np.iscomplexobj(values) else (values,):
                if ((abs(part.astype(float, copy=False)) < FAINT) & (part != 0)).any():
                    self.altered = f"entries below {FAINT:g} were averaged or rotated, and may have underflowed"

    def marked(self, problem: Problem) -> Problem:
        return replace(problem, rounded=self.rounded, altered=self.altered) if self.rounded or self.altered else problem
