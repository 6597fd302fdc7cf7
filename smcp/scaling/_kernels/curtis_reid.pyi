from chompack.arrays import Floats, Indices
from smcp.scaling._kernels.log_equations import Equations

class Logarithms:
    groups: Floats
    columns: Floats

class Fit:
    whole: Logarithms
    steady: Logarithms
    def __init__(self, equations: Equations) -> None: ...
    @property
    def drifts(self) -> bool: ...
    def of_groups(self, groups: Indices) -> Fit: ...
