from collections.abc import Callable

from smcp.methods.interior._kernels.estimates import Estimator
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Reading, Variables
from smcp.methods.protocol import Mark
from smcp.methods.self_dual._kernels.newton import System

class Loop:
    iterate: Iterate
    count: int
    may_restore: bool
    may_balance: bool
    def __init__(self, newton: System, estimator: Estimator, is_eccentric: Callable[[Variables], bool]) -> None: ...
    def run(self, last: int, ray_error: float, size: float) -> bool: ...
    def take_passed(self, exchanged: bool) -> list[Mark]: ...
    @property
    def has_passed(self) -> bool: ...
    @property
    def reading(self) -> Reading: ...
    @property
    def earlier_reading(self) -> Reading: ...
    @property
    def earlier_point(self) -> Variables: ...
