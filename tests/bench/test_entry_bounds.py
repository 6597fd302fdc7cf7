"""The benchmark of bounds on every entry."""

import sys
from pathlib import Path

import pytest

from bench.cli import main

cvxpy = pytest.importorskip("cvxpy")


def test_the_quick_form_races_both_peers(tmp_path):
    """This environment stands in for that of the release."""
    pytest.importorskip("scs")
    if not any(Path(sys.prefix).glob("lib/*/site-packages/cvxpy")):
        pytest.skip("CVXPY is not in this environment's own folder")
    assert main(["bounds", "--quick", "--released", sys.prefix, "--output", str(tmp_path)]) == 0
    page = (tmp_path / "bounds.md").read_text()
    rows = [[cell.strip() for cell in line.split("|")][1:4] for line in page.splitlines()]
    assert ["communities(12)", "scs", "optimal"] in rows
    assert ["assignment(3)", "released", "optimal"] in rows
    assert ["optimal, of 2", "2", "at least 2"] in rows
    assert "not measured" not in page
