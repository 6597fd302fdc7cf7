"""Every recursion against its dense formula, on random chordal patterns."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from chompack import ChordalMatrix, CliqueTree, Hessian, NotPositiveDefiniteError
from chompack._kernels.completion import count_completable


class Case:
    """A random embedding with a positive definite S and two symmetric U and V on it, dense and chordal."""

    def __init__(self, order, density, merge, seed):
        self.rng = np.random.default_rng(seed)
        self.tree = CliqueTree(sparse.random_array((order, order), density=density, rng=self.rng), merge=merge)
        row, col = self.tree.entries()
        self.mask = np.zeros((order, order), bool)
        self.mask[row, col] = self.mask[col, row] = True
        self.U, self.V, S = (self.symmetric() for _ in range(3))
        self.S = S + (0.5 - np.linalg.eigvalsh(S)[0]) * np.eye(order)
        self.inverse = np.linalg.inv(self.S)
        self.s, self.u, self.v = (ChordalMatrix(self.tree, M) for M in (self.S, self.U, self.V))
        self.x = ChordalMatrix(self.tree, self.inverse, project=True)

    def symmetric(self):
        M = self.rng.standard_normal(self.mask.shape)
        return (M + M.T) * self.mask


def cases(test):
    """Small trees of every shape, and large ones whose supernodes reach the BLAS."""
    drawn = st.builds(
        Case, st.integers(1, 45), st.sampled_from([0, 0.02, 0.06, 0.2, 1]), st.booleans(), st.integers(0, 999)
    )
    for large in (Case(330, 0.025, True, 0), Case(200, 0.02, False, 1), Case(131, 1, False, 2)):
        test = example(large)(test)
    return given(drawn)(test)


def check(matrix, expected):
    assert_allclose(matrix.to_scipy().toarray(), expected, atol=1e-9 * max(1, abs(expected).max()), rtol=0)


@cases
def test_entries_come_back_exactly(case):
    for given_part in (case.U, np.tril(case.U), sparse.coo_array(np.triu(case.U))):
        assert np.array_equal(ChordalMatrix(case.tree, given_part).to_scipy().toarray(), case.U)
    assert case.u.dot(case.v) == pytest.approx(np.sum(case.U * case.V))
    check((2 * case.u - case.v) / 4, (2 * case.U - case.V) / 4)


@cases
def test_cholesky(case):
    factor, order = case.s.cholesky(), case.tree.permutation
    assert_allclose(factor.to_scipy().toarray()[order], np.linalg.cholesky(case.S[np.ix_(order, order)]), atol=1e-10)
    check(factor.product(), case.S)
    assert factor.logdet() == pytest.approx(np.linalg.slogdet(case.S)[1])
    check(factor.projected_inverse(), case.inverse * case.mask)
    for shape in ((), (3,), (37,), (0,)):
        B = case.rng.standard_normal((len(order), *shape))
        assert_allclose(factor.solve(B), case.inverse @ B, atol=1e-10)


@cases
def test_completion_inverts_the_projected_inverse(case):
    check(case.x.completion().product(), case.S)
    assert_allclose(case.x.dense_completion(), case.inverse, atol=1e-10)
    check(Hessian(case.x.completion()).apply(case.u), case.inverse @ case.U @ case.inverse * case.mask)


@cases
def test_hessian_and_its_factors(case):
    H, u, v = Hessian(case.s.cholesky()), case.u, case.v
    check(H.apply(u), case.inverse @ case.U @ case.inverse * case.mask)
    check(H.solve(H.apply(u)), case.U)
    check(H.factor_inverse(H.factor(u)), case.U)
    check(H.factor_adjoint_inverse(H.factor_adjoint(u)), case.U)
    assert H.factor(u).dot(v) == pytest.approx(u.dot(H.factor_adjoint(v)), abs=1e-8)


@cases
def test_many_at_once_equal_one_at_a_time(case):
    H, columns = Hessian(case.s.cholesky()), case.rng.standard_normal((case.tree.size, 11))
    for method in (H.factor, H.apply, H.solve):
        expected = np.column_stack([method(column) for column in columns.T])
        for order in "CF":
            assert_allclose(method(np.asarray(columns, order=order)), expected, atol=1e-9)
    assert_allclose(H.factor([case.u, case.v])[1].vector, H.factor(case.v).vector, atol=1e-10)


@cases
def test_barrier_identities(case):
    order = case.tree.order
    value, gradient = case.s.barrier()
    conjugate, conjugate_gradient = (-gradient).completable_barrier()
    assert gradient.dot(case.s) == pytest.approx(-order)
    assert value + conjugate == pytest.approx(-order)
    check(conjugate_gradient, -case.S)
    assert_allclose(Hessian(case.s.cholesky()).apply(case.s).vector, -gradient.vector, atol=1e-10)
    slope = ((case.s + 1e-6 * case.u).barrier()[0] - (case.s - 1e-6 * case.u).barrier()[0]) / 2e-6
    assert slope == pytest.approx(gradient.dot(case.u), abs=1e-5)


@cases
def test_steps_and_eigenvalues(case):
    def step(D, M):
        least = linalg.eigvalsh(D, M)[0]
        return -1 / least if least < 0 else np.inf

    cliques = [np.ix_(clique, clique) for clique in case.tree.cliques()]
    assert case.s.longest_step(case.u) == pytest.approx(step(case.U, case.S), rel=1e-8)
    assert case.s.longest_step(case.s) == np.inf
    expected = min(step(case.U[clique], case.inverse[clique]) for clique in cliques)
    assert case.x.longest_completable_step(case.u) == pytest.approx(expected, rel=1e-8)
    assert case.u.least_eigenvalue() == pytest.approx(np.linalg.eigvalsh(case.U)[0], abs=1e-10)
    least = min(np.linalg.eigvalsh(case.U[clique])[0] for clique in cliques)
    assert case.u.least_clique_eigenvalue() == pytest.approx(least, abs=1e-10)
    identity = ChordalMatrix.identity(case.tree)
    assert (case.u + (1e-6 - least) * identity).is_completable()
    assert not (case.u - (1e-6 + least) * identity).is_completable()
    assert not (case.s - 0.500001 * identity).is_positive_definite()


def check_counted_steps(X, D):
    """Against a test at each step, and against the longest step, which comes from the cliques' eigenvalues."""
    longest = min(X.longest_completable_step(D), 1e3)
    for factors in ([], [0.5], [0.2, 0.9, 0.999], np.geomspace(0.011, 30, 33), [1.001, 2]):
        steps = longest * np.array(factors, float)
        expected = sum((X + step * D).is_completable() for step in steps)
        assert count_completable(X._layout, X.vector, D.vector, steps) == expected
        assert longest == 1e3 or expected == sum(steps < longest)


