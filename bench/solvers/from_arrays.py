"""Solvers of programs that start from arrays in memory, and repeat a short solve within their one process."""

import json
import math
import sys
from dataclasses import replace

import numpy as np

from bench.options import ACCEPTED_ERROR, TOLERANCE
from bench.process import WORKERS, Command
from bench.programs.judge import Judge
from bench.programs.reading import arrays_file
from bench.runs import Run
from bench.solvers.base import Job, Solver
from bench.solvers.ours import Ours, Released
from bench.workers.conic import ANSWER


class FromArrays(Solver):
    """One of ours, the earlier release, Clarabel or PIQP, under its own name. Unless `timing`, it solves just once."""

    repeats_itself = True

    def __init__(self, solver: Solver, timing: bool) -> None:
        super().__init__(solver.name, **solver.settings, start="arrays")
        self.solver = solver
        self.timing = timing
        self.ours = solver.ours

    def command(self, job: Job) -> Command:
        options = job.options
        arguments = [str(arrays_file(job.cache, job.instance)), str(TOLERANCE), str(options.threads)]
        if self.timing:
            arguments.append(f"--repeats={options.repeats}")
        if not isinstance(self.solver, Ours):
            return [options.peer_python, "-I", WORKERS / "conic.py", self.name, *arguments]
        python = [self.solver.python(options), "-I"] if isinstance(self.solver, Released) else [sys.executable, "-P"]
        arguments.append(f"--settings={json.dumps(self.solver.keywords(job))}")
        return [*python, WORKERS / "conic.py", "smcp", *arguments]

    def reviewed(self, run: Run, job: Job) -> Run:
        """An answer of ours gets the judge's error, which is infinite if there is no answer."""
        if not isinstance(self.solver, Ours):
            return run
        if not (job.folder / ANSWER).exists():
            return replace(run, referee_error=math.inf)
        with np.load(arrays_file(job.cache, job.instance)) as data, np.load(job.folder / ANSWER) as answer:
            name, error = Judge(dict(data)).worst(run.status, dict(answer))
        fault = f"the worst error is in {name}" if error > ACCEPTED_ERROR else ""
        return replace(run, referee_error=error, message="; ".join(filter(None, [fault, run.message])))
