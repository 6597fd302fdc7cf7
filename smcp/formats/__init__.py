"""Problem files (SDPA sparse and dense, SeDuMi) and solution files."""

from smcp.formats.reading import read

__all__ = ["read"]