@cases
def test_the_steps_that_keep_a_matrix_completable_are_counted(case):
    check_counted_steps(case.x, case.u)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("width", [1, 3])
def test_counted_steps_on_an_arrow_whose_leaves_share_their_separator(seed, width):
    rng, mask = np.random.default_rng(seed), np.kron(np.eye(30), np.ones((width, width)))
    mask[-6:] = mask[:, -6:] = 1
    tree, (A, B) = CliqueTree(sparse.csc_array(mask), merge=False), rng.normal(size=(2, *mask.shape))
    check_counted_steps(*(ChordalMatrix(tree, M, project=True) for M in (A @ A.T, B + B.T)))


def path(x12, x23):
    matrix = np.array([[1, x12, 0], [x12, 1, x23], [0, x23, 1]])
    return ChordalMatrix(CliqueTree(matrix), matrix)


@pytest.mark.parametrize(("x12", "x23", "x13"), [(0.9, 0.6, 0.54), (1, -1, -1)])
def test_completion_of_a_path(x12, x23, x13):
    assert path(x12, x23).dense_completion()[0, 2] == pytest.approx(x13)


def test_low_rank_matrices_have_semidefinite_completions():
    case = Case(120, 0.03, False, 5)
    V = case.rng.standard_normal((120, 3))
    X = ChordalMatrix(case.tree, V @ V.T, project=True).dense_completion()
    assert_allclose(X * case.mask, V @ V.T * case.mask, atol=1e-13)
    assert np.linalg.eigvalsh(X)[0] > -1e-10


def test_failures_say_where():
    with pytest.raises(NotPositiveDefiniteError, match=r"clique \{1, 2\}"):
        path(0.5, 2).completion()
    with pytest.raises(NotPositiveDefiniteError, match="pivot of 2"):
        path(0.5, 2).cholesky()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones((3, 3)), "outside the tree's pattern"),
        (np.eye(4), "shape"),
        (np.eye(3) * 1j, "real numbers"),
        (np.diag([1, np.nan, 1]), r"entry \(1, 1\)"),
        (np.array([[1, 2, 0], [3, 1, 0], [0, 0, 1]]), "not symmetric"),
    ],
)
def test_bad_matrices_are_refused(matrix, message):
    with pytest.raises(ValueError, match=message):
        ChordalMatrix(path(1, 1).tree, matrix)


def test_matrices_of_two_trees_do_not_mix():
    first, second = path(0.1, 0.1), path(0.1, 0.1)
    for operation in (first.__add__, first.longest_step, Hessian(first.cholesky()).apply):
        with pytest.raises(ValueError, match="different clique trees"):
            operation(second)


@pytest.mark.parametrize(("own", "shared"), [(57, 60), (130, 9), (5, 200), (90, 530)])
def test_cliques_of_every_middle_size(own, shared):
    """Two cliques with these many indices of their own and in common, which the dense kernels take by halves."""
    order, rng = 2 * own + shared, np.random.default_rng(0)
    dense = rng.normal(size=(order, order))
    dense = dense + dense.T + 4 * order**0.5 * np.eye(order)
    dense[:own, -own:] = dense[-own:, :own] = 0
    S = ChordalMatrix(CliqueTree(sparse.csc_array(dense)), dense)
    L, b = S.cholesky(), rng.normal(size=order)
    assert_allclose(dense @ L.solve(b), b, atol=1e-11)
    assert_allclose(L.projected_inverse().to_scipy().toarray(), linalg.inv(dense) * (dense != 0), atol=1e-12)
    assert_allclose(L.projected_inverse().completion().product().vector, S.vector, atol=1e-9)
    dense[order - 2, order - 2] = -1
    with pytest.raises(NotPositiveDefiniteError, match=f"pivot of {order - 2}$"):
        ChordalMatrix(S.tree, dense).cholesky()


def test_a_damaged_sparse_matrix_is_refused():
    damaged, S = (
        sparse.csr_array(([1.0], [1], [0, 10**8, 1]), shape=(2, 2)),
        ChordalMatrix(CliqueTree(np.eye(2)), np.eye(2)),
    )
    for call in (lambda: ChordalMatrix(S.tree, damaged), lambda: S.cholesky().solve(damaged)):
        with pytest.raises(ValueError, match="damaged"):
            call()


def test_a_subnormal_matrix_has_a_completion():
    assert np.isfinite((path(1.0, -1.0) * 1e-320).dense_completion()).all()
