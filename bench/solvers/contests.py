"""Workers that run every method on one problem."""

import json
import sys

from bench.options import TOLERANCE
from bench.process import WORKERS, Command
from bench.regret.problems import pickled
from bench.solvers.base import Job, Solver


class EveryMethod(Solver):
    """The worker of this name. Its settings are its own arguments, in order."""

    ours = True
    repeats_itself = True

    def command(self, job: Job) -> Command:
        problem = pickled(job.instance, job.cache)
        own = map(str, (job.options.memory_cap, *self.settings.values()))
        common = json.dumps({"tol": TOLERANCE, "threads": job.options.threads})
        return [sys.executable, "-P", WORKERS / f"{self.name}.py", problem, *own, common]
