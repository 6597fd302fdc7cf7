"""The paper's tables, as printed."""

from functools import cache

from bench.options import HERE

CREDIT = (
    "Published figures are from Andersen, Dahl and Vandenberghe, *Implementation of nonsymmetric interior-point "
    "methods for linear optimization over sparse matrix cones* (2010)."
)

Rows = dict[str, dict[str, str]]  # by the first cell, then by the column's name


@cache
def table(number: int) -> Rows:
    sections = (HERE / "published.tsv").read_text("utf-8").split("\n\n")
    section = next(text for text in sections if text.startswith(f"[table{number}]"))
    (_, *columns), *rows = (line.split("\t") for line in section.splitlines()[1:])
    return {key: dict(zip(columns, cells, strict=True)) for key, *cells in rows}


def times(number: int, kind: str) -> Rows:
    """The "iteration" or the "total" times of a table, by row and then by solver."""
    return {
        key: {name.partition(":")[0]: text for name, text in row.items() if name.endswith(f":{kind}")}
        for key, row in table(number).items()
    }
