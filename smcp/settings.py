"""The settings of one solve."""

import difflib
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from smcp.errors import InputError

CHOICES: dict[str, tuple[str, ...]] = {
    "method": ("auto", "chordal", "symmetric", "conversion", "low-rank", "splitting", "barrier"),
    "scaling": ("primal", "dual"),
    "kkt": ("auto", "cholesky", "qr", "sparse"),
    "precision": ("auto", "double", "extended"),
    "ordering": ("auto", "amd", "cholmod", "metis"),
}

WITH_EXTENDED: dict[str, tuple[Any, ...]] = {
    "method": ("auto", "symmetric"),
    "kkt": ("auto", "cholesky"),
    "client": (None,),
}


@dataclass(frozen=True)
class Settings:
    """The keywords of `smcp.solve`, which describes them."""

    method: str = "auto"
    scaling: str = "primal"
    kkt: str = "auto"
    ordering: str = "auto"
    merge: bool = True
    presolve: bool = True
    tol: float = 1e-7
    max_iterations: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    client: Any = None
    start: Any = None
    verbose: bool = False
    callback: Callable[[Any], object] | None = None
    precision: str = "auto"

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "Settings":
        names = [field.name for field in fields(cls)]
        keywords = dict(keywords)
        for name in ("merge", "presolve"):
            if f"no_{name}" in keywords:
                if name in keywords:
                    raise InputError(f"give {name} or no_{name}, not both")
                keywords[name] = not keywords.pop(f"no_{name}")
        for name in keywords.keys() - names:
            guess = difflib.get_close_matches(name, names, 1)
            hint = f"did you mean {guess[0]!r}?" if guess else f"the settings are {', '.join(names)}"
            raise InputError(f"unknown setting {name!r}: {hint}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            self._require(name, f"one of {', '.join(choices)}", lambda v, c=choices: isinstance(v, str) and v in c)
        for name in ("merge", "presolve", "verbose"):
            self._require(name, "True or False", lambda v: isinstance(v, Integral | np.bool_))
        self._require("tol", "a positive number", lambda v: isinstance(v, Real) and 0 < float(v) < math.inf)
        self._require(
            "max_iterations", "an integer, 0 or more", lambda v: v is None or (isinstance(v, Integral) and int(v) >= 0)
        )
        self._require("time_limit", "0 or more seconds", lambda v: v is None or (isinstance(v, Real) and float(v) >= 0))
        self._require("threads", "a positive integer", lambda v: v is None or (isinstance(v, Integral) and int(v) > 0))
        self._require("callback", "a function", lambda v: v is None or callable(v))
        if self.precision == "extended":
            for name, allowed in WITH_EXTENDED.items():
                wanted = f"{' or '.join(map(repr, allowed))} with the precision 'extended'"
                self._require(name, wanted, allowed.__contains__)
        if self.client is not None:
            self._require("client", "a distributed.Client", _is_client)
            self.check_distributable()

    def check_distributable(self) -> None:
        for name, local in (("kkt", "sparse"), ("method", "conversion")):
            if getattr(self, name) == local:
                raise InputError(f"{name} {local!r} runs on one machine, and cannot be given with a cluster")

    def deadline(self, started: float) -> float:
        return math.inf if self.time_limit is None else started + self.time_limit

    def _require(self, name: str, wanted: str, test: Callable[..., bool]) -> None:
        if not test(getattr(self, name)):
            raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}")


def _is_client(value: object) -> bool:
    """Whoever has one has imported Dask already."""
    return isinstance(value, getattr(sys.modules.get("distributed"), "Client", ()))
