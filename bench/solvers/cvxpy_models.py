"""A model of `bench.cvxpy_models` by one of CVXPY's solvers."""

import sys
from importlib.util import find_spec

from bench.instances import Instance
from bench.options import TOLERANCE, Options
from bench.process import WORKERS, Command
from bench.solvers.base import Job, Solver


class InCvxpy(Solver):
    def __init__(self, package: str) -> None:
        super().__init__(package, tol=TOLERANCE, through="cvxpy")
        self.ours = package == "smcp"

    def installed(self, options: Options) -> bool:
        return all(map(find_spec, ("cvxpy", self.name)))

    def command(self, job: Job) -> Command:
        model, size = job.instance.recipe.values()
        return [sys.executable, "-P", WORKERS / "cvxpy_model.py", model, str(size), self.name, str(TOLERANCE)]


def instances(options: Options, sizes: dict[str, int]) -> list[Instance]:
    chosen = {next(iter(sizes)): 6} if options.quick else sizes
    return [instance(name, size) for name, size in chosen.items()] if is_available() else []


def instance(name: str, size: int) -> Instance:
    return Instance(f"cvxpy/{name}({size})", None, {"model": name, "size": size})


def is_available() -> bool:
    return find_spec("cvxpy") is not None
