"""What a pass over a supernode costs."""

import math
from dataclasses import asdict, dataclass
from numbers import Real


@dataclass(frozen=True, kw_only=True)
class MergeCosts:
    """The cost model that merging lowers. The defaults are in nanoseconds; only the ratios matter.

    A supernode of N columns with a separator of A indices, and so a clique of W = N + A, costs

        call + front W^2 + flop (N^3/3 + N^2 A + N A^2) + factor A^3 + entry (N (N + 1)/2 + N A),

    with `column` in place of `call` if N = 1, where the kernels have a scalar path.
    """

    call: float = 1500.0
    front: float = 0.8
    flop: float = 0.15
    factor: float = 0.004
    entry: float = 2.0
    column: float = 60.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
                raise ValueError(f"the merge cost {name!r} must be a finite number that is not negative, not {value!r}")
