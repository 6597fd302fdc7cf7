"""A model of `bench.cvxpy_models` by one of CVXPY's solvers."""

import sys
from importlib.util import find_spec

from bench.instances import Instance
from bench.options import HERE, TOLERANCE, Options
from bench.process import WORKERS, Command
from bench.solvers.base import Job, Solver


class InCvxpy(Solver):
    def __init__(self, package: str, tol: float = TOLERANCE) -> None:
        super().__init__(package, tol=tol, through="cvxpy")
        self.ours = package == "smcp"

    def installed(self, options: Options) -> bool:
        return all(map(find_spec, ("cvxpy", self.name)))

    def command(self, job: Job) -> Command:
        model, size = job.instance.recipe.values()
        return [
            sys.executable,
            "-P",
            WORKERS / "cvxpy_model.py",
            model,
            str(size),
            self.name,
            str(self.settings["tol"]),
        ]


class ReleasedInCvxpy(Solver):
    """The earlier release, if its environment has CVXPY. This checkout comes last on its path, for the models alone."""

    def __init__(self, tol: float) -> None:
        super().__init__("released", tol=tol, through="cvxpy")

    def installed(self, options: Options) -> bool:
        return any(options.released.glob("lib/*/site-packages/cvxpy"))

    def command(self, job: Job) -> Command:
        model, size = job.instance.recipe.values()
        program = (
            "import sys, smcp; sys.path.append(sys.argv[1]); "
            "from bench.workers.cvxpy_model import main; main(*sys.argv[2:])"
        )
        python = job.options.released / "bin" / "python"
        return [python, "-I", "-c", program, HERE.parent, model, str(size), "smcp", str(self.settings["tol"])]


def instances(options: Options, sizes: dict[str, int]) -> list[Instance]:
    chosen = {next(iter(sizes)): 6} if options.quick else sizes
    return [instance(name, size) for name, size in chosen.items()] if is_available() else []


def instance(name: str, size: int) -> Instance:
    return Instance(f"cvxpy/{name}({size})", None, {"model": name, "size": size})


def is_available() -> bool:
    return find_spec("cvxpy") is not None
