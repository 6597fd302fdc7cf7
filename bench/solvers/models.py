"""A problem of `workers/models.py` by its model, and by Clarabel on its plain formulation."""

import json
import sys

import numpy as np

from bench import plain
from bench.instances import cone_arrays
from bench.options import TOLERANCE
from bench.process import WORKERS, Command
from bench.solvers.base import Job, Solver
from bench.solvers.packages import Conic
from bench.workers.models import generate


class Model(Solver):
    ours = True

    def command(self, job: Job) -> Command:
        return [sys.executable, "-P", WORKERS / "models.py", json.dumps(job.instance.recipe), str(self.settings["tol"])]


class Plain(Conic):
    def command(self, job: Job) -> Command:
        task, file = generate(job.instance.recipe), job.folder / "plain.npz"
        np.savez(file, **cone_arrays(getattr(plain, task.model.__name__)(*task.arguments)))
        arguments = self.name, file, str(self.settings["tol"]), str(job.options.threads)
        return [job.options.peer_python, "-I", WORKERS / "conic.py", *arguments]


MODEL, CLARABEL = Model("model", tol=TOLERANCE), Plain("clarabel", tol=TOLERANCE)
