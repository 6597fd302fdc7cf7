"""The three support vector machines."""

import numpy as np
import pytest

import smcp
from smcp.models import lasso, multiclass_svm, robust_svm, svm


def clouds(rng, N, n, classes=2):
    labels = np.arange(N) % classes
    return rng.normal(size=(N, n)) + rng.normal(size=(classes, n))[labels], labels


@pytest.mark.parametrize("C", [0.01, 10])
@pytest.mark.parametrize("shape", [(50, 4), (12, 30)])
def test_svm_agrees_with_clarabel(shape, C, rng, cp, least):
    X, labels = clouds(rng, *shape)
    d, w, b = 2 * labels - 1, cp.Variable(shape[1]), cp.Variable()
    expected = least(cp.sum_squares(w) / 2 + C * cp.sum(cp.pos(1 - cp.multiply(d, X @ w + b))))
    linear, kernel = svm(X, labels, C), svm(X @ X.T, labels, C, kernel="precomputed")
    for machine in (linear, kernel):
        assert (machine.status, machine.objective) == ("optimal", expected)
        assert X.T @ machine.u == pytest.approx(w.value, abs=1e-3)
    assert linear.w == pytest.approx(w.value, abs=1e-3)
    assert kernel.w is None


@pytest.mark.parametrize(("kernel", "N"), [("linear", 400), ("precomputed", 400), ("precomputed", 1000)])
def test_svm_agrees_with_scikit_learn(kernel, N, digits):
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.svm import SVC

    X, labels = digits[0][: N + 300], np.where(digits[1][: N + 300] % 2, "odd", "even")
    X = X if kernel == "linear" else rbf_kernel(X, X[:N], gamma=0.1)
    ours, theirs = svm(X[:N], labels[:N], 2, kernel, tol=1e-9), SVC(C=2, kernel=kernel, tol=1e-8)
    theirs.fit(X[:N], labels[:N])
    assert ours.decision_function(X[N:]) == pytest.approx(theirs.decision_function(X[N:]), abs=1e-3)
    assert np.array_equal(ours.predict(X[N:]), theirs.predict(X[N:]))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_machines_in_other_units(unit, rng):
    (X, labels), S = clouds(rng, 40, 3), 0.1 * np.eye(3)
    for train in (svm, multiclass_svm, lambda X, labels, C: robust_svm(X, labels, [S / np.sqrt(C)], C=C)):
        machine = train(unit * X, labels, unit**-2)
        assert machine.status == "optimal"
        assert machine.w * unit == pytest.approx(train(X, labels, 1).w, abs=1e-5)
    assert svm(X + 1e6, labels).w == pytest.approx(svm(X, labels).w, abs=1e-5)


@pytest.mark.parametrize("shape", [(45, 3), (12, 20)])
def test_multiclass_agrees_with_the_papers_dual(shape, rng, cp, least):
    X, labels = clouds(rng, *shape, classes=4)
    E, U = np.eye(4)[labels], cp.Variable((len(X), 4))
    dual = least(cp.sum_squares(X.T @ U) / 2 - cp.sum(cp.multiply(E, U)), [U <= 0.7 * E, cp.sum(U, axis=1) == 0])
    for data, kernel in ((X, "linear"), (X @ X.T, "precomputed")):
        machine = multiclass_svm(data, labels, 0.7, kernel)
        assert (machine.status, -machine.objective) == ("optimal", dual)
        assert X.T @ machine.u == pytest.approx(X.T @ U.value, abs=1e-3)
        assert machine.decision_function(data) == pytest.approx(X @ X.T @ U.value, abs=1e-2)


def test_multiclass_agrees_with_scikit_learn(digits):
    from sklearn.svm import LinearSVC

    X, labels = digits[0][:500], digits[1][:500]
    theirs = LinearSVC(C=0.1, multi_class="crammer_singer", fit_intercept=False, tol=1e-6, random_state=0)
    ours = multiclass_svm(X, labels, 0.1, tol=1e-9)
    assert pytest.approx(theirs.fit(X, labels).coef_, abs=1e-4) == ours.w.T
    assert np.array_equal(ours.predict(digits[0]), theirs.predict(digits[0]))


