"""The syntax tree of a case's M-file. A position is a byte offset into the file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from smcp.errors import InputError


class Fault(Exception):
    """A cause of refusal, with its place."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


class blaming:
    """Give this place to any refusal that has none yet."""

    def __init__(self, position: int) -> None:
        self.position = position

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            raise Fault(self.position, str(error)) from None


@dataclass
class Node:
    position: int


@dataclass
class Constant(Node):
    value: Any


@dataclass
class Everything(Node):
    """A colon that stands alone as a subscript."""


@dataclass
class Last(Node):
    """`end` in a subscript."""


@dataclass
class Subscripts:
    arguments: list[Node]
    is_braced: bool


@dataclass
class Reference(Node):
    """A variable or a function, and then any fields and subscripts: `mpc.bus(:, 3)`, `sqrt(3)`."""

    name: str
    path: list[str | Subscripts]


@dataclass
class Unary(Node):
    operator: bytes
    operand: Node


@dataclass
class Chain(Node):
    """Operators of one precedence, applied from the left. A transposition has no operand."""

    first: Node
    links: list[tuple[bytes, Node | None]]


@dataclass
class Range(Node):
    bounds: list[Node]  # first and last, or first, step and last


@dataclass
class Matrix(Node):
    rows: list[list[Node]]
    is_cell: bool


@dataclass
class Assignment(Node):
    targets: list[Reference]
    value: Node


@dataclass
class Command(Node):
    """A name and any words after it: `define_constants`, `clear all`."""

    name: str
    words: list[str]


@dataclass
class Choice(Node):
    """The condition and the statements of `if`, of each `elseif`, and of `else`, whose condition is None."""

    branches: list[tuple[Node | None, list[Node]]]


@dataclass
class Program:
    outputs: list[str]  # of the function; a script has none
    statements: list[Node]
