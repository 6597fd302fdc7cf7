"""The value of an expression, given the variables."""

from typing import Any

import numpy as np

from smcp.errors import InputError
from smcp.formats.matlab.values import Opaque, Structure
from smcp.formats.matpower import arithmetic, functions, indexing
from smcp.formats.matpower.arithmetic import Array, is_true, matrix, scalar, single
from smcp.formats.matpower.budget import Budget
from smcp.formats.matpower.statements import ADVICE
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
    blaming,
)
from smcp.formats.text import quoted


def shown(name: str) -> str:
    return quoted(name.encode())


class Evaluator:
    """A value that is returned may share memory with a variable."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.variables: Structure = {}
        self.extents: list[int] = []  # what `end` means in each subscript that is open
        self.subject = "the table"  # what a complaint of a row names

    def value(self, node: Node) -> Any:
        with blaming(node.position):
            match node:
                case Constant():
                    return node.value
                case Reference():
                    return self._reference(node)
                case Unary():
                    sign = arithmetic.SIGNS[node.operator]
                    return arithmetic.elementwise(sign, [self.value(node.operand)], self.budget)
                case Chain():
                    return self._chain(node)
                case Range():
                    first, *step, last = (single(self.value(bound), self.budget) for bound in node.bounds)
                    return arithmetic.progression(first, step[0] if step else 1.0, last, self.budget)
                case Matrix():
                    return self._matrix(node)
                case Last() if self.extents:
                    return scalar(self.extents[-1])
            raise InputError("'end', or ':' alone, stands outside a subscript")

    def outputs(self, node: Node, count: int) -> list[Any]:
        """The values for so many targets. Only a function has more than one."""
        if count == 1:
            return [self.value(node)]
        if not isinstance(node, Reference) or node.name in self.variables:
            raise InputError(f"one value cannot be assigned to {count} variables")
        return self._call(node, count)

    def subscripts(self, subscripts: Subscripts, shape: tuple[int, ...]) -> list[indexing.Subscript]:
        values: list[indexing.Subscript] = []
        for node, extent in zip(subscripts.arguments, indexing.extents(shape, len(subscripts.arguments)), strict=True):
            self.extents.append(extent)
            values.append(None if isinstance(node, Everything) else matrix(self.value(node), self.budget))
            self.extents.pop()
        return values

    def _reference(self, node: Reference) -> Any:
        if node.name not in self.variables:
            return self._call(node, 1)[0]
        value = self.variables[node.name]
        for step in node.path:
            if isinstance(step, str):
                if not isinstance(value, dict) or step not in value:
                    raise InputError(f"there is no field {shown(step)} here")
                value = value[step]
            elif isinstance(value, Opaque):
                self.subscripts(step, (1, 1))  # they may be refused, and nothing depends on their values
            elif step.is_braced:
                raise InputError("only a cell takes subscripts in braces")
            else:
                source = matrix(value, self.budget)
                value = indexing.part(source, self.subscripts(step, source.shape), self.budget)
        return value

    def _call(self, node: Reference, outputs: int) -> list[Any]:
        match node.path:
            case [] if functions.is_function(node.name):
                arguments = []
            case [Subscripts(nodes, is_braced=False)] if functions.is_function(node.name):
                arguments = [self.value(each) for each in nodes]
            case [Subscripts(is_braced=False)]:
                raise InputError(f"{shown(node.name)} is no variable, and no function that is followed; {ADVICE}")
            case _:
                raise InputError(f"{shown(node.name)} is not defined")
        return functions.call(node.name, arguments, outputs, self.budget)

    def _chain(self, node: Chain) -> Any:
        value = self.value(node.first)
        for operator, operand in node.links:
            if operand is None:
                value = value if isinstance(value, Opaque) else matrix(value, self.budget).T
            elif operator == b"&&":
                value = np.array([[is_true(value, self.budget) and is_true(self.value(operand), self.budget)]])
            elif operator == b"||":
                value = np.array([[is_true(value, self.budget) or is_true(self.value(operand), self.budget)]])
            else:
                value = arithmetic.binary(operator, value, self.value(operand), self.budget)
        return value

    def _matrix(self, node: Matrix) -> Any:
        rows = [[self.value(element) for element in row] for row in node.rows]
        if rows and (node.is_cell or _is_text([value for row in rows for value in row])):
            return Opaque()
        blocks: list[Array] = []
        for row, values in zip(node.rows, rows, strict=True):
            with blaming(row[0].position):
                block = self._side_by_side(values)
            if blocks and block.size and block.shape[1] != blocks[0].shape[1]:
                counts = f"{block.shape[1]} numbers, and the first has {blocks[0].shape[1]}"
                raise Fault(row[0].position, f"this row of {self.subject} has {counts}")
            if block.size:
                blocks.append(block)
        return arithmetic.joined(blocks, 0, self.budget)

    def _side_by_side(self, values: list[Any]) -> Array:
        parts = [part for value in values if (part := matrix(value, self.budget)).size]
        if len({len(part) for part in parts}) > 1:
            raise InputError("the matrices in this row differ in height")
        return arithmetic.joined(parts, 1, self.budget)


def _is_text(elements: list[Any]) -> bool:
    """Whether brackets join strings or cells, and no numbers."""
    filled = [each for each in elements if not isinstance(each, np.ndarray) or each.size]
    return bool(filled) and all(isinstance(each, str | Opaque) for each in filled)
