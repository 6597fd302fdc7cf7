from collections.abc import Callable

from chompack.arrays import Floats

def tridiagonal(
    operator: Callable[[Floats], Floats], start: Floats, steps: int, negligible: float
) -> tuple[Floats, Floats]: ...
