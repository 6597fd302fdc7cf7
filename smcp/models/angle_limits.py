"""Which limits on the angle across a branch the relaxation can state.

The angle is that of W_ij. A limit is stated as a sign of Im(W_ij exp(-i limit)), which admits the half turn on its
side. So two limits within half a turn of each other are stated exactly. A wider arc is not convex, and its hull is the
whole plane. There a limit is stated if its half turn holds all of the arc that is stable: within a quarter turn of the
branch's phase shift, where a line's flow peaks. The limit at the other end then follows from it.
"""

import numpy as np

from chompack.arrays import Floats
from smcp.errors import InputError

TURN = 360  # degrees


class AngleLimits:
    """`least` and `most` are in radians, and infinite where no limit is stated."""

    def __init__(self, branch: Floats) -> None:
        least, most = branch[:, 11:13].T if branch.shape[1] >= 13 else np.zeros((2, len(branch)))
        is_free = (least == 0) & (most == 0)
        least = np.where(is_free | (least <= -TURN), -np.inf, least)
        most = np.where(is_free | (most >= TURN), np.inf, most)
        for k in np.flatnonzero((least > most) | (least == np.inf) | (most == -np.inf))[:1]:
            ends = f"from bus {branch[k, 0]:g} to bus {branch[k, 1]:g}"
            raise InputError(f"no angle lies between the limits {least[k]:g} and {most[k]:g} of the branch {ends}")
        shift = branch[:, 9]
        is_narrow = most - least <= TURN / 2
        has_least = is_narrow | (least >= shift - TURN / 4)
        has_most = is_narrow | (most <= shift + TURN / 4)
        self.least = np.radians(np.where(has_least, least, -np.inf))
        self.most = np.radians(np.where(has_most, most, np.inf))
        self.is_left_out = ~has_least & ~has_most & ((least > -TURN / 2) | (most < TURN / 2))
