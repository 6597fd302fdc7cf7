"""The longest step in a cone that can only say whether a point is inside: a bisection among fixed lengths."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from chompack.arrays import Floats, combination

# A bisection among these takes about five factorisations. They crowd where a step nears the full one.
SHORT_STEPS = (0.003, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.13, 0.17, 0.21, 0.25, 0.3, 0.35, 0.4, 0.46, 0.52, 0.58)
STEPS = (*SHORT_STEPS, 0.64, 0.7, 0.76, 0.81, 0.86, 0.9, 0.93, 0.96, 0.98, 0.99, 0.997, 0.9995, 1.01, 1.1, 1.3, 1.7)


def inverse_of_longest(count: Callable[[Sequence[float]], int], least: float) -> float:
    """One over the longest of the steps that `count` finds inside. The search ends just past 1 / least."""
    steps = STEPS[: bisect_left(STEPS, 1 / least) + 1] if least else STEPS
    inside = count(steps)
    return 1 / STEPS[inside - 1] if inside else 4 / STEPS[0]


def count_steps(contains: Callable[[Floats], bool], point: Floats, u: Floats, steps: Sequence[float]) -> int:
    """How many of the steps along u stay inside. Where another cone has cut them short, all of them often do."""

    def leaves(step: float) -> bool:
        return not contains(combination((1, point), (step, u)))

    undecided = len(steps)
    if len(steps) < len(STEPS):
        if not leaves(steps[-1]):
            return len(steps)
        undecided -= 1
    return bisect_left(steps, True, hi=undecided, key=leaves)
