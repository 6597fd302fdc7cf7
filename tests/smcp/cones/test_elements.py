"""Constraint matrices with a full diagonal on a few indices, which enter the Schur complement as sums of squares."""

import numpy as np
import pytest
from scipy import linalg, sparse

from smcp.cones.schur.techniques import Groups, Technique
from smcp.cones.schur.terms import Sums


def gram(rng, order, rank):
    V = rng.integers(1, 9, (order, rank)) * rng.choice([-1.0, 1.0], (order, rank))
    return V @ V.T


# For each, the matrix and its number of squares, or None if it is not to be a sum of squares.
ELEMENTS = {
    "bar": (lambda rng: gram(rng, 4, 1), 1),
    "plate": (lambda rng: gram(rng, 8, 5), 5),
    "negative": (lambda rng: -gram(rng, 6, 3), 3),
    "indefinite": (lambda rng: gram(rng, 6, 1) - np.diag([0, 0, 0, 0, 0, 300]), 2),
    "tridiagonal": (lambda rng: 2 * np.eye(7) - np.eye(7, k=1) - np.eye(7, k=-1), 7),
    "widest": (lambda rng: gram(rng, 24, 3), 3),
    "wider, of rank two": (lambda rng: gram(rng, 30, 2), 2),
    "wider, of rank three": (lambda rng: gram(rng, 30, 3), None),
    "without a safe pivot": (lambda rng: np.ones((4, 4)) - (1 - 1e-9) * np.eye(4), None),
}
ORDER = 75


def placed(rng, element):
    A, indices = np.zeros((ORDER, ORDER)), rng.choice(ORDER, len(element), replace=False)
    A[np.ix_(indices, indices)] = element
    return A


@pytest.fixture
def schur_by_terms(monkeypatch):
    by_cost = Groups._choose

    def choose(groups, *arguments):
        order, techniques = by_cost(groups, *arguments)
        return order, np.full_like(techniques, Technique.TERMS)

    def schur(plain, matrices, S):
        G, M = np.column_stack([plain.vector(A) for A in matrices]), np.zeros((len(matrices),) * 2, order="F")
        plain.cone.contribution(sparse.csc_array(G)).add_to(M, plain.cone.interior(plain.vector(S)))
        return M + M.T - np.diag(M.diagonal())

    monkeypatch.setattr(Groups, "_choose", choose)
    return schur


@pytest.mark.parametrize("name", ELEMENTS)
def test_the_terms_add_up_to_the_matrix_and_are_squares_where_that_is_stable(name):
    rng, (element, squares) = np.random.default_rng(0), ELEMENTS[name]
    A = placed(rng, element(rng))
    col, row = map(np.ascontiguousarray, np.nonzero(np.triu(A)))
    sums = Sums(ORDER, np.array([0, len(row)]), row, col, A[row, col] * np.where(row == col, 1, np.sqrt(2)))
    start, index, value = sums.vectors
    vectors = np.vstack([np.eye(ORDER), sparse.csr_array((value, index, start), (len(start) - 1, ORDER)).toarray()])
    half = vectors[sums.a].T * sums.weight @ vectors[sums.b]
    assert abs(half + half.T - A).max() < 1e-14 * abs(A).max()
    assert (len(sums.a) if (sums.a == sums.b).all() else None) == squares


@pytest.mark.parametrize("plain", ["wide dense"], indirect=True)
def test_the_schur_complement_of_elements_is_the_dense_formula(plain, schur_by_terms):
    rng = np.random.default_rng(0)
    matrices = [linalg.block_diag(np.zeros((2, 2)), placed(rng, make(rng))) for make, _ in [*ELEMENTS.values()] * 3]
    S = plain.matrix(plain.random_point(rng))
    products = np.array([linalg.solve(S, A) for A in matrices])
    expected = np.einsum("aij,bji->ab", products, products)
    lengths = np.sqrt(expected.diagonal())
    assert (abs(schur_by_terms(plain, matrices, S) - expected) < 1e-11 * np.outer(lengths, lengths)).all()


@pytest.mark.parametrize("plain", ["dense"], indirect=True)
def test_nothing_cancels_where_the_inverse_is_large_along_the_null_space(plain, schur_by_terms):
    """The elements annihilate the vector of ones, along which S is 1e-7. Off it, S is the identity."""
    rng, matrices = np.random.default_rng(0), []
    for first in range(3):
        V = np.zeros((7, 3))
        V[first : first + 5] = np.diff(np.pad(rng.integers(-9, 9, (4, 3)), ((1, 1), (0, 0))), axis=0)
        matrices.append(V @ V.T)
    expected = np.einsum("aij,bji->ab", matrices, matrices)
    np.testing.assert_allclose(schur_by_terms(plain, matrices, np.eye(7) - (1 - 1e-7) / 7), expected, rtol=1e-7)
