import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices, Mask
from smcp.problem import Cones

def stated_rows(cones: Cones, equalities: int) -> tuple[NDArray[np.void], int]: ...
def split_rows(
    stated: NDArray[np.void], groups: int, shares: Floats, followers: Mask, dual_followers: Mask
) -> tuple[NDArray[np.void], Indices]: ...
