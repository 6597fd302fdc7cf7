"""What the sizes of an attempt's iterates say about the problem."""

from itertools import pairwise

import numpy as np

from smcp.methods.protocol import Mark

GROWTH, GROWTH_STRIDE, GROWN = 1.15, 3, 10  # by this factor in so many iterations, and by this one in all (hinf, qap)
RUN, OPEN = 1e3, 0.1  # from one third of a runaway's path to the next, its size grows and its gap keeps this much
RUNAWAY = "the iterates grow without end while the gap stays open"


def are_growing(sizes: list[float]) -> bool:
    """Whether the iterates grew over the last few iterations, and over the few before, and have become large."""
    last = sizes[::-GROWTH_STRIDE][:3]
    steadily = len(last) == 3 and all(later > GROWTH * earlier for later, earlier in pairwise(last))
    return steadily and last[0] > GROWN * min(sizes)


def run_away(marks: list[Mark]) -> bool:
    """Whether the iterates grew all along the path, while the gap stayed open."""
    if len(marks) < 3:
        return False
    sizes = _thirds([mark.size for mark in marks])
    gaps = _thirds([mark.gap for mark in marks])
    return bool(sizes[2] > RUN * sizes[1] > RUN**2 * sizes[0] > 0 and gaps[2] > OPEN * gaps[1])


def objectives_fall(marks: list[Mark]) -> bool:
    _, earlier, later = _thirds([mark.objectives for mark in marks])
    return later < earlier


def _thirds(values: list[float]) -> list[float]:
    return [float(np.median(third)) for third in np.array_split(values, 3)]
