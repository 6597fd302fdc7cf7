from chompack.arrays import Floats
from smcp._kernels.compressed import Terms
from smcp.point import Point
from smcp.problem import Cones, Problem

class Values:
    primal: float
    dual: float
    gain: float
    weighted: Floats
    def __init__(self, problem: Problem, P: Terms | None, point: Point) -> None: ...

class Residuals(Values):
    cost_size: float
    bound_size: float
    gradient: float
    equality: float
    slack: Floats
    rounding: Floats | None
    def __init__(self, problem: Problem, G: Terms, A: Terms, P: Terms | None, point: Point) -> None: ...
    def of_vectors(self, vector: Floats) -> float: ...
    def of_matrices(self, values: Floats) -> float: ...
    def complementarity(self, point: Point) -> float: ...

def self_dual_violation(cones: Cones, vector: Floats) -> float: ...
def are_finite(*vectors: Floats) -> bool: ...
def largest_entry(*vectors: Floats) -> float: ...
