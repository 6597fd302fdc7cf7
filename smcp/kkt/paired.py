"""A dense Cholesky factorisation by two threads that sleep while they wait, for when the cores are crowded."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smcp.kkt._kernels import panels
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP

PANELS = 8  # each makes the threads meet twice, which may cost a time slice


def is_worthwhile(order: int) -> bool:
    """Whether the BLAS has been denied threads that it would have used."""
    seconds = FLOP * order**3 / 3
    return seconds > parallel.WIDE_SECONDS and parallel.splits(seconds)


def factor(L: NDArray[Any]) -> bool:
    """Overwrite the lower triangle. If there is no finite factor, it returns False with the diagonal as it was."""
    n, diagonal, seconds = len(L), L.diagonal().copy(), FLOP * len(L) ** 3 / (6 * PANELS)

    def upper_rows(first: int, end: int, middle: int) -> bool:
        panels.update(L, first, end, end, middle)
        return panels.corner(L, first, end)

    for first, end in pairwise(sorted({n * k // PANELS for k in range(PANELS + 1)})):
        middle = end + max(0, n - end - (end - first) // 2) // 2  # the corner is worth half its rows
        lower_rows = partial(panels.update, L, first, end, middle, n)
        is_definite, _ = parallel.both(partial(upper_rows, first, end, middle), lower_rows, seconds)
        if not (is_definite and np.isfinite(L.diagonal()[first:end]).all()):
            np.fill_diagonal(L, diagonal)
            return False
        finish, middle = partial(panels.finish, L, first, end), (end + n) // 2
        parallel.both(partial(finish, end, middle), partial(finish, middle, n), seconds)
    return True
