"""Our solver, through its command line wherever that can read the problem."""

import json
import sys
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bench.instances import Instance
from bench.options import ACCEPTED_ERROR, Options, cores
from bench.process import WORKERS, Command, Exit
from bench.runs import FAILED, REFUSED, Run
from bench.solvers.base import Job, Solver
from bench.workers.library import is_quadratic

BAD_INPUT = 2


class Ours(Solver):
    """`settings` are keywords of `smcp.solve`."""

    ours = True
    writes_solution = True

    def installed(self, options: Options) -> bool:
        return self.settings.get("ordering") != "cholmod" or find_spec("sksparse") is not None

    def accepts(self, instance: Instance) -> bool:
        return True

    def keywords(self, job: Job) -> dict[str, Any]:
        settings = self.settings | _threads(job)
        if self.ours and job.options.time_cap >= 60:  # stop in time to report the errors that it has reached
            settings |= {"time_limit": 0.9 * job.options.time_cap}
        return settings

    def command(self, job: Job) -> Command:
        settings = self.keywords(job)
        if job.instance.in_memory:
            return _through_library(json.dumps(job.instance.recipe), settings)
        file = job.cache.plain(job.instance)
        if is_quadratic(file):
            return _through_library(str(file), settings)
        output = {} if job.solution is None else {"output": job.solution}
        return [sys.executable, "-m", "smcp", "solve", file, "--json", "--quiet", *_flags(settings | output)]

    def parse(self, ended: Exit) -> Run:
        run = super().parse(ended)
        return replace(run, status=REFUSED) if run.status == FAILED and ended.code == BAD_INPUT else run


class Released(Ours):
    """An earlier release, in the virtual environment that `--released` names."""

    ours = False

    def installed(self, options: Options) -> bool:
        return (options.released / "bin" / "smcp").exists()

    def accepts(self, instance: Instance) -> bool:
        return not instance.in_memory and not is_quadratic(instance.source or Path())

    def python(self, options: Options) -> Path:
        return options.released / "bin" / "python"

    def command(self, job: Job) -> Command:
        return [self.python(job.options), "-I", *super().command(job)[1:]]


class Turns(Solver):
    """All our methods on one problem, in one process."""

    ours = True

    def command(self, job: Job) -> Command:
        source = json.dumps(job.instance.recipe) if job.instance.in_memory else job.cache.plain(job.instance)
        return [sys.executable, "-P", WORKERS / "turns.py", source, json.dumps(_threads(job)), str(ACCEPTED_ERROR)]


def _threads(job: Job) -> dict[str, int]:
    return {} if job.options.threads == cores() else {"threads": job.options.threads}


def _through_library(source: str, settings: dict[str, Any]) -> Command:
    return [sys.executable, "-P", WORKERS / "library.py", source, json.dumps(settings)]


def _flags(settings: dict[str, Any]) -> list[str]:
    return [
        f"--no-{name}" if value is False else f"--{name.replace('_', '-')}={value}" for name, value in settings.items()
    ]
