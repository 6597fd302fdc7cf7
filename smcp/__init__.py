"""Interior-point solvers for sparse semidefinite, second-order cone, quadratic and linear programs."""

from smcp import generators
from smcp.builders import band, block_arrow, lmi, matrix_norm, standard_form
from smcp.cone_programs import conelp, coneqp
from smcp.custom.scaling import Scaling
from smcp.errors import InputError
from smcp.formats import read, write
from smcp.pipeline import solve
from smcp.problem import Problem
from smcp.progress import Progress
from smcp.result import Result
from smcp.status import Status

__all__ = [
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Scaling",
    "Status",
    "band",
    "block_arrow",
    "conelp",
    "coneqp",
    "generators",
    "lmi",
    "matrix_norm",
    "read",
    "solve",
    "standard_form",
    "write",
]
