"""`python -m bench`."""

import argparse
import datetime
import shlex
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from bench import machine
from bench.options import RESULTS, Options
from bench.problems import catalogue, download
from bench.registry import BENCHMARKS, GROUPS
from bench.report import Check, Report
from bench.runs import Run
from bench.session import Session
from bench.solvers import SOLVERS, packages
from bench.solvers.base import Solver
from bench.solvers.probes import PROBES
from sdplib import SdplibError
from sdplib.transfer import GITHUB, web_address

PATH_FLAGS = ("--output", "--data", "--peers", "--released", "--referee")
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = _parser()
    flags = parser.parse_args(words)
    options = _options(flags)
    if flags.names == ["list"]:
        print(_listing(options))
        return 0
    if flags.names == ["setup"]:
        return _set_up(options)
    if flags.names[0] == "download":
        return _download(parser, flags, options)
    names = list(dict.fromkeys(name for given in flags.names for name in GROUPS.get(given, [given])))
    _validate(parser, flags, names, options)
    session = Session(options)
    _forget(session, flags.redo, flags.fresh)
    try:
        _run(session, names, _command_line(words))
    except KeyboardInterrupt:
        print("\ninterrupted: the same command, without --fresh or --redo, resumes", file=sys.stderr)
        return INTERRUPTED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench", description="Run benchmarks.", allow_abbrev=False)
    add, count, amount = parser.add_argument, _positive(int), _positive(float)
    add(
        "names",
        nargs="+",
        metavar="NAME",
        help="benchmarks or groups; `list` shows them, `setup` installs PyPI's peers, "
        "and `download [COLLECTION ...]` fetches the public problems",
    )
    add("--quick", action="store_true", help="toy sizes, no data files, no repeats")
    add("--solvers", nargs="+", choices=SOLVERS, metavar="SOLVER", help="these instead of a benchmark's usual ones")
    add("--problems", nargs="+", metavar="GLOB", help="only these, such as 'maxG*' or 'paper/*'")
    add("--time-cap", type=amount, metavar="S", help="for each run (600)")
    add("--memory-cap", type=amount, metavar="GB", help="for each run (three quarters of the machine's)")
    add("--threads", type=count, metavar="N", help="for every solver (all cores; 1 with --jobs)")
    add("--jobs", type=count, metavar="N", help="runs at a time, for `accuracy` and `programs` (1)")
    add("--repeats", type=count, metavar="N", help="how often a run of under 2 s is made (3)")
    add(
        "--patient",
        action="store_true",
        help="let a peer go on when it can no longer be the best; give `regret` and `estimates` longer runs",
    )
    add(
        "--redo",
        nargs="+",
        default=[],
        metavar="SOLVER",
        help="forget these solvers' runs first; `ours` is all of ours",
    )
    add("--fresh", action="store_true", help="forget every run and cached instance first")
    add("--output", type=_path, metavar="DIR", help="for reports, runs and instances (bench/results)")
    add("--data", type=_path, metavar="DIR", help="the public problems (BENCH_DATA, or bench/data)")
    add("--mirror", metavar="URL", help="for `download`: a server of URL/OWNER/REPOSITORY/COMMIT/PATH (GitHub)")
    add("--peers", type=_path, metavar="DIR", help="the peers' environment (BENCH_PEERS, or bench/results/peers)")
    add("--released", type=_path, metavar="DIR", help="an environment with an earlier release (BENCH_RELEASED)")
    add("--referee", type=_path, metavar="FILE", help="scores solutions (BENCH_REFEREE, or bench/checker.py)")
    add("--referee-order", type=int, metavar="N", help="the largest block that the referee is given (2500)")
    return parser


def _positive(kind: type) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        if not (value := kind(text)) > 0:
            raise argparse.ArgumentTypeError(f"must be positive, not {text}")
        return value

    return number


def _path(text: str) -> Path:
    return Path(text).expanduser().absolute()


def _options(flags: argparse.Namespace) -> Options:
    chosen: dict[str, Any] = {"output": RESULTS / "quick", "repeats": 1} if flags.quick else {}
    if (flags.jobs or 1) > 1:
        chosen["threads"] = 1
    for field in fields(Options):
        if (value := getattr(flags, field.name)) is not None:
            chosen[field.name] = tuple(value) if isinstance(value, list) else value
    return Options(**chosen)


