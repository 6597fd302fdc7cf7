"""What the benchmarks of poses and of matrix completion run."""

import re
import sys
from pathlib import Path

from bench.options import Options
from bench.process import WORKERS, Command, Exit
from bench.runs import FAILED, Run
from bench.solvers.base import Job, Solver
from bench.solvers.probes import KERNELS


class StiefelTrial(Solver):
    """A NumPy script beside the data folder. It times its own solve, and its gap stands for its error."""

    def script(self, options: Options) -> Path:
        return options.data.resolve().parent / "trials" / "stiefel.py"

    def installed(self, options: Options) -> bool:
        return self.script(options).is_file()

    def command(self, job: Job) -> Command:
        return [sys.executable, "-P", self.script(job.options), job.cache.plain(job.instance)]

    def parse(self, ended: Exit) -> Run:
        found = re.search(r"value (\S+), gap under (\S+), .* (\S+) s$", ended.stdout.strip())
        if found is None:
            return Run(FAILED, message=ended.last_words)
        value, gap, seconds = map(float, found.groups())
        return Run("ended", objective=-value, errors=[gap], solve_seconds=seconds)


class Completer(Solver):
    """Our solver on a planted matrix. The recipe has the arguments of the worker."""

    ours = True

    def command(self, job: Job) -> Command:
        words = (str(job.instance.recipe[name]) for name in ("order", "form", "factors", "seed", "tol"))
        return [sys.executable, "-P", WORKERS / "completion.py", *words]


class CompletionDpotrf(Solver):
    """One dense Cholesky factorisation of the order of a `Completer`'s semidefinite program."""

    def command(self, job: Job) -> Command:
        return [sys.executable, "-P", KERNELS, "dpotrf", str(2 * job.instance.recipe["order"])]
