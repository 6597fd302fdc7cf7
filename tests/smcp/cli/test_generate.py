import argparse
import os
from pathlib import Path

import networkx as nx
import pytest
from numpy.testing import assert_array_equal

from smcp import formats, generators
from smcp.cli import generate
from smcp.errors import InputError


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.txt").write_text("3 2\n1 2 1\n2 3 1\n")
    (tmp_path / "path.mtx").write_text("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n")


def run(command):
    parser = argparse.ArgumentParser()
    generate.configure(parser)
    return generate.run(parser.parse_args(command.split()))


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("band -n 9 -m 4 -w 2", lambda: generators.band(9, 4, 2)),
        ("band --n 9 --m 4 --w 2 --seed 3 --uncentred", lambda: generators.band(9, 4, 2, 3, centred=False)),
        ("block-arrow --blocks 4 --order 3 --border 2 -m 5 --seed 1", lambda: generators.block_arrow(4, 3, 2, 5, 1)),
        ("matrix-norm -p 5 -q 2 -r 3 --density 0.5 --seed 1", lambda: generators.matrix_norm(5, 2, 3, 0.5, 1)),
        ("overlap --cliques 3 --order 5 --overlap 2 -m 4 --seed 1", lambda: generators.overlap(3, 5, 2, 4, seed=1)),
        ("pattern path.mtx -m 2 --density 0.5 --seed 1", lambda: generators.pattern(nx.path_graph(3), 2, 0.5, 1)),
        ("max-cut -n 10 --degree 3 --seed 1", lambda: generators.max_cut(10, 3, seed=1)),
        ("torus --rows 3 --columns 4 --seed 1", lambda: generators.torus(3, 4, 1)),
        ("sensor-network -n 9 --neighbours 2 --aspect 3 --noise 0", lambda: generators.sensor_network(9, 2, 3, 0)),
        ("power-flow --buses 6 --loops 0.5 --seed 1", lambda: generators.power_flow(6, 0.5, 1)),
        ("max-cut --graph path.txt", lambda: generators.max_cut(graph=nx.path_graph(3))),
    ],
)
def test_the_file_holds_the_generators_problem(command, expected):
    assert run(f"{command} --output out.dat-s") == 0
    found, problem = formats.read("out.dat-s"), expected()
    assert_array_equal(found.h, problem.h)
    assert_array_equal(found.c, problem.c)
    assert_array_equal(found.G.toarray(), problem.G.toarray())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("band -n 3 -m 1 -w 3", "w must be less than n"),
        ("matrix-norm -p 50000000 -q 10 -r 1", r"the order that p \+ q gives the problem is 50,000,010"),
        ("pattern absent.mtx -m 1", "absent.mtx: cannot read"),
        ("max-cut --graph path.txt --degree 2", "degree is for a random graph"),
    ],
)
def test_bad_input_writes_nothing(command, message):
    with pytest.raises(InputError, match=message):
        run(f"{command} -o out.dat-s")
    assert not os.path.exists("out.dat-s")


@pytest.mark.parametrize(("command", "source"), [("pattern -m 1", "path.mtx"), ("max-cut --graph", "path.txt")])
def test_the_source_is_not_overwritten(command, source):
    before = Path(source).read_text()
    with pytest.raises(InputError, match="--output would overwrite"):
        run(f"{command} {source} -o ./{source}")
    assert Path(source).read_text() == before


@pytest.mark.parametrize("command", ["", "band -n 9 -m 4 -w 2", "max-cut -o out", "max-cut -n 3 --graph g -o out"])
def test_bad_usage_exits_with_2(command):
    with pytest.raises(SystemExit, match="2"):
        run(command)
