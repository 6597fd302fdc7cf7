"""Follow the statements of a case. Each one takes effect as it would in MATLAB, or is refused."""

from typing import Any

import numpy as np

from smcp.errors import InputError
from smcp.formats.matlab.values import Opaque, Structure
from smcp.formats.matpower import indexing
from smcp.formats.matpower.arithmetic import is_true, matrix, scalar
from smcp.formats.matpower.budget import DEEPEST, TOKEN, Budget
from smcp.formats.matpower.columns import INDEX_FUNCTIONS
from smcp.formats.matpower.evaluation import Evaluator, shown
from smcp.formats.matpower.statements import ADVICE
from smcp.formats.matpower.syntax import Assignment, Choice, Command, Matrix, Node, Reference, Subscripts, blaming

_DISPLAYS = "clc", "close", "disp", "display", "format", "fprintf", "warning"  # they change nothing but the screen


def variables_after(statements: list[Node], budget: Budget) -> Structure:
    executor = _Executor(budget)
    executor.follow(statements)
    return executor.variables


class _Executor(Evaluator):
    """No two variables share a matrix or a structure, so a part of one can be changed in place."""

    has_returned = False

    def follow(self, statements: list[Node]) -> None:
        for statement in statements:
            if self.has_returned:
                return
            with blaming(statement.position):
                self._follow(statement)

    def _follow(self, statement: Node) -> None:
        match statement:
            case Assignment():
                self._assignment(statement)
            case Command():
                self._command(statement.name, statement.words)
            case Choice():
                for condition, body in statement.branches:
                    if condition is None or is_true(self.value(condition), self.budget):
                        self.follow(body)
                        break
            case Reference(name=name, path=[Subscripts(arguments)]) if name in _DISPLAYS:
                for argument in arguments:
                    self.value(argument)
            case Reference(name="define_constants", path=[Subscripts([])]):
                self._command("define_constants", [])
            case Reference():
                self.value(statement)
            case _:
                raise InputError("this value is assigned to nothing; does it belong to the statement before?")

    def _command(self, name: str, words: list[str]) -> None:
        if name == "return" and not words:
            self.has_returned = True
        elif name == "define_constants" and not words:
            for columns in INDEX_FUNCTIONS.values():
                self.budget.spend(TOKEN * len(columns))
                self.variables |= {column: scalar(number) for column, number in columns.items()}
        elif name in ("clear", "clearvars"):
            for word in list(self.variables) if words in ([], ["all"], ["variables"]) else words:
                self.variables.pop(word, None)
        elif name not in _DISPLAYS and (words or name not in self.variables):
            raise InputError(f"{shown(name)} is no variable, and no command that is followed; {ADVICE}")

    def _assignment(self, statement: Assignment) -> None:
        first = statement.targets[0]
        self.subject = [first.name, *(step for step in first.path if isinstance(step, str))][-1][:40]
        is_deletion = isinstance(statement.value, Matrix) and not statement.value.rows
        values = self.outputs(statement.value, len(statement.targets))
        for target, value in zip(statement.targets, values, strict=True):
            if target.name.lower() in ("inf", "nan"):  # a plain row reads these as numbers
                raise InputError(f"{target.name} cannot be a variable")
            if target.name != "~":
                self._store([target.name, *target.path], self._copied(value, len(target.path)), is_deletion)

    def _store(self, path: list[str | Subscripts], value: Any, is_deletion: bool) -> None:
        names = [step for step in path if isinstance(step, str)]
        if any(isinstance(step, Subscripts) for step in path[:-1]):
            raise InputError(f"arrays of structures, and subscripts of a part, are not followed; {ADVICE}")
        if isinstance(last := path[-1], Subscripts):
            value = self._changed(self._holder(names).get(names[-1], np.zeros((0, 0))), last, value, is_deletion)
        self._holder(names)[names[-1]] = value

    def _holder(self, names: list[str]) -> Structure:
        """The structure that has the last name as its field. It is made if need be."""
        holder = self.variables
        for name in names[:-1]:
            if name not in holder or (isinstance(holder[name], np.ndarray) and not holder[name].size):
                holder[name] = {}
            holder = holder[name]
            if not isinstance(holder, dict):
                raise InputError(f"{shown(name)} is no structure, so it cannot have a field")
        return holder

    def _changed(self, old: Any, where: Subscripts, value: Any, is_deletion: bool) -> Any:
        is_new = isinstance(old, np.ndarray) and not old.size
        if isinstance(old, Opaque) or (is_new and (where.is_braced or isinstance(value, str | Opaque))):
            self.subscripts(where, (1, 1))
            return Opaque()
        if where.is_braced:
            raise InputError("only a cell takes subscripts in braces")
        target = matrix(old, self.budget)
        subscripts = self.subscripts(where, target.shape)
        if is_deletion:
            return indexing.without(target, subscripts, self.budget)
        return indexing.overwritten(target, subscripts, matrix(value, self.budget), self.budget)

    def _copied(self, value: Any, depth: int) -> Any:
        if depth > DEEPEST:
            raise InputError(f"structures are nested more than {DEEPEST} deep")
        if isinstance(value, dict):
            self.budget.spend(TOKEN * len(value))
            return {name: self._copied(field, depth + 1) for name, field in value.items()}
        if isinstance(value, np.ndarray):
            self.budget.spend(value.size)
            return value.copy()
        return value
