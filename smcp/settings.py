"""The settings of one solve."""

import difflib
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from smcp.errors import InputError

CHOICES: dict[str, tuple[str, ...]] = {
    "method": ("auto", "chordal", "symmetric", "conversion", "low-rank", "splitting", "barrier"),
    "scaling": ("primal", "dual"),
    "kkt": ("auto", "cholesky", "qr", "sparse"),
    "precision": ("auto", "double", "extended"),
    "ordering": ("auto", "amd", "cholmod", "metis", "dissection"),
}

Requirement = tuple[str, Callable[[Any], bool]]  # in words, and as a test


def _one_of(choices: tuple[str, ...]) -> Requirement:
    return f"one of {', '.join(choices)}", lambda v: isinstance(v, str) and v in choices


SWITCH: Requirement = ("True or False", lambda v: isinstance(v, Integral | np.bool_))
REQUIRED: dict[str, Requirement] = {
    **{name: _one_of(choices) for name, choices in CHOICES.items()},
    "merge": SWITCH,
    "presolve": SWITCH,
    "symmetry": SWITCH,
    "verbose": SWITCH,
    "tol": ("a positive number", lambda v: isinstance(v, Real) and 0 < float(v) < math.inf),
    "max_iterations": ("an integer, 0 or more", lambda v: isinstance(v, Integral) and int(v) >= 0),
    "time_limit": ("0 or more seconds", lambda v: isinstance(v, Real) and float(v) >= 0),
    "threads": ("a positive integer", lambda v: isinstance(v, Integral) and int(v) > 0),
    "callback": ("a function", callable),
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
    symmetry: bool = True

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "Settings":
        if not keywords:
            return DEFAULT
        keywords = dict(keywords)
        for name in ("merge", "presolve", "symmetry"):
            if f"no_{name}" in keywords:
                if name in keywords:
                    raise InputError(f"give {name} or no_{name}, not both")
                keywords[name] = not keywords.pop(f"no_{name}")
        for name in keywords.keys() - vars(DEFAULT):
            names = list(vars(DEFAULT))
            guess = difflib.get_close_matches(name, names, 1)
            hint = f"did you mean {guess[0]!r}?" if guess else f"the settings are {', '.join(names)}"
            raise InputError(f"unknown setting {name!r}: {hint}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name, (wanted, test) in REQUIRED.items():
            if getattr(self, name) is not getattr(Settings, name):  # a default needs no test
                self._require(name, wanted, test)
        if self.precision == "extended":
            for name, allowed in WITH_EXTENDED.items():
                wanted = f"{' or '.join(map(repr, allowed))} with the precision 'extended'"
                self._require(name, wanted, allowed.__contains__)
        if self.client is not None:
            self._require("client", "a distributed.Client", _is_client)
            self.check_distributable()

    @property
    def admits_extended(self) -> bool:
        """Whether the others can be given with the precision "extended"."""
        return all(getattr(self, name) in allowed for name, allowed in WITH_EXTENDED.items())

    def check_distributable(self) -> None:
        for name, local in (("kkt", "sparse"), ("method", "conversion")):
            if getattr(self, name) == local:
                raise InputError(f"{name} {local!r} runs on one machine, and cannot be given with a cluster")

    def deadline(self, started: float) -> float:
        return math.inf if self.time_limit is None else started + self.time_limit

    def _require(self, name: str, wanted: str, test: Callable[..., bool]) -> None:
        if not test(getattr(self, name)):
            raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}")


def add_choice(name: str, choice: str) -> None:
    CHOICES[name] = (*CHOICES[name], choice)
    REQUIRED[name] = _one_of(CHOICES[name])


def _is_client(value: object) -> bool:
    """Whoever has one has imported Dask already."""
    return isinstance(value, getattr(sys.modules.get("distributed"), "Client", ()))


DEFAULT = Settings()
