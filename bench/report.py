"""What a benchmark returns, and its Markdown, CSV and image files."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from bench.formatting import ABSENT, figure
from bench.plots import Plot
from bench.runs import Run


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        lines = [[str(value).replace("|", "\\|") for value in row] for row in (self.columns, *self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


@dataclass(frozen=True)
class Check:
    """A measurement against its target. It is None if it could not be made, and NaN if one of our runs fell short."""

    what: str
    measured: float | None
    least: float | None = None
    most: float | None = None
    lower_bound: bool = False  # a peer counted as its cap, so the truth is larger

    @property
    def verdict(self) -> str:
        if self.measured is None:
            return "not measured"
        large_enough = self.least is None or self.measured >= self.least
        return "met" if large_enough and (self.most is None or self.measured <= self.most) else "missed"

    def within(self, benchmark: str) -> "Check":
        return replace(self, what=f"{benchmark}: {self.what}")

    def row(self) -> list[str]:
        value = str(self.measured) if isinstance(self.measured, int) else figure(self.measured)
        if value == ABSENT and self.measured is not None:
            value = "not solved"
        elif self.lower_bound:
            value = f"> {value}"
        target = f"at least {self.least:g}" if self.most is None else f"at most {self.most:g}"
        return [self.what, value, target, self.verdict]


@dataclass
class Report:
    title: str
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    plot: Plot | None = None

    def markdown(self, header: Sequence[str] = (), images: Sequence[str] = ()) -> str:
        targets = Table("Targets", ["What", "Measured", "Target", "Verdict"], [check.row() for check in self.checks])
        parts = [f"# {self.title}", "\n".join(f"- {line}" for line in header), *self.notes]
        parts += [f"## {table.title}\n\n{table.markdown()}" for table in (*self.tables, targets) if table.rows]
        parts += [f"![{Path(image).stem}]({image})" for image in images]
        return "\n\n".join(filter(None, parts)) + "\n"

    def write(self, folder: Path, name: str, header: Sequence[str], runs: Iterable[Run]) -> None:
        """NAME.md, NAME.png, and NAME.csv: a line for each run, or for each row of the tables if nothing ran."""
        folder.mkdir(parents=True, exist_ok=True)
        images = [f"{name}.png"] if self.plot and self.plot.save(folder / f"{name}.png") else []
        (folder / f"{name}.md").write_text(self.markdown(header, images), "utf-8")
        rows = [{"table": t.title, **dict(zip(t.columns, row, strict=True))} for t in self.tables for row in t.rows]
        _write_csv(folder / f"{name}.csv", [_flat(run) for run in runs] or rows)


def _flat(run: Run) -> dict[str, Any]:
    fields = asdict(run)
    del fields["errors"], fields["timings"], fields["statuses"]
    statuses = {f"{name} status": status for name, status in run.statuses.items()}
    return {"problem": run.problem, "solver": run.solver, **fields, "error": run.error, **run.timings, **statuses}


def _write_csv(path: Path, records: list[dict[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for record in records for name in record)))
        writer.writeheader()
        writer.writerows(records)