def _validate(parser: argparse.ArgumentParser, flags: argparse.Namespace, names: list[str], options: Options) -> None:
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; `python -m bench list` shows them")
    if unknown := [name for name in flags.redo if name not in (*SOLVERS, *PROBES, "ours")]:
        parser.error(f"--redo takes `ours` or solvers, not {unknown[0]!r}; `python -m bench list` shows them")
    if missing := [name for name in options.solvers if not SOLVERS[name].installed(options)]:
        parser.error(f"{missing[0]} is not installed; see bench/README.md")
    if absent := [path for path in (flags.data, flags.referee) if path and not path.exists()]:
        parser.error(f"{absent[0]} does not exist")
    if options.jobs > 1 and not set(names) <= {"accuracy", "programs"}:
        parser.error("--jobs is for `accuracy` and `programs` alone, as the other benchmarks are timings")
    if flags.mirror is not None:
        parser.error("--mirror is for `download` alone")


def _listing(options: Options) -> str:
    sections = {
        "Benchmarks": {name: benchmark.summary for name, benchmark in BENCHMARKS.items()},
        "Groups": {name: f"{parts[0]} to {parts[-1]}" for name, parts in GROUPS.items()},
        "Collections, for `download`": {name: _holdings(name) for name in catalogue.collections()},
        "Solvers": {name: _state(solver, options) for name, solver in SOLVERS.items()},
        "Also timed, and known to --redo": {name: _state(probe, options) for name, probe in PROBES.items()},
    }
    return "\n\n".join(
        "\n".join([title, *(f"  {name:18}{text}" for name, text in lines.items())]) for title, lines in sections.items()
    )


def _holdings(collection: str) -> str:
    return f"{sum(file.collection == collection for file in catalogue.files())} files"


def _state(solver: Solver, options: Options) -> str:
    settings = [f"{key}={value}" for key, value in solver.settings.items()]
    absence = [] if solver.installed(options) else ["(not installed)"]
    return " ".join(["ours" if solver.ours else "peer", *settings, *absence])


def _set_up(options: Options) -> int:
    try:
        packages.create_environment(options)
    except subprocess.CalledProcessError:
        print("the peers could not be installed: see the messages above", file=sys.stderr)
        return 1
    print(f"peers: {machine.peer_versions(options)}")
    return 0


def _download(parser: argparse.ArgumentParser, flags: argparse.Namespace, options: Options) -> int:
    collections, known = flags.names[1:], catalogue.collections()
    if unknown := [name for name in collections if name not in known]:
        parser.error(f"there is no collection {unknown[0]!r}; choose among {', '.join(known)}")
    if not (files := download.selected(collections, options)):
        parser.error("--problems matches no file in the catalogue")
    try:
        return download.download(files, options.data, web_address(GITHUB if flags.mirror is None else flags.mirror))
    except SdplibError as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        print("\ninterrupted: the same command resumes", file=sys.stderr)
        return INTERRUPTED


def _forget(session: Session, redo: list[str], fresh: bool) -> None:
    def unwanted(run: Run) -> bool:
        named = fresh or run.solver in redo or ("ours" in redo and run.ours)
        return named and session.options.selects(run.problem)

    session.store.forget(unwanted)
    if fresh:
        session.cache.clear()


def _run(session: Session, names: list[str], command: str) -> None:
    options, checks = session.options, list[Check]()
    for name in names:
        session.begin(name)
        report = BENCHMARKS[name].run(session)
        if not any(table.rows for table in report.tables):
            report.notes.append(
                "Nothing was measured: no problem was found and selected. See `download`, `--data` and `--problems`."
            )
        runs = list(session.used.values())
        report.write(options.output, name, _header(options, command, runs), runs)
        print(report.markdown(), flush=True)
        session.say(f"wrote {options.output / name}.md")
        checks += [check.within(name) for check in report.checks]
    if checks and len(names) > 1:
        overview = Report("All targets", checks=checks)
        (options.output / "targets.md").write_text(overview.markdown(_header(options, command, [])), "utf-8")
        print(overview.markdown())


def _command_line(words: list[str]) -> str:
    """The command without the flags that name places on this machine."""
    kept = [
        word
        for previous, word in zip(["", *words], words, strict=False)
        if previous not in PATH_FLAGS and word.partition("=")[0] not in PATH_FLAGS
    ]
    return f"python -m bench {shlex.join(kept)}"


def _header(options: Options, command: str, runs: list[Run]) -> list[str]:
    commits = ", ".join(sorted({run.commit for run in runs if run.commit})) or machine.commit() or "unknown"
    return [
        f"Command: `{command}`, on {datetime.date.today()}",
        f"Hardware: {machine.hardware()}",
        f"Each run: threads {options.threads}, at most {options.time_cap:g} s and {options.memory_cap:g} GB",
        f"Ours: commit {commits}; {machine.our_versions()}",
        f"Peers: {machine.peer_versions(options)}",
    ]
