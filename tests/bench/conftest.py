import pytest

from bench.options import Options
from bench.session import Session


@pytest.fixture
def open_session(tmp_path):
    """Sessions on one output folder, with no data, peers from PyPI or referee."""

    def opened(**options):
        absent = dict.fromkeys(("data", "peers", "referee"), tmp_path / "absent")
        return Session(Options(**({"output": tmp_path, "quick": True, "repeats": 1} | absent | options)))

    return opened
