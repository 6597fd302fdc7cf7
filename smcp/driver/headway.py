"""Whether an attempt still makes progress, by any of several measures."""

import math

from smcp.checking.verdict import NEAR
from smcp.methods.protocol import Mark

PROGRESS = 0.8  # a measure has made progress when it falls by this factor,
PROGRESS_AFTER_PROOF = 0.1  # or by this one while a certificate stands


def measures_of(mark: Mark, least_error: float) -> dict[str, float]:
    """Each is to fall. The approach counts only until the errors are small."""
    return {
        "estimate": mark.error,
        "approach": mark.approach if least_error > NEAR else math.inf,
        "step": 1 / mark.step if mark.step else math.inf,
        "primal ray": mark.rays[0],
        "dual ray": mark.rays[1],
    }


class Headway:
    def __init__(self) -> None:
        self.records: dict[str, float] = {}  # each measure, when it last made progress
        self.latest = 0  # the last iteration at which one did

    def measure(self, measures: dict[str, float], count: int, has_proof: bool) -> None:
        factor = PROGRESS_AFTER_PROOF if has_proof else PROGRESS
        for name, value in measures.items():
            if value < factor * self.records.get(name, math.inf):
                self.records[name] = value
                self.latest = max(self.latest, count)

    def excuse(self, count: int) -> None:
        """This iteration passes for progress, whatever its measures."""
        self.latest = count
