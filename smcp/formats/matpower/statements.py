"""Parse the statements of an M-file. There are no loops and no functions of its own, so each runs at most once."""

from smcp.formats.matpower.budget import Budget
from smcp.formats.matpower.expressions import ExpressionParser
from smcp.formats.matpower.syntax import Assignment, Choice, Command, Fault, Matrix, Node, Program, Reference
from smcp.formats.matpower.tokens import Scanner

ADVICE = "load the case in MATPOWER and write it again with savecase"
_CLOSERS = b"end", b"endif", b"endfunction", b"else", b"elseif"
_REFUSED = b"for parfor while do switch try unwind_protect global persistent break continue function classdef".split()


def parse(content: bytes, budget: Budget) -> Program:
    return _StatementParser(Scanner(content, budget)).program()


class _StatementParser(ExpressionParser):
    def program(self) -> Program:
        self._skip_separators()
        is_function = self.accept(b"function")
        outputs = self._header() if is_function else []
        statements = self._block()
        if is_function and self.accept(b"end", b"endfunction"):
            self._skip_separators()
        if self.token.kind != "eof":
            raise self.unexpected("the end of the file")
        return Program(outputs, statements)

    def _header(self) -> list[str]:
        """The names of the outputs. The function's own name is often that of a file, as in `case-9.v2`."""
        first = self.expression()
        outputs = [target.name for target in _targets(first)] if self.accept(b"=") else []
        while not self._is_at_separator():
            if self.accept(b"("):
                while not self.accept(b")"):
                    self.name()
                    self.accept(b",")
                break
            self.scanner.take()
        return outputs

    def _is_at_separator(self) -> bool:
        return self.token.kind in ("newline", "eof") or self.token.text in (b";", b",")

    def _skip_separators(self) -> None:
        while self._is_at_separator() and self.token.kind != "eof":
            self.scanner.take()

    def _block(self) -> list[Node]:
        statements = []
        self._skip_separators()
        while self.token.kind != "eof" and self.token.text not in _CLOSERS:
            statements.append(self._statement())
            if not self._is_at_separator() and self.token.text not in _CLOSERS:
                raise self.unexpected("the end of the statement")
            self._skip_separators()
        return statements

    def _statement(self) -> Node:
        position = self.token.position
        if self.token.text in _REFUSED:
            raise Fault(position, f"'{self.token.text.decode()}' is not followed; {ADVICE}")
        if self.accept(b"if"):
            with self.inside(b"if"):
                return self._choice(position)
        node = self.expression()
        if self.accept(b"="):
            return Assignment(position, _targets(node), self.expression())
        if isinstance(node, Reference) and not node.path:
            words = []
            while self.token.kind == "name" and self.token.text not in _CLOSERS:
                words.append(self.name())
            return Command(position, node.name, words)
        return node

    def _choice(self, position: int) -> Choice:
        branches: list[tuple[Node | None, list[Node]]] = [(self.expression(), self._block())]
        while self.accept(b"elseif"):
            branches.append((self.expression(), self._block()))
        if self.accept(b"else"):
            branches.append((None, self._block()))
        if not self.accept(b"end", b"endif"):
            raise Fault(position, "this 'if' has no 'end'")
        return Choice(position, branches)


def _targets(left_side: Node) -> list[Reference]:
    nodes = [left_side]
    if isinstance(left_side, Matrix) and len(left_side.rows) == 1 and not left_side.is_cell:
        nodes = left_side.rows[0]
    targets = [node for node in nodes if isinstance(node, Reference)]
    if len(targets) < len(nodes):
        raise Fault(left_side.position, "only a variable, or a part of one, can stand before '='")
    return targets
