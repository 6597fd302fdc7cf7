"""The command line. Each subcommand is a module with `configure(parser)` and `run(arguments) -> exit code`."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module, util
from typing import NoReturn

from smcp import __version__
from smcp.errors import InputError

COMMANDS = {
    "solve": "solve a problem file",
    "info": "show a problem's sizes and sparsity, and how it would be solved",
    "check": "measure the errors of any solver's solution",
    "convert": "write a problem file in another format",
    "generate": "write a random problem",
}

UNUSED_MODULES = "f2py", "testing"  # of NumPy. SciPy's import loads them, which takes a seventh of the start-up

REFUSED = 2
INTERRUPTED = 130  # as a shell reports SIGINT,
BROKEN_PIPE = 141  # and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        if argv is None and COMMANDS.keys() & sys.argv[1:2]:
            _defer_unused_modules()
        return _run(sys.argv[1:] if argv is None else argv)
    except InputError as error:
        _complain(f"error: {error}")
    except MemoryError as error:
        _complain(f"error: out of memory: {error}" if str(error) else "error: out of memory")
    except KeyboardInterrupt:
        _complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    except OSError as error:
        _complain(f"error: {error}")
    return REFUSED


def script() -> int:
    """`main` as a whole process."""
    gc.set_threshold(500_000)  # modules live to the end, and searching them for cycles would outlast a small solve
    try:
        return main()
    finally:
        gc.freeze()
        _abandon_broken_streams()


def _defer_unused_modules() -> None:
    """Each is then loaded when one of its names is first read."""
    numpy = import_module("numpy")
    for name in UNUSED_MODULES:
        if name not in vars(numpy) and (spec := util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = vars(numpy)[name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)


def _run(argv: Sequence[str]) -> int:
    arguments = _parser(argv[0] if argv else "").parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: _complain(f"warning: {message}")
        return arguments.run(arguments)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _parser(command: str) -> argparse.ArgumentParser:
    """Only the command that runs is imported."""
    parser = _Parser(prog="smcp", description="Solve sparse semidefinite and cone programs.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"smcp {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        options = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == command:
            module = import_module(f"{__name__}.{name}")
            options.description = module.__doc__
            options.set_defaults(run=module.run)
            module.configure(options)
    return parser


def _complain(message: str) -> None:
    with suppress(OSError):
        print("smcp:", *message.splitlines(), file=sys.stderr, flush=True)


def _abandon_broken_streams() -> None:
    """Python flushes both streams as it exits, and would report a write that has already failed."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
