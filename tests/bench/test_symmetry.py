"""The benchmark of symmetry."""

import pytest

from bench.cli import main
from bench.runs import Run
from bench.suites.symmetry import is_dear


@pytest.mark.parametrize(
    ("solve", "search", "dear"), [(0.01, 9e-4, False), (0.01, 2e-3, True), (1.0, 0.019, False), (1.0, 0.021, True)]
)
def test_a_search_is_dear_only_over_both_bounds(solve, search, dear):
    assert is_dear(Run("optimal", solve_seconds=solve, timings={"search": search})) == dear


def test_a_run_without_a_report_is_dear():
    assert is_dear(Run("failed", seconds=1.0))


def test_the_quick_form_fills_both_tables(tmp_path):
    assert main(["symmetry", "--quick", "--output", str(tmp_path)]) == 0
    rows = [[cell.strip() for cell in line.split("|")] for line in (tmp_path / "symmetry.md").read_text().splitlines()]
    statuses = {row[1].partition("_n")[0]: row[2] for row in rows if len(row) > 2}
    assert statuses["ring_theta"] == statuses["max_cut"] == "optimal"
