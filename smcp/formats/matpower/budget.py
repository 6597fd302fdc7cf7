"""A bound on the time and the memory that one case may take, however few bytes ask for them."""

from smcp.errors import InputError

# Work is counted in numbers made. A case of 80,000 buses takes about three quarters of the total.
TOTAL = 30_000_000
TOKEN = 100  # the work of parsing and following one token
PLAIN_ROW = 30  # that of a row of plain numbers or names, beside its numbers
PLAIN_NUMBER = 2
DEEPEST = 32  # levels of brackets, signs, conditions or structures
LONGEST_TEXT = 50_000_000  # bytes


class Budget:
    def __init__(self) -> None:
        self.left: float = TOTAL

    def spend(self, work: float) -> None:
        """Call this before the work is done."""
        self.left -= work
        if self.left < 0:
            raise InputError(f"the case is too large: it takes more work than {TOTAL:,} numbers")

    def allow(self, rows: float, columns: float) -> None:
        """Pay for a matrix. An empty one pays for its other side."""
        self.spend(max(rows, 1) * max(columns, 1))
