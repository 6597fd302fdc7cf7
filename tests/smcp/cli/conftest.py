import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import smcp
from smcp.cli import main

PROBLEMS = {
    # min x1 + 4 x2 s.t. [x1 1; 1 x2] PSD. The value is 4, at x = (2, 1/2) and X = [1 -2; -2 4].
    "small": "2\n1\n2\n1 4\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n",
    # min x s.t. [x 1; 1 -x] PSD
    "infeasible": "1\n1\n2\n1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 -1\n",
    # min -x s.t. [x 1; 1 x] PSD
    "unbounded": "1\n1\n2\n-1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 1\n",
    # min x1 + 2 x2 s.t. x1 + x2 >= 1, which presolve finds to be unbounded
    "dependent": "2\n1\n-1\n1 2\n0 1 1 1 1\n1 1 1 1 1\n2 1 1 1 1\n",
}


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=refuse_constant)

    @property
    def text(self):
        """Standard output, whatever its alignment and wrapping."""
        return " ".join(self.out.split())

    def refused(self, cause):
        assert (self.code, self.out) == (2, "")
        (line,) = self.err.splitlines()
        assert line.startswith("smcp: error: ")
        assert cause in line


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder with the problems above and a band problem of order 60."""
    monkeypatch.chdir(tmp_path)
    for name, content in PROBLEMS.items():
        Path(name).write_text(content)
    smcp.write(smcp.generators.band(n=60, m=5, w=2, seed=0), "band")


@pytest.fixture
def cli(capsys):
    def run(command, *more):
        return Run(main([*command.split(), *map(str, more)]), *capsys.readouterr())

    return run


@pytest.fixture
def process():
    """Start `python -m smcp` with the buffering that users have."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    environment["PYTHONPATH"] = str(Path(smcp.__file__).parents[1])

    def start(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, options=()):
        words = [sys.executable, *options, "-m", "smcp", *command.split()]
        return subprocess.Popen(words, stdout=stdout, stderr=stderr, text=True, env=environment)

    return start
