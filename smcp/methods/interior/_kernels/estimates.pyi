from chompack.arrays import Floats
from smcp.methods.blocks.vectorisation import Vectorisation
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Reading

class Estimator:
    x: Floats
    y: Floats
    z: Floats
    unit: float
    offset: float
    cost_size: float
    bound_size: float
    def __init__(self, vectorisation: Vectorisation, tol: float) -> None: ...
    def read(self, iterate: Iterate) -> Reading: ...
