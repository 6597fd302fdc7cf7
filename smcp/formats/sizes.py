"""Refuse what a file declares, if the memory cannot hold it, before any of it is allocated."""

from smcp.runtime.limits import LimitError
from smcp.runtime.memory import available_bytes, in_units

ALWAYS_THERE = 2**25  # bytes. For less, the system is not asked
BYTES_PER_ROW = 1000  # to read a row or a variable that has no entries, and to solve with it
ROWS_PER_ENTRY = 3  # the most that one entry fills: two indices of a block, and a variable


def check_memory(what: str, needed: float) -> None:
    if needed > ALWAYS_THERE and needed > (memory := available_bytes()):
        raise LimitError(f"{what} would need about {in_units(needed)}, and there is {in_units(memory)} of memory")


def check_declared(rows: int, entries: int) -> None:
    """Refuse a problem of so many rows and variables, if those that its entries cannot fill would exhaust the memory.

    They take no room in the file, so a header of a few bytes can declare any number of them.
    """
    empty = rows - ROWS_PER_ENTRY * entries
    check_memory(f"the file declares {rows:,} rows and variables with few or no entries, which", BYTES_PER_ROW * empty)
