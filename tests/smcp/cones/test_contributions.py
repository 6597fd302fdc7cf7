"""Every way of forming G'HG against the product of dense matrices."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

from smcp.algebra.maps import Piece, Stack
from smcp.cones.product import Product
from smcp.cones.schur.techniques import Groups, Technique
from smcp.kkt.program import MatrixProgram
from smcp.kkt.sparse import SparseSolver

VECTOR = ["orthant", "small second-order", "large second-order", "mixed second-order"]
DENSE, CHORDAL = ["dense", "dense blocks"], ["chordal", "chordal blocks", "merged chordal"]

generators = st.integers(0, 2**32).map(np.random.default_rng)
few = settings(max_examples=10)


def assert_same_gram(found, expected):
    """Entry (i, j) is compared in units of the lengths of columns i and j."""
    lengths = np.sqrt(expected.diagonal())
    assert (abs(found - expected) <= 1e-10 * np.outer(lengths, lengths)).all()


def folded(M):
    return M + M.T - np.diag(M.diagonal())


def eliminated_stencil(contribution, scaling, columns):
    """What is left on the variables once the stencil's own unknowns are eliminated."""
    stencil = contribution.stencil()
    order = columns + len(stencil.signs)
    K = folded(
        sparse.coo_array((contribution.stencil_values(scaling), (stencil.row, stencil.col)), (order, order)).toarray()
    )
    own, coupling = K[columns:, columns:], K[columns:, :columns]
    for sign in (1, -1):
        alike = np.flatnonzero(stencil.signs == sign)
        assert (np.linalg.eigvalsh(sign * own[np.ix_(alike, alike)]) > 0).all(), "not quasi-definite"
    return K[:columns, :columns] - coupling.T @ np.linalg.solve(own, coupling)


def check(plain, contribution, G, rng, points=2):
    """A share keeps workspace, so it is used at more than one point."""
    for _ in range(points):
        point, columns = plain.random_point(rng), G.shape[1]
        scaling, expected = plain.cone.interior(point), G.T @ plain.hessian(point) @ G
        M = np.zeros((columns, columns), order="F")
        for times in (1, 2):
            contribution.add_to(M, scaling)
            assert_same_gram(folded(M), times * expected)
        if plain.cone.eliminated:
            assert_same_gram(eliminated_stencil(contribution, scaling, columns), expected)
        for order in "CF":
            stack = np.full((len(G) + 3, columns), np.nan, order=order)
            contribution.write_factored(stack[1:-2], scaling)
            assert np.isnan(stack[[0, -2, -1]]).all()
            assert_same_gram(stack[1:-2].T @ stack[1:-2], expected)
            np.testing.assert_allclose(stack[1:-2, -1], scaling.factor(G[:, -1].copy()), atol=1e-10 * abs(G).max())


@pytest.mark.parametrize("plain", VECTOR + DENSE + CHORDAL, indirect=True)
@few
@given(generators, st.integers(1, 20))
def test_dense_data(plain, rng, columns):
    G = rng.normal(size=(plain.cone.size, columns))
    check(plain, plain.cone.contribution(G), G, rng)


@pytest.mark.parametrize("plain", VECTOR, indirect=True)
@pytest.mark.parametrize("factored", [False, True])
@few
@given(generators, st.integers(1, 30), st.sampled_from([0.0, 0.05, 0.3, 1.0]))
def test_sparse_rows(plain, factored, rng, columns, density):
    shape = plain.cone.size, columns
    G = rng.normal(size=shape) * (rng.random(shape) < density)
    contribution = plain.cone.contribution(sparse.csc_array(G))
    contribution.factored = factored
    check(plain, contribution, G, rng)


@pytest.mark.parametrize("plain", VECTOR, indirect=True)
def test_rows_at_the_identity(plain):
    """There a second-order cone's rank-two part has no direction."""
    cone, G = plain.cone, np.random.default_rng(0).normal(size=(plain.cone.size, 4))
    none = Piece(np.zeros((0, 4)))
    program = MatrixProgram(np.zeros(4), Stack([G], 4), np.zeros(cone.size), Product([cone]), none, np.zeros(0), None)
    solver, x = SparseSolver(program), np.arange(4.0)
    solver.factor(program.cone.interior(cone.identity()))
    assert solver.solve(G.T @ G @ x, np.zeros(0), None).x == pytest.approx(x, abs=1e-6)


