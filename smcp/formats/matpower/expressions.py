"""Parse MATLAB's expressions, with its precedence and its rules for spaces between brackets."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from smcp.formats.matlab.values import Opaque
from smcp.formats.matpower.budget import DEEPEST
from smcp.formats.matpower.syntax import (
    Chain,
    Constant,
    Everything,
    Fault,
    Last,
    Matrix,
    Node,
    Range,
    Reference,
    Subscripts,
    Unary,
)
from smcp.formats.matpower.tokens import Scanner, Token
from smcp.formats.text import number, quoted

# From the loosest to the tightest. Signs bind tighter than these, and powers and transpositions tighter still.
_LEVELS = (
    (b"||",),
    (b"&&",),
    (b"|",),
    (b"&",),
    (b"<", b"<=", b">", b">=", b"==", b"~=", b"!="),
    (b":",),
    (b"+", b"-"),
    (b"*", b"/", b".*", b"./"),
)
_PRECEDENCE = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_SIGNS = b"+", b"-", b"~", b"!"
_POWERS = b"^", b".^"
_TRANSPOSITIONS = b"'", b".'"


class ExpressionParser:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.enclosures: list[bytes] = []  # what is open, the innermost last

    @property
    def token(self) -> Token:
        return self.scanner.token

    def accept(self, *texts: bytes) -> bool:
        if self.token.text not in texts:
            return False
        self.scanner.take()
        return True

    def expect(self, text: bytes) -> None:
        if not self.accept(text):
            raise self.unexpected(quoted(text))

    def unexpected(self, expected: str) -> Fault:
        if self.token.kind == "eof":
            return Fault(self.token.position, f"the file is cut short: expected {expected}")
        found = "the end of the line" if self.token.kind == "newline" else quoted(self.token.text)
        return Fault(self.token.position, f"expected {expected}, found {found}")

    def name(self) -> str:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        return self.scanner.take().text.decode()

    @contextmanager
    def inside(self, enclosure: bytes) -> Iterator[None]:
        if len(self.enclosures) == DEEPEST:
            raise Fault(self.token.position, f"this is nested more than {DEEPEST} deep")
        self.enclosures.append(enclosure)
        yield
        self.enclosures.pop()

    def expression(self, loosest: int = 0) -> Node:
        node = self._signed()
        while (level := self._precedence()) >= loosest:
            operands: list[tuple[bytes, Node]] = []
            while self._precedence() == level:
                operator = self.scanner.take().text
                with self.inside(self._enclosure()):
                    operands.append((operator, self.expression(level + 1)))
            if operator != b":":
                node = Chain(node.position, node, list(operands))
            elif len(operands) <= 2:
                node = Range(node.position, [node, *(operand for _, operand in operands)])
            else:
                raise Fault(node.position, "a range has more than two colons")
        return node

    def _enclosure(self) -> bytes:
        return self.enclosures[-1] if self.enclosures else b""

    def _may_start_element(self) -> bool:
        return self.token.is_spaced and self._enclosure() == b"["

    def _precedence(self) -> int:
        """That of the next token, or -1 if it ends the expression. `[a -b]` has two elements, and `[a - b]` one."""
        if self.token.text in _SIGNS and self._may_start_element() and not self.scanner.following_byte().isspace():
            return -1
        return _PRECEDENCE.get(self.token.text, -1)

    def _signed(self, is_exponent: bool = False) -> Node:
        if self.token.text not in _SIGNS:
            return self._primary() if is_exponent else self._power()
        sign = self.scanner.take()
        if sign.text == b"~" and self.token.text in (b",", b"]"):  # an output that is not wanted
            return Reference(sign.position, "~", [])
        with self.inside(self._enclosure()):
            return Unary(sign.position, sign.text, self._signed(is_exponent))

    def _power(self) -> Node:
        base = self._primary()
        links: list[tuple[bytes, Node | None]] = []
        while self.token.text in _POWERS + _TRANSPOSITIONS:
            operator = self.scanner.take().text
            links.append((operator, self._signed(is_exponent=True) if operator in _POWERS else None))
        return Chain(base.position, base, links) if links else base

    def _primary(self) -> Node:
        kind, text, position, _ = self.token
        if kind == "number":
            self.scanner.take()
            return Constant(position, np.array([[number(text)]]))
        if kind == "string":
            self.scanner.take()
            return Constant(position, text[1:-1].replace(2 * text[:1], text[:1]).decode(errors="replace"))
        if self.accept(b"end"):
            return Last(position)
        if kind == "name":
            return Reference(position, self.name(), self._path())
        if self.accept(b"("):
            with self.inside(b"("):
                node = self.expression()
            self.expect(b")")
            return node
        if self.accept(b"[", b"{"):
            with self.inside(b"["):
                return Matrix(position, self._rows(b"]" if text == b"[" else b"}"), is_cell=text == b"{")
        raise self.unexpected("a value")

    def _path(self) -> list[str | Subscripts]:
        path: list[str | Subscripts] = []
        while not self._may_start_element():
            if self.accept(b"."):
                path.append(self.name())
            elif self.accept(b"("):
                path.append(Subscripts(self._arguments(b")"), is_braced=False))
            elif self.accept(b"{"):
                path.append(Subscripts(self._arguments(b"}"), is_braced=True))
            else:
                break
        return path

    def _arguments(self, closing: bytes) -> list[Node]:
        arguments: list[Node] = []
        with self.inside(b"("):
            while not self.accept(closing):
                if arguments and not self.accept(b","):
                    raise self.unexpected(f"',' or {quoted(closing)}")
                position = self.token.position
                arguments.append(Everything(position) if self.accept(b":") else self.expression())
        return arguments

    def _rows(self, closing: bytes) -> list[list[Node]]:
        rows: list[list[Node]] = []
        while not self.accept(closing):
            position = self.token.position
            if self.token.kind == "eof":
                raise self.unexpected(quoted(closing))
            if self.token.kind == "newline" or self.token.text == b";":
                self.scanner.take()
            elif (numbers := self.scanner.take_plain_numbers()) is not None:
                rows.append([Constant(position, numbers)])
            elif self.scanner.take_plain_names():
                rows.append([Constant(position, Opaque())])
            else:
                rows.append(self._row(closing))
        return rows

    def _row(self, closing: bytes) -> list[Node]:
        row = [self.expression()]
        while True:
            is_separated = self.accept(b",") or self.token.is_spaced
            if self.token.kind in ("newline", "eof") or self.token.text in (b";", closing):
                return row
            if self.token.text == b"=":
                raise Fault(self.token.position, f"an assignment stands in a table; is a {quoted(closing)} missing?")
            if not is_separated:
                raise self.unexpected("a space or a comma")
            row.append(self.expression())
