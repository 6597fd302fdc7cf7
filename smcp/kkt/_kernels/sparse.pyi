from chompack._kernels.factorization import Factorization
from chompack.arrays import Floats, Indices
from smcp.kkt._kernels.kkt import Solver
from smcp.kkt._kernels.terms import Term
from smcp.kkt.program import MatrixProgram

class Sparse(Solver):
    row: Indices
    col: Indices
    signs: Floats
    terms: list[Term]
    def __init__(self, program: MatrixProgram, terms: list[Term]) -> None: ...
    def prepare(
        self,
        factorization: Factorization,
        shifts: Floats,
        least_level: float,
        margin: float,
        pivot_unit: float,
        is_plain: bool,
    ) -> None: ...
    def factor_with_care(self) -> None: ...
    def assemble(self, margin: float) -> None: ...
    def factor_assembled(self, triangles: Floats) -> int: ...
