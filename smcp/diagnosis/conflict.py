"""What `smcp.conflicts` returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

MOST_ITEMS = 20  # that are printed,
MOST_ENTRIES = 8  # of each,
MOST_CHARACTERS = 80  # and of a constraint's text


@dataclass(frozen=True, eq=False, repr=False)
class Item:
    """One constraint of a conflict."""

    constraint: Any  # a CVXPY constraint; or of a `Problem`, the name of a kind of constraints
    entries: list[Any]  # the indices concerned, tuples for a matrix; empty if the constraint counts as a whole
    label: str  # how it is printed
    given: tuple[str, ...] = ()  # what its variables are by their declarations, such as "X is diagonal"

    def __repr__(self) -> str:
        label = " ".join(self.label.split())
        if len(label) > MOST_CHARACTERS:
            label = f"{label[: MOST_CHARACTERS - 3]}..."
        if not self.entries:
            return label
        listed = ", ".join(map(str, self.entries[:MOST_ENTRIES]))
        more = f" and {len(self.entries) - MOST_ENTRIES} more" if len(self.entries) > MOST_ENTRIES else ""
        return f"{label}, at {listed}{more}"


class Conflict(list[Item]):
    """Constraints that cannot hold together. If it is `irreducible`, they can without any one entry."""

    def __init__(self, items: Iterable[Item] = (), irreducible: bool = False, solves: int = 0) -> None:
        super().__init__(items)
        self.irreducible = irreducible
        self.solves = solves

    def __repr__(self) -> str:
        lines = ["These constraints cannot hold together:", *(f"  {item}" for item in self[:MOST_ITEMS])]
        if len(self) > MOST_ITEMS:
            lines.append(f"  and {len(self) - MOST_ITEMS} more")
        if given := dict.fromkeys(fact for item in self[:MOST_ITEMS] for fact in item.given):
            lines.append(f"Here {', '.join(given)}.")
        if not self.irreducible:
            solves = "one solve" if self.solves == 1 else f"{self.solves} solves"
            lines.append(f"Some may not be needed: {solves} did not settle that.")
        return "\n".join(lines)