def on_clique(plain, rng, rank):
    cliques = plain.tree.cliques()
    clique = cliques[rng.integers(len(cliques))]
    V = np.zeros((plain.tree.order, rank))
    support = rng.choice(clique, rng.integers(1, len(clique) + 1), replace=False)
    V[support] = rng.normal(size=(len(support), rank))
    return plain.vector(rng.choice([-1, 1]) * V @ V.T)


def hub(plain, rng):
    centre = rng.integers(plain.tree.order)
    return rng.normal(size=plain.tree.size) * ((plain.row == centre) | (plain.col == centre))


def scattered(plain, rng, count):
    column = np.zeros(plain.tree.size)
    column[rng.integers(len(column), size=count)] = rng.normal(size=count)
    return column


SHAPES = {
    "entry": lambda plain, rng: scattered(plain, rng, 1),
    "scattered": lambda plain, rng: scattered(plain, rng, 7),
    "sprinkled": lambda plain, rng: scattered(plain, rng, 150),
    "rank one": lambda plain, rng: on_clique(plain, rng, 1),
    "nearly rank one": lambda plain, rng: on_clique(plain, rng, 1) * rng.normal(1, 1e-7, plain.tree.size),
    "rank two": lambda plain, rng: on_clique(plain, rng, 2),
    "hub": hub,
    "two hubs": lambda plain, rng: hub(plain, rng) + hub(plain, rng),
    "identity": lambda plain, rng: plain.cone.identity(),
    "full": lambda plain, rng: rng.normal(size=plain.tree.size),
    "empty": lambda plain, rng: np.zeros(plain.tree.size),
}
shape_lists = st.lists(st.sampled_from(list(SHAPES)), min_size=1, max_size=25)


def constraints(plain, rng, shapes):
    return np.column_stack([SHAPES[shape](plain, rng) * 10.0 ** rng.integers(-3, 4) for shape in shapes])


def forced_share(plain, G, techniques, leading=None):
    """The share whose groups in each block go by techniques(count, is_dense), whatever they cost."""
    by_cost = Groups._choose

    def choose(groups, *arguments):
        order, _ = by_cost(groups, *arguments)
        blocks = zip(np.diff(groups.block_group), np.diff(groups.block_node) == 1, strict=True)
        chosen = np.array([technique for block in blocks for technique in techniques(*block)], np.intp)
        return order, np.where(arguments[-1] & (chosen != Technique.FACTORED), Technique.TERMS, chosen)

    with patch.object(Groups, "_choose", choose):
        return plain.cone.contribution(sparse.csc_array(G), leading)


def only(technique):
    """A product needs a dense block, so a chordal one takes the Hessian in its place."""
    elsewhere = Technique.HESSIAN if technique == Technique.PRODUCT else technique
    return lambda count, is_dense: [technique if is_dense else elsewhere] * count


@pytest.mark.parametrize(
    ("plain", "technique"),
    [
        pytest.param(name, technique, id=f"{name}-{technique.name}")
        for technique in Technique
        for name in (DENSE if technique == Technique.PRODUCT else DENSE + CHORDAL)
    ],
    indirect=["plain"],
)
@few
@given(generators, shape_lists)
def test_each_technique(plain, technique, rng, shapes):
    G = constraints(plain, rng, ["rank one", *shapes])
    contribution = forced_share(plain, G, only(technique))
    assert set(contribution.groups.technique) == {technique}
    check(plain, contribution, G, rng)


@pytest.mark.parametrize("plain", DENSE + CHORDAL, indirect=True)
@few
@given(generators, shape_lists)
def test_techniques_mixed_within_and_between_blocks(plain, rng, shapes):
    def mixed(count, is_dense):
        if rng.random() < 0.2:
            return [Technique.FACTORED] * count
        by_column = rng.choice([Technique.HESSIAN, Technique.PRODUCT][: 1 + is_dense], rng.integers(count + 1))
        return [*by_column, *[Technique.TERMS] * (count - len(by_column))]

    G = constraints(plain, rng, shapes)
    check(plain, forced_share(plain, G, mixed), G, rng)


