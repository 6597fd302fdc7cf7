"""What the harness needs to know about a solver."""

import json
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.instances import Cache, Instance
from bench.options import Options
from bench.process import Command, Exit
from bench.runs import FAILED, Run


@dataclass(frozen=True)
class Job:
    """One run to be made, in a folder of its own."""

    instance: Instance
    options: Options
    cache: Cache
    folder: Path
    solution: Path | None = None  # where to write the solution in CSDP's format, if it is wanted


class Solver(ABC):
    """A program to be measured. Stored runs are reused while its name and settings stay the same."""

    ours = False
    writes_solution = False
    repeats_itself = False  # a short solve, within one process

    def __init__(self, name: str, **settings: Any) -> None:
        self.name, self.settings = name, settings

    def installed(self, options: Options) -> bool:
        return True

    def accepts(self, instance: Instance) -> bool:
        return not instance.in_memory

    @abstractmethod
    def command(self, job: Job) -> Command:
        """Write whatever files the run needs, and return its command line."""

    def reviewed(self, run: Run, job: Job) -> Run:
        """The run with whatever the files that it left in its folder add."""
        return run

    def parse(self, ended: Exit) -> Run:
        """What it reported. By default that is a last line of JSON, with the names that `smcp solve` uses."""
        start = ended.stdout.rfind("\n{") + 1
        try:
            printed = json.loads(ended.stdout[start:])
        except json.JSONDecodeError:
            return Run(FAILED, message=ended.last_words)
        return Run(
            printed["status"],
            iterations=printed.get("iterations"),
            objective=printed.get("primal_objective"),
            dual_objective=printed.get("dual_objective"),
            errors=[math.inf if error is None else error for error in printed.get("dimacs") or []] or None,
            read_seconds=printed.get("read_seconds"),
            solve_seconds=printed.get("solve_seconds"),
            timings=printed.get("timings", {}),
            statuses=printed.get("statuses", {}),
            certificate_error=printed.get("certificate_error"),
            message=printed.get("message") or "",
            method=printed.get("method", ""),
        )
