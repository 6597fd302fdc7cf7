import subprocess
import sys
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from chompack._kernels.dissection import nested_dissection
from chompack.graph import CliqueTree, amd
from chompack.graph.orderings import cholmod_embedding
from chompack.graph.pattern import Graph
from smcp.formats import read

TABLE_11 = ["maxG11", "maxG32", "maxG51", "maxG55", "maxG60", "mcp500-1", "mcp500-2", "mcp500-3", "mcp500-4"]
TABLE_11 += ["qpG11", "qpG51", "thetaG11", "thetaG51", "truss8"]
TABLE_14 = ["rs35", "rs200", "rs228", "rs365", "rs828", "rs1184", "rs1288", "rs1555", "rs1907"]
FILES = [f"sdplib/{name}.dat-s" for name in TABLE_11] + [f"paper/{name}.dat-s.bz2" for name in TABLE_14]

seeds = st.integers(0, 2**32 - 1)


def aggregate_pattern(path):
    cones = read(path).cones
    return sp.csc_matrix((np.ones(len(cones.row)), (cones.row, cones.col)))


def fill(pattern, ordering):
    return CliqueTree(pattern, ordering).statistics.fill


@given(st.integers(0, 400), st.floats(0, 1), seeds)
def test_amd_is_a_permutation(order, density, seed):
    pattern = np.random.default_rng(seed).random((order, order)) < density**4
    assert sorted(amd(pattern)) == list(range(order))


@given(st.integers(1, 200), seeds)
def test_amd_does_not_fill_a_tree(order, seed):
    rng = np.random.default_rng(seed)
    child, number = np.arange(order), rng.permutation(order)
    tree = sp.coo_array((np.ones(order), (number, number[rng.integers(0, child + 1)])), shape=(order, order))
    assert fill(tree, amd(tree)) == 0


def test_amd_orders_dense_rows_last():
    wheel = nx.wheel_graph(2000)
    permutation = amd(wheel)
    assert permutation[-1] == 0
    assert fill(wheel, permutation) == 1999 - 3


def test_amd_sets_rows_aside_that_prove_dense():
    """They have fewer than 10 sqrt(n) neighbors, but lie in every clique of the band."""
    order, rng = 10_000, np.random.default_rng(0)
    band = sp.diags_array([1.0, 1.0], offsets=[1, 2], shape=(order, order))
    rows = sp.coo_array(rng.random((5, order)) < 0.08)
    pattern = sp.block_array([[band, None], [rows, sp.eye_array(5)]])
    permutation = amd(pattern)
    assert sorted(permutation[-5:]) == list(range(order, order + 5))
    assert fill(pattern, permutation) < 5 * order


@pytest.mark.parametrize("ordering", ["amd", "dissection", "metis"])
def test_a_grid_fills_far_less_than_its_band(ordering):
    if ordering == "metis":
        pytest.importorskip("pymetis")
    grid = nx.grid_2d_graph(60, 60)
    assert fill(grid, ordering) < 0.3 * fill(grid, "natural")


@given(st.integers(0, 1500), st.sampled_from([0, 0.5, 1, 3, 30]), st.integers(0, 3), seeds)
def test_dissection_is_a_permutation_that_depends_on_the_graph_alone(order, edges_per_node, hubs, seed):
    rng = np.random.default_rng(seed)
    row, col = rng.integers(0, max(order, 1), (2, int(edges_per_node * order)))
    row[: hubs * len(row) // 3] %= 5
    graph = Graph.from_edges(order, row, col)
    permutation = nested_dissection(*graph)
    assert sorted(permutation) == list(range(order))
    assert np.array_equal(permutation, nested_dissection(*graph))


def test_dissection_fills_a_cube_less_than_amd():
    cube = nx.grid_graph((20, 20, 20))
    assert fill(cube, "dissection") < 0.9 * fill(cube, "amd")


def test_a_pymetis_without_csr_input_gives_the_same_ordering(monkeypatch):
    pymetis, grid = pytest.importorskip("pymetis"), nx.disjoint_union(nx.grid_2d_graph(20, 20), nx.empty_graph(2))
    expected = CliqueTree(grid, "metis").permutation
    monkeypatch.setitem(sys.modules, "pymetis", SimpleNamespace(nested_dissection=pymetis.nested_dissection))
    assert np.array_equal(CliqueTree(grid, "metis").permutation, expected)


@pytest.mark.parametrize("file", FILES)
def test_amd_fills_within_a_tenth_of_cholmod(shared_data, file):
    pytest.importorskip("sksparse.cholmod", reason="needs scikit-sparse, the extra 'cholmod'")
    pattern = aggregate_pattern(shared_data / file)
    reference = cholmod_embedding(Graph.from_pattern(pattern))[1]
    assert fill(pattern, amd(pattern)) <= 1.1 * fill(pattern, reference)


@pytest.mark.parametrize(
    ("ordering", "published"), [("amd", (598, 24, 4552, 3752, 2.48)), ("cholmod", (134, 32, 1864, 1064, 4.92))]
)
def test_the_published_statistics_of_maxg11(shared_data, ordering, published):
    if ordering == "cholmod":
        cholmod = pytest.importorskip("sksparse.cholmod", reason="needs scikit-sparse, the extra 'cholmod'")
        if hasattr(cholmod, "CholeskyFactor"):
            pytest.skip("needs scikit-sparse 0.4, as later versions do not show CHOLMOD's supernodes")
    figures = CliqueTree(aggregate_pattern(shared_data / "sdplib/maxG11.dat-s"), ordering).statistics
    counts = (figures.cliques, figures.largest_clique, figures.clique_sum, figures.separator_sum)
    assert (*counts, round(100 * figures.density, 2)) == published


@pytest.mark.parametrize(("extra", "module"), [("cholmod", "sksparse.cholmod"), ("metis", "pymetis")])
def test_a_missing_extra_is_named(monkeypatch, extra, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"smcp-chordal\[{extra}\]"):
        CliqueTree(np.eye(2), extra)


def test_the_default_path_imports_no_optional_package():
    script = (
        "import sys, chompack.graph; chompack.graph.CliqueTree([[1]]);"
        "assert not {'networkx', 'pymetis', 'sksparse'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_interface_of_scikit_sparse_0_5(monkeypatch):
    """A mock of it, which like the real one ignores stored zeros. A wheel's hub must come last, or it fills all."""

    def analysis(A, *, lower, order):
        assert (A.format, order) == ("csc", "amd")
        return SimpleNamespace(perm=np.argsort((A.toarray() != 0).sum(0), kind="stable").astype(np.int32))

    monkeypatch.setitem(sys.modules, "sksparse.cholmod", SimpleNamespace(CholeskyFactor=analysis))
    wheel = np.ones((7, 7))
    wheel[1:, 1:] = np.eye(6) + np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)
    assert CliqueTree(wheel, "cholmod").statistics.largest_clique == 4
