"""Finished runs, in a file that only grows: one JSON line for each run, and one for each run forgotten."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from bench.runs import Run


class Store:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._runs: dict[str, Run] = {}
        text = path.read_text() if path.exists() else ""
        for line in text.splitlines():
            with suppress(json.JSONDecodeError):  # a line cut short by a crash
                record = json.loads(line)
                self._apply(record["key"], record["run"] and Run(**record["run"]))
        if text and not text.endswith("\n"):
            self._append("")

    def get(self, key: str) -> Run | None:
        return self._runs.get(key)

    def put(self, key: str, run: Run | None) -> None:
        self._apply(key, run)
        self._append(json.dumps({"key": key, "run": run and asdict(run)}))

    def forget(self, unwanted: Callable[[Run], bool]) -> None:
        for key in [key for key, run in self._runs.items() if unwanted(run)]:
            self.put(key, None)

    def _apply(self, key: str, run: Run | None) -> None:
        if run is None:
            self._runs.pop(key, None)
        else:
            self._runs[key] = run

    def _append(self, line: str) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a") as file:
            file.write(line + "\n")
