"""Hands out runs: from the store if it has them, else by measuring and storing them."""

import json
import sys
import tempfile
import threading
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from bench import machine, referee
from bench.formatting import describe
from bench.instances import Cache, Instance
from bench.options import GB, Options, cores
from bench.process import cache_byte_code, execute
from bench.runs import FAILED, MEMORY_CAP, TIME_CAP, Run
from bench.solvers import SOLVERS
from bench.solvers.base import Job, Solver
from bench.store import Store

SHORT_RUN = 2.0  # seconds; a shorter run is repeated


class Session:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.store = Store(options.output / "runs.jsonl")
        self.cache = Cache(options.output / "instances")
        self.used: dict[str, Run] = {}  # by the current benchmark
        self._benchmark = ""
        self._lock = threading.Lock()

    def begin(self, benchmark: str) -> None:
        self._benchmark, self.used = benchmark, {}

    def say(self, text: str) -> None:
        sys.stderr.write(f"{self._benchmark}: {text}\n")

    def solvers(self, usual: Iterable[str], *, others: bool = True) -> list[Solver]:
        """The installed ones among those that the user chose, or else the usual. `others` admits unusual choices."""
        usual, chosen = list(usual), self.options.solvers
        names = [name for name in chosen if others or name in usual] if chosen else usual
        return [SOLVERS[name] for name in names if SOLVERS[name].installed(self.options)]

    def selected(self, instances: Iterable[Instance | None]) -> list[Instance]:
        """Those that were found and that the user chose."""
        return [instance for instance in instances if instance and self.options.selects(instance.name)]

    def timed(self, instance: Instance, solver: Solver, time_cap: float | None = None, repeats: int = 0) -> Run:
        """A run alone on the machine, under the user's time cap or this lesser one."""
        options = self.options
        cap = min(options.time_cap, time_cap or options.time_cap)
        key = _key(instance, solver, threads=options.threads)
        if stored := self._recall(key, cap):
            return stored
        if solver.ours:
            cache_byte_code()
        self._announce(instance, solver)
        run = self._measure(instance, solver, cap)
        if run.seconds < SHORT_RUN and run.status not in (TIME_CAP, MEMORY_CAP, FAILED) and not solver.repeats_itself:
            for _ in range(max(repeats, options.repeats) - 1):
                run = run.least_times(self._measure(instance, solver, cap))
        return self._record(key, run)

    def judged(self, instance: Instance, solver: Solver) -> Run:
        """A run whose solution the referee scores if it can. Several may go on at once, so it is no timing."""
        options = self.options
        order = options.referee_order if options.referee.is_file() else 0
        key = _key(instance, solver, threads=options.threads, referee_order=order)
        if stored := self._recall(key, options.time_cap):
            return stored
        refereed = solver.writes_solution and referee.can_score(instance, options)
        if not refereed and (timed := self._recall(_key(instance, solver, threads=cores()), options.time_cap)):
            return timed
        self._announce(instance, solver)
        return self._record(key, self._measure(instance, solver, options.time_cap, refereed))

    def _recall(self, key: str, time_cap: float) -> Run | None:
        run = self.store.get(key)
        if run is None or not run.settles(time_cap, self.options.memory_cap):
            return None
        self.used[key] = run
        return run

    def _announce(self, instance: Instance, solver: Solver) -> None:
        if sys.stderr.isatty() and self.options.jobs == 1:
            sys.stderr.write(f"{self._benchmark}: [{len(self.used) + 1}] {instance.name} by {solver.name} ...\r")

    def _record(self, key: str, run: Run) -> Run:
        with self._lock:
            self.store.put(key, run)
            self.used[key] = run
            self.say(f"[{len(self.used)}] {run.problem} by {run.solver}: {describe(run)}")
        return run

    def _measure(self, instance: Instance, solver: Solver, time_cap: float, refereed: bool = False) -> Run:
        options = self.options
        with tempfile.TemporaryDirectory(prefix="bench-") as folder:
            job = Job(instance, options, self.cache, Path(folder), Path(folder, "solution") if refereed else None)
            with self._lock:  # it may write to the cache
                command = solver.command(job)
            ended = execute(command, job.folder, options.threads, time_cap, options.memory_cap * GB)
            if ended.peak_bytes > options.memory_cap * GB:
                run = Run(MEMORY_CAP)
            elif ended.seconds >= time_cap:
                run = Run(TIME_CAP)
            else:
                run = referee.scored(solver.reviewed(solver.parse(ended), job), job)
        return replace(
            run,
            problem=instance.name,
            solver=solver.name,
            ours=solver.ours,
            seconds=min(ended.seconds, time_cap),
            peak_bytes=ended.peak_bytes,
            memory_cap=options.memory_cap,
            commit=machine.commit() if solver.ours else "",
        )


def _key(instance: Instance, solver: Solver, **conditions: int) -> str:
    return json.dumps([instance.name, solver.name, solver.settings | conditions], sort_keys=True)