@pytest.mark.parametrize("plain", [*DENSE, *CHORDAL, "long chordal"], indirect=True)
@few
@given(generators, shape_lists)
def test_techniques_chosen_by_cost(plain, rng, shapes):
    G = constraints(plain, rng, shapes)
    check(plain, plain.cone.contribution(sparse.csc_array(G)), G, rng)


@pytest.mark.parametrize("plain", ["dense blocks", "merged chordal", "long chordal"], indirect=True)
@pytest.mark.parametrize("shapes", [["entry"], ["rank one"], ["hub"], list(SHAPES)], ids=lambda names: names[-1])
def test_more_terms_than_one_batch(plain, shapes):
    rng = np.random.default_rng(0)
    G = constraints(plain, rng, np.resize(shapes, 700 // min(len(shapes), 7)))
    contribution = forced_share(plain, G, only(Technique.TERMS))
    assert np.diff(contribution.groups.terms.run_start).max() > max(128, contribution.groups.terms.batch)
    check(plain, contribution, G, rng, points=1)


@pytest.mark.parametrize("plain", [*VECTOR, *DENSE, *CHORDAL], indirect=True)
@pytest.mark.parametrize(("columns", "leading"), [(2, 1), (9, 2), (30, 11), (300, 170)])
def test_only_the_leading_columns(plain, columns, leading):
    rng, shape = np.random.default_rng(columns), (plain.cone.size, columns)
    if hasattr(plain.cone, "tree"):
        G = constraints(plain, rng, rng.choice(list(SHAPES), columns))
        shares = [forced_share(plain, G, only(technique), leading) for technique in Technique]
    else:
        G = rng.normal(size=shape) * (rng.random(shape) < 0.2)
        shares = [plain.cone.contribution(sparse.csc_array(G), leading)]
        shares[0].factored = False
    point = plain.random_point(rng)
    expected = G.T @ plain.hessian(point) @ G
    for contribution in [
        *shares,
        plain.cone.contribution(G, leading),
        plain.cone.contribution(sparse.csc_array(G), leading),
    ]:
        M = np.zeros(expected.shape, order="F")
        contribution.add_to(M[:, :leading], plain.cone.interior(point))
        assert not M[:, leading:].any()
        M[leading:, leading:] = np.tril(expected[leading:, leading:])
        assert_same_gram(folded(M), expected)


@pytest.mark.parametrize("plain", ["wide dense", "wide chordal"], indirect=True)
def test_cliques_too_wide_to_vectorise(plain):
    rng = np.random.default_rng(0)
    G, point = constraints(plain, rng, list(SHAPES)), plain.random_point(rng)
    Y = linalg.inv(plain.matrix(point))
    expected = G.T @ np.column_stack([plain.vector(Y @ plain.matrix(column) @ Y) for column in G.T])
    for contribution in [
        plain.cone.contribution(G),
        *(forced_share(plain, G, only(technique)) for technique in Technique),
    ]:
        M = np.zeros(expected.shape, order="F")
        contribution.add_to(M, plain.cone.interior(point))
        assert_same_gram(folded(M), expected)


@pytest.mark.parametrize(
    ("plain", "shapes", "technique"),
    [
        ("wide dense", ["entry"] * 50, Technique.TERMS),
        ("long chordal", ["entry"] * 50, Technique.TERMS),
        ("wide dense", ["sprinkled"] * 100, Technique.PRODUCT),
        ("long chordal", ["full"] * 2 + ["entry"] * 200, Technique.HESSIAN),
        ("long chordal", ["full"] * 50, Technique.FACTORED),
    ],
    indirect=["plain"],
)
def test_the_cost_model_finds_a_use_for_each_technique(plain, shapes, technique):
    G = constraints(plain, np.random.default_rng(0), shapes)
    groups = plain.cone.contribution(sparse.csc_array(G)).groups
    assert technique in groups.technique[groups.block_group[-2] :]
