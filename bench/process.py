"""One child process, capped and measured."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import smcp
from bench.options import HERE

WORKERS = HERE / "workers"
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS")

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Exit:
    """How a child ended. A negative code is the signal that ended it."""

    code: int
    seconds: float
    peak_bytes: int
    stdout: str
    stderr: str

    @property
    def last_words(self) -> str:
        """The last line that it printed, with paths cut to file names."""
        lines = (self.stderr.strip() or self.stdout.strip() or f"exit code {self.code}").splitlines()
        return re.sub(r"(?<![\w.)])(/[^\s/]+)+/", "", lines[-1].strip())[:200]


def environment(threads: int) -> dict[str, str]:
    """Ours, with this many threads, byte code cached, and the same `smcp` that the harness has imported."""
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    search = [str(Path(smcp.__file__).parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    return variables | dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"PYTHONPATH": os.pathsep.join(search)}


def execute(command: Command, folder: Path, threads: int, time_cap: float, memory_cap: float) -> Exit:
    """Run the command in `folder` for at most `time_cap` seconds and `memory_cap` resident bytes."""
    supervisor = [sys.executable, "-I", "-S", WORKERS / "supervisor.py", time_cap, memory_cap]
    with subprocess.Popen(
        [str(word) for word in (*supervisor, *command)],
        cwd=folder,
        env=environment(threads),
        stdin=subprocess.PIPE,  # closes when we leave or die, and the child dies with it
        stdout=subprocess.PIPE,
        start_new_session=True,  # so that Ctrl-C is never recorded as a solver's failure
    ) as process:
        assert process.stdout is not None
        usage = process.stdout.read()
    if not usage:
        raise OSError(f"could not run {command[0]}")
    stdout, stderr = ((folder / name).read_text(errors="replace") for name in ("stdout", "stderr"))
    return Exit(**json.loads(usage), stdout=stdout, stderr=stderr)


@cache
def cache_byte_code() -> None:
    """Compile our packages and what they import, so that no timed run pays for it."""
    program = (
        "import compileall, chompack, smcp, scipy.io, scipy.sparse.linalg, threadpoolctl\n"
        "for package in (smcp, chompack): compileall.compile_dir(package.__path__[0], quiet=2)"
    )
    subprocess.run([sys.executable, "-P", "-c", program], env=environment(1), check=True)
