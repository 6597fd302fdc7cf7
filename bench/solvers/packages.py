"""The peers from PyPI. Two have our import names, so they live in a virtual environment of their own."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

from bench.instances import Instance
from bench.options import Options
from bench.process import WORKERS, Command
from bench.solvers.base import Job, Solver
from bench.workers.library import is_quadratic

REQUIREMENTS = (
    "smcp==0.5",
    "chompack",
    "cvxopt",
    "clarabel",
    "piqp",
    "scs",
    "qics",
    "sdpa-multiprecision",
    "numpy",
    "scipy",
)
LIST_VERSIONS = """
import importlib.metadata, importlib.util, json, sys
modules = {"sdpa-multiprecision": "sdpap"}
versions = {found.name.lower().replace("_", "-"): found.version for found in importlib.metadata.distributions()}
print(json.dumps({
    name: versions[name] for name in sys.argv[1:]
    if name in versions and (spec := importlib.util.find_spec(modules.get(name, name)))
    and spec.origin.startswith(sys.prefix)
}))
"""


def create_environment(options: Options) -> None:
    subprocess.run([sys.executable, "-m", "venv", options.peers], check=True)
    subprocess.run([options.peer_python, "-I", "-m", "pip", "install", *REQUIREMENTS], check=True)


@cache
def versions(python: Path) -> dict[str, str]:
    """The peers that this interpreter imports from its own environment, and not from our checkout."""
    if not python.exists():
        return {}
    names = [requirement.partition("==")[0] for requirement in REQUIREMENTS]
    return json.loads(subprocess.check_output([python, "-I", "-c", LIST_VERSIONS, *names]))


class PypiSmcp(Solver):
    def installed(self, options: Options) -> bool:
        return "smcp" in versions(options.peer_python)

    def accepts(self, instance: Instance) -> bool:
        return instance.is_sparse_sdpa

    def command(self, job: Job) -> Command:
        arguments = job.cache.sorted(job.instance), self.settings["kkt"], str(self.settings["tol"])
        return [job.options.peer_python, "-I", WORKERS / "pypi_smcp.py", *arguments]


class Conic(Solver):
    """Clarabel, SCS or CVXOPT, by name."""

    def installed(self, options: Options) -> bool:
        return {self.name, "scipy"} <= versions(options.peer_python).keys()

    def command(self, job: Job) -> Command:
        arguments = self.name, job.cache.arrays(job.instance), str(self.settings["tol"]), str(job.options.threads)
        return [job.options.peer_python, "-I", WORKERS / "conic.py", *arguments]


class Piqp(Conic):
    """It has linear constraints only."""

    def accepts(self, instance: Instance) -> bool:
        file = instance.source
        return file is not None and (file.parent.name in ("lp", "infeasible") or is_quadratic(file))


class Qics(Solver):
    def installed(self, options: Options) -> bool:
        return "qics" in versions(options.peer_python)

    def command(self, job: Job) -> Command:
        arguments = job.cache.plain(job.instance), str(self.settings["tol"])
        return [job.options.peer_python, "-I", WORKERS / "qics_file.py", *arguments]


class SdpaGmp(Solver):
    def installed(self, options: Options) -> bool:
        return "sdpa-multiprecision" in versions(options.peer_python)

    def command(self, job: Job) -> Command:
        arguments = job.cache.sorted(job.instance), str(self.settings["tol"]), str(job.options.threads)
        return [job.options.peer_python, "-I", WORKERS / "sdpa_gmp.py", *arguments]
