"""Interior-point solvers for sparse semidefinite, second-order cone, quadratic and linear programs."""

from importlib import import_module
from typing import TYPE_CHECKING

# Each name is imported when it is first used, so that solving a file does not wait for the builders.
_HOMES = {
    "builders": ("band", "block_arrow", "lmi", "matrix_norm", "standard_form"),
    "cone_programs": ("conelp", "coneqp"),
    "custom.scaling": ("Scaling",),
    "errors": ("InputError",),
    "formats": ("read", "write"),
    "pipeline": ("solve",),
    "problem": ("Problem",),
    "progress": ("Progress",),
    "result": ("Result",),
    "status": ("Status",),
}

if TYPE_CHECKING:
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
else:

    def __getattr__(name: str) -> object:
        if name == "generators":
            return import_module("smcp.generators")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"smcp.{home}"), name))
        raise AttributeError(f"module 'smcp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
