from collections.abc import Sequence

from scipy import sparse

from chompack.arrays import Floats, Indices

def facing_rows(G: sparse.csc_array, h: Floats, linear: int, thin: float) -> Indices: ...
def multiples(
    parts: Sequence[sparse.csc_array | None], among: Indices, ignored: Indices | None, cost: Floats | None, same: float
) -> tuple[Indices, Indices, Floats]: ...
