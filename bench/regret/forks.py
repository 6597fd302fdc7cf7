"""Each solve in a fork of the worker: it starts with nothing cached, and its overrun or crash ends no other."""

import ctypes
import math
import os
import pickle
import resource
import signal
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import smcp
from smcp.settings import CHOICES

Value = TypeVar("Value")

# The settings of each run that a user could name, by its heading in a report.
NAMED: dict[str, dict[str, str]] = {
    **{method: {"method": method, "precision": "double"} for method in CHOICES["method"] if method != "auto"},
    "extended": {"precision": "extended"},
}
FOR_SEMIDEFINITE_BLOCKS = "chordal", "conversion"  # without such blocks these are "symmetric" again


def candidates(problem: smcp.Problem) -> list[str]:
    return [name for name in NAMED if problem.cones.order or name not in FOR_SEMIDEFINITE_BLOCKS]


def prepare(file: str, gigabytes: float) -> smcp.Problem:
    """Cap the address space, pay for the imports and load the problem."""
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    wanted = int(gigabytes * 1e9)
    resource.setrlimit(resource.RLIMIT_AS, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard))
    for settings in ({}, *NAMED.values()):
        warm_up(settings)
    return pickle.loads(Path(file).read_bytes())


def warm_up(settings: dict[str, str]) -> None:
    """Load the code of a method. A fork does so again, as it must map or copy each page that it touches."""
    smcp.solve(smcp.generators.max_cut(12), max_iterations=3, **settings)


def forked(task: Callable[[], Value], seconds: float) -> Value | None:
    """What the task returns, or None if it is still running after so long. Raises ChildProcessError if it fails."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(math.ceil(seconds))
            with open(writing, "wb") as pipe:
                pickle.dump(task(), pipe)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code == -signal.SIGALRM:
        return None
    if code:
        raise ChildProcessError(f"exit code {code}")
    return pickle.loads(answer)


def forget_peak() -> int:
    """Give freed memory back to the system, and count the peak from here. Returns the resident bytes."""
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    return peak_bytes()


def peak_bytes() -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])
