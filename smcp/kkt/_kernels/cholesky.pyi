from chompack.arrays import Floats
from smcp.cones.product import Joint
from smcp.kkt._kernels.kkt import Solver
from smcp.kkt.program import MatrixProgram

class Cholesky(Solver):
    def __init__(self, program: MatrixProgram, is_small: bool) -> None: ...
    @property
    def M(self) -> Floats: ...
    def contribute(self, scaling: Joint) -> None: ...
