import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(autouse=True)
def quiet_machine(monkeypatch):
    """The tests' processes crowd one another, which would change a solve's threads, and so its rounding."""
    monkeypatch.setattr("smcp.runtime.crowding.is_crowded", lambda: False)
    monkeypatch.setattr("smcp.runtime.crowding.look", lambda threads: threads)


class DataPath(type(Path())):
    """A path among the public problems, of which only some may have been downloaded."""

    def __truediv__(self, name):
        path = super().__truediv__(name)
        if not path.exists():
            pytest.skip(f"needs {path}; see `python -m bench download` in bench/README.md")
        return path


@pytest.fixture(scope="session")
def shared_data():
    chosen = os.environ.get("BENCH_DATA")
    folders = [
        *([Path(chosen).expanduser()] if chosen else []),
        ROOT / "bench" / "data",
        ROOT.parent / "shared" / "data",
    ]
    for folder in folders:
        if folder.is_dir():
            return DataPath(folder.absolute())
    pytest.skip("needs the public problems: run `python -m bench download`, or set BENCH_DATA")
