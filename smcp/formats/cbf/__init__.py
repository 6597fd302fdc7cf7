"""The Conic Benchmark Format of Friberg (2016), up to version 4."""

from smcp.formats.cbf.assembly import read_cbf
from smcp.formats.cbf.sections import is_cbf
from smcp.formats.cbf.writer import cbf_chunks

__all__ = ["cbf_chunks", "is_cbf", "read_cbf"]
