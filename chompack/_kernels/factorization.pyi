from collections.abc import Callable
from typing import Any

from chompack._kernels.plan import Plan
from chompack.arrays import Floats

class Factorization:
    work_size: int
    memory: int
    extended: bool
    both: Callable[..., Any] | None
    def __init__(self, plan: Plan) -> None: ...
    @property
    def is_factored(self) -> bool: ...
    def factor_arrays(self, values: Floats, triangles: Floats, threshold: float, replacement: float) -> int: ...
    def solve_rows(self, b: Floats) -> None: ...
