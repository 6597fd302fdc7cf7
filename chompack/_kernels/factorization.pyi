from collections.abc import Callable
from typing import Any

class Factorization:
    work_size: int
    extended: bool
    both: Callable[..., Any] | None
    def __init__(self, owner: Any) -> None: ...
