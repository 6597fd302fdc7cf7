import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices
from smcp._kernels.compressed import Compressed

def stacked(top: Compressed, bottom: Compressed) -> tuple[Floats, NDArray[np.intc], Indices]: ...
def mixed(
    M: Compressed, diagonal: Floats, targets: Indices, gains: Floats
) -> tuple[Floats, NDArray[np.intc], Indices]: ...
