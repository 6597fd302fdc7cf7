from chompack.arrays import Floats
from smcp.kkt.program import Program
from smcp.methods.interior.variables import Variables

class Iterate:
    step: float
    phase: str
    is_provisional: bool
    rx_norm: float
    ry_norm: float
    rz_norm: float
    x_norm: float
    y_norm: float
    s_norm: float
    z_norm: float
    gap: float
    value_size: float
    relative_gap: float
    def __init__(self, program: Program, point: Variables, step: float = 0.0, phase: str = "") -> None: ...
    @property
    def point(self) -> Variables: ...
    @property
    def residuals(self) -> tuple[Floats, Floats, Floats]: ...