@pytest.mark.parametrize(("t", "k", "grouped"), [(1, 4, False), (3, 4, True), (30, 1, False), (40, 2, True)])
def test_robust_agrees_with_clarabel(t, k, grouped, rng, cp, least):
    (X, labels), S = clouds(rng, 30, 4), 0.2 * rng.normal(size=(t, k, 4))
    groups, w, b = rng.integers(t, size=30) if grouped else np.arange(30) % t, cp.Variable(4), cp.Variable()
    doubts = cp.norm(cp.reshape(S.reshape(-1, 4) @ w, (t, k), order="C"), axis=1)[groups]
    losses = cp.pos(1 - cp.multiply(2 * labels - 1, X @ w + b) + doubts)
    machine = robust_svm(X, labels, S, groups if grouped else None, C=3)
    assert (machine.status, machine.objective) == ("optimal", least(cp.sum_squares(w) / 2 + 3 * cp.sum(losses)))
    assert machine.w == pytest.approx(w.value, abs=1e-3)


def test_robust_without_uncertainty_is_the_plain_machine(digits):
    X, labels = digits[0][:300], digits[1][:300] < 5
    plain, robust = svm(X, labels), robust_svm(X, labels, [np.zeros((1, 64))])
    assert robust.objective == pytest.approx(plain.objective, rel=1e-6)
    assert np.array_equal(robust.predict(X), plain.predict(X))


def test_long_vectors(rng):
    """NumPy overwrites what it takes for a temporary, but only if that is large."""
    X, labels = clouds(rng, 33_000, 1)
    assert svm(X, labels, max_iterations=1).iterations == 1
    assert robust_svm(X, labels, [[[0.1]]], max_iterations=1).iterations == 1
    assert lasso(X, labels).u == pytest.approx((X[:, 0] @ labels - np.sign(X[:, 0] @ labels)) / np.sum(X**2), rel=1e-4)


I2, I3 = np.eye(2), np.eye(3)


@pytest.mark.parametrize("kernel", ["linear", "precomputed"])
def test_a_hard_margin_does_not_magnify_rounding(kernel, rng):
    """Two classes share the binary machine's w as -w/2 and w/2, and mirrored examples need no intercept."""
    X = rng.normal(size=(10, 3))
    X = np.vstack([X, -X])
    found = multiclass_svm(X if kernel == "linear" else X @ X.T, X[:, 0] > 0, 1e12, kernel)
    assert (found.status, found.objective) == ("optimal", pytest.approx(svm(X, X[:, 0] > 0, 1e4).objective / 2))


@pytest.mark.parametrize(
    ("train", "cause"),
    [
        (lambda: svm(I2, ["a", "a"]), "one class only, 'a'"),
        (lambda: multiclass_svm(I2, [3, 3]), "one class only, 3"),
        (lambda: robust_svm(I2, [1, 1], [I2]), "one class only"),
        (lambda: svm(I3, [0, 1, 2]), "3 classes, but must have two"),
        (lambda: svm(I3, [0, 1]), r"labels has shape \(2,\), but X has 3 rows"),
        (lambda: svm(I2, [0, np.nan]), "labels contains NaN"),
        (lambda: svm(I2, np.ma.array([0, 1], mask=[0, 1])), "labels has masked entries"),
        (lambda: svm(I2, [0, None]), "labels must be a vector of numbers"),
        (lambda: svm(I2, [0, 1], C=-1), "C must be a positive number"),
        (lambda: svm(I2, [0, 1], kernel="rbf"), "kernel must be 'linear'"),
        (lambda: svm(np.ones((2, 3)), [0, 1], kernel="precomputed"), "kernel matrix X must be square"),
        (lambda: svm([[1, 1], [0, 1]], [0, 1], kernel="precomputed"), "not symmetric"),
        (lambda: svm([[1, 2], [2, 1]], [0, 1], kernel="precomputed"), "not positive semidefinite"),
        (lambda: svm(I2, [0, 1]).predict(I3), "X has 3 columns, but must have 2: one for each feature"),
        (lambda: robust_svm(I2, [0, 1], []), "S is empty"),
        (lambda: robust_svm(I2, [0, 1], [I3]), r"S\[0\] has 3 columns, but X has 2"),
        (lambda: robust_svm(I2, [0, 1], [I2, I2[:1]]), r"S\[1\] has shape \(1, 2\)"),
        (lambda: robust_svm(I3, [0, 1, 1], [I3, I3]), "groups must say which"),
        (lambda: robust_svm(I2, [0, 1], [I2], [0, 1]), "groups must hold whole numbers from 0 to 0"),
    ],
)
def test_bad_input(train, cause):
    with pytest.raises(smcp.InputError, match=cause):
        train()
