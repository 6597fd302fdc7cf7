"""Read a problem from a file of any supported format."""

from smcp.formats.entries import assemble, sort_entries
from smcp.formats.files import FilePath, load, naming
from smcp.formats.matfile import is_matfile
from smcp.formats.sdpa_reader import parse_sdpa
from smcp.formats.sedumi import read_sedumi
from smcp.formats.text import Text
from smcp.problem import Problem


def read(path: FilePath) -> Problem:
    """Read an SDPA file (sparse or dense) or a SeDuMi .mat file, compressed by gzip, bzip2 or xz or not at all.

    The content decides the format, never the name. An unusable file raises `InputError` with the line and the cause.
    """
    with naming(path, "read") as name:
        content = load(name)
        if is_matfile(content):
            return read_sedumi(content)
        header, entries = parse_sdpa(Text(content))
        del content  # it is larger than everything that assembly allocates
        return assemble(header.c, header.layout, sort_entries(entries, header.layout))
