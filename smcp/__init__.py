"""Solvers for semidefinite programs, sparse or dense, and for other convex cone programs."""

import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

from smcp import omissions

__version__ = "0.3.0"

sys.meta_path.append(omissions.Finder)

# SciPy 1.18 imports this module, which cannot be loaded once the main thread has ended, and a first use may come then.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

# Each name is imported when it is first used, so that solving a file does not wait for the builders.
_HOMES = {
    "builders": ("band", "block_arrow", "lmi", "matrix_norm", "standard_form"),
    "interfaces.cone_programs": ("conelp", "coneqp"),
    "custom.scaling": ("Scaling",),
    "derivatives.problems": ("differentiate",),
    "derivatives.cvxpy_problems": ("backward", "derivative"),
    "errors": ("InputError",),
    "formats": ("read", "write"),
    "interfaces.classic": ("SDP", "band_SDP", "completion", "mtxnorm_SDP", "solvers"),
    "interfaces.cvxpy_solver": ("CvxpySolver",),
    "driver.batches": ("solve_many",),
    "driver.solve": ("solve",),
    "driver.solver": ("Solver",),
    "problem": ("Problem",),
    "progress": ("Progress",),
    "result": ("Result",),
    "status": ("Status",),
    "verification.bounds": ("Bounds",),
    "verification.verify": ("verify",),
    "diagnosis.conflicts": ("conflicts",),
}

if TYPE_CHECKING:
    from smcp import builders as builders
    from smcp import generators, models
    from smcp import picos as picos
    from smcp import plots as plots
    from smcp import torch as torch
    from smcp.builders import band, block_arrow, lmi, matrix_norm, standard_form
    from smcp.custom.scaling import Scaling
    from smcp.derivatives.cvxpy_problems import backward, derivative
    from smcp.derivatives.problems import differentiate
    from smcp.diagnosis.conflicts import conflicts
    from smcp.driver.batches import solve_many
    from smcp.driver.solve import solve
    from smcp.driver.solver import Solver
    from smcp.errors import InputError
    from smcp.formats import read, write
    from smcp.interfaces.classic import SDP, band_SDP, completion, mtxnorm_SDP, solvers
    from smcp.interfaces.cone_programs import conelp, coneqp
    from smcp.interfaces.cvxpy_solver import CvxpySolver as CvxpySolver  # not in __all__: it needs an extra
    from smcp.problem import Problem
    from smcp.progress import Progress
    from smcp.result import Result
    from smcp.status import Status
    from smcp.verification.bounds import Bounds
    from smcp.verification.verify import verify
else:

    def __getattr__(name: str) -> object:
        if name in ("builders", "generators", "models", "plots"):  # plots needs matplotlib, so it stays out of __all__
            return import_module(f"smcp.{name}")
        if name in ("picos", "torch"):  # they need those packages, so they stay out of __all__ too
            return import_module(f"smcp.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(f"smcp.{home}"), name))
        if f"smcp.{name}" in omissions.ADVICE:
            raise AttributeError(omissions.explained(f"smcp.{name}"))
        raise AttributeError(f"module 'smcp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "SDP",
    "Bounds",
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "Scaling",
    "Solver",
    "Status",
    "backward",
    "band",
    "band_SDP",
    "block_arrow",
    "completion",
    "conelp",
    "coneqp",
    "conflicts",
    "derivative",
    "differentiate",
    "generators",
    "lmi",
    "matrix_norm",
    "models",
    "mtxnorm_SDP",
    "read",
    "solve",
    "solve_many",
    "solvers",
    "standard_form",
    "verify",
    "write",
]
