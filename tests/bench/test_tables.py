"""The published figures, and the instances that stand behind them."""

import pytest

import smcp
from bench import published
from bench.instances import collection
from bench.options import Options
from bench.suites import paper, sparsity, timings


def test_every_table_is_there_in_full():
    rows = [len(published.table(number)) for number in range(1, 16)]
    assert rows == [6, 5, 6, 7, 5, 5, 8, 6, 6, 14, 14, 14, 9, 9, 9]
    assert published.times(2, "total")["1600"]["DSDP"] == "171500"
    assert published.times(15, "iteration")["rs1288"]["DSDP"] == "m"


def test_each_of_the_papers_files_has_its_row(shared_data):
    options = Options(data=shared_data)
    tables = [sweep.rows(number, options) for number, sweep in paper.SWEEPS.items()] + [paper.nonchordal(options)]
    used = {instance.name for rows in tables for instance in rows.values() if instance.source}
    assert used == {instance.name for instance in collection(options, "paper")}


@pytest.mark.parametrize(
    ("number", "row", "order", "variables"),
    [(2, "100", 100, 100), (3, "10", 500, 10), (5, "100", 100, 101), (7, "0.001", 410, 201), (8, "2", 1000, 11)],
)
def test_without_the_files_a_generator_has_the_rows_sizes(tmp_path, number, row, order, variables):
    problem = paper.SWEEPS[number].rows(number, Options(data=tmp_path))[row].problem()
    assert (problem.cones.order, len(problem.c)) == (order, variables)


@pytest.mark.parametrize("name", ["qpG11", "truss8"])
def test_our_statistics_are_the_published_ones(shared_data, name):
    problem = smcp.read(shared_data / "sdplib" / f"{name}.dat-s")
    assert sparsity.sizes(problem) == published.table(10)[name]
    assert sparsity.embedding(problem, "amd")["density"] == published.table(11)[name]["amd:density"]


def test_published_times_stand_beside_ours_and_rows_after_a_cap_are_skipped(open_session):
    session = open_session(quick=False, solvers=("M2",), time_cap=0.001, problems=("band_n[12]00_*",))
    table = timings.sweep(session, 2).tables[1]
    assert table.columns[:4] == ["n", "M2", "M2 (2010)", "M1 (2010)"]
    assert [row[:3] for row in table.rows] == [("100", "> 0.00100 (time cap)", "1.8"), ("200", "skipped", "4.3")]
