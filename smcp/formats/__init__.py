"""Problem files (SDPA sparse, dense and complex, CBF, SeDuMi, SDPT3) and solution files."""

from smcp.formats.reading import read
from smcp.formats.solution import check_writable, read_solution, write_solution
from smcp.formats.writing import write

__all__ = ["check_writable", "read", "read_solution", "write", "write_solution"]
