import time
import tracemalloc

import numpy as np
import pytest
from scipy import io, sparse

from smcp import InputError
from smcp.models import graphical_lasso
from smcp.models.covariance import dual_ascent, newton, search
from smcp.models.covariance._kernels import rounded
from smcp.runtime import parallel


def covariance(X):
    return np.atleast_2d(np.cov(X.T, bias=True))


def clustered(groups, size, count):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(count, groups)), size, axis=1) + 0.4 * rng.normal(size=(count, groups * size))
    return X / X.std(axis=0)


@pytest.fixture(params=["as chosen", "sweeps", "no dense start", "no bytes"])
def route(request, monkeypatch):
    if request.param == "sweeps":
        monkeypatch.setattr(search, "LONGEST_LIST", 0)
    if request.param == "no dense start":
        monkeypatch.setattr(dual_ascent, "is_affordable", lambda order: False)
    if request.param == "no bytes":
        monkeypatch.setattr(rounded, "applies", lambda length: False)


@pytest.mark.parametrize(("graph", "weight"), [("chain", 0.3), ("grid", 0.25), ("random", 0.25), ("grid", 0.14)])
def test_fewer_samples_than_variables(graph, weight, route, draw, check):
    X = draw(graph, 300, 201) + 5
    check(graphical_lasso(samples=X, weight=weight), covariance(X), weight)


@pytest.mark.parametrize("weight", [0.4, 0.08])
def test_strong_correlations(weight, route, check):
    S = covariance(clustered(8, 12, 40))
    check(graphical_lasso(S, weight), S, weight)


def test_scikit_learn_agrees(draw):
    peer = pytest.importorskip("sklearn.covariance")
    X = draw("random", 40, 100) * np.linspace(1, 2, 40)
    theirs = peer.GraphicalLasso(0.2, tol=1e-10, enet_tol=1e-12, max_iter=1000).fit(X).precision_
    ours = graphical_lasso(samples=X, weight=0.2).inverse_covariance.toarray()
    assert np.allclose(ours, theirs, atol=1e-6)
    assert np.array_equal(ours != 0, theirs != 0)


def test_an_entry_with_no_correlation_is_found_by_the_inverse(check):
    S = np.eye(300)
    S[0, 150] = S[150, 0] = S[150, 299] = S[299, 150] = 0.7
    solution = graphical_lasso(S, 0.1)
    check(solution, S, 0.1)
    assert solution.inverse_covariance[0, 299] > 0


def test_the_units_do_not_matter(route, draw, check):
    X = draw("grid", 200, 150)
    units = 10 ** np.random.default_rng(0).uniform(-8, 8, 200)
    weights = 0.3 * np.outer(units, units)
    plain = graphical_lasso(samples=X, weight=0.3).inverse_covariance.toarray()
    for data in {"samples": X * units}, {"covariance": covariance(X * units)}:
        solution = graphical_lasso(weight=weights, **data)
        check(solution, covariance(X * units), weights)
        assert np.allclose(solution.inverse_covariance.toarray() * np.outer(units, units), plain, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_one_weight_for_unequal_variances(unit, draw, check):
    X = draw("chain", 200, 150) * unit * np.geomspace(0.3, 3, 200)
    check(graphical_lasso(samples=X, weight=0.6 * unit**2), covariance(X), 0.6 * unit**2)


def test_weights_of_zero_and_infinity(route, draw, check):
    X = draw("chain", 120, 60)
    weights = np.full((120, 120), 0.2)
    weights[3, 4] = weights[4, 3] = np.inf
    weights[0, 90] = weights[90, 0] = 0
    solution = graphical_lasso(samples=X, weight=weights)
    check(solution, covariance(X), weights)
    assert solution.inverse_covariance[3, 4] == 0 != solution.inverse_covariance[0, 90]


def test_no_weight_gives_the_inverse_or_a_certificate(draw):
    S = covariance(draw("chain", 30, 100))
    assert np.allclose(graphical_lasso(S, 0).inverse_covariance.toarray(), np.linalg.inv(S), atol=1e-5)
    S = covariance(draw("chain", 30, 20))
    solution = graphical_lasso(S, 0)
    assert solution.status == "dual_infeasible"
    Z = solution.certificate.toarray()
    assert np.trace(Z) == pytest.approx(1)
    assert np.linalg.eigvalsh(Z)[0] > -1e-14
    assert np.sum(S * Z) <= 1e-10


@pytest.mark.parametrize("order", [1, 2, 3, 65])
@pytest.mark.parametrize("weight", [0.01, 5])
def test_tiny_problems_and_two_samples(order, weight, check):
    X = np.random.default_rng(order).normal(size=(2, order))
    check(graphical_lasso(samples=X, weight=weight), covariance(X), weight)


def test_a_path_keeps_its_order_and_reads_the_data_once(draw, check, monkeypatch):
    X = draw("grid", 400, 300)
    weights = [0.24, 0.9, 0.2, 0.22, 0.22]
    readings = []
    read = search._approaching
    monkeypatch.setattr(search, "_approaching", lambda *arguments: readings.append(1) or read(*arguments))
    path = graphical_lasso(samples=X, weight=weights)
    for solution, weight in zip(path, weights, strict=True):
        check(solution, covariance(X), weight)
    assert len(readings) == 1
    assert path[4].iterations == 0


def test_a_path_into_the_dense(route, draw, check):
    S = covariance(draw("random", 80, 60))
    weights = [0.4, 0.2, 0.1, 0.03]
    for solution, weight in zip(graphical_lasso(S, weights), weights, strict=True):
        check(solution, S, weight)


def test_samples_need_no_square_array(draw):
    X = draw("chain", 6000, 200)
    tracemalloc.start()
    solution = graphical_lasso(samples=X, weight=0.42)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.status == "optimal"
    assert peak < 2 * 6000**2


def test_gene_expression(shared_data, check):
    S = io.loadmat(shared_data / "covariance" / "ER.mat")["S"]
    for solution, weight in zip(graphical_lasso(S, [0.5, 0.2]), [0.5, 0.2], strict=True):
        check(solution, S, weight)


def test_other_forms_of_data(draw, check):
    X = draw("chain", 50, 30)
    for form in np.asfortranarray(X), np.repeat(X, 2, axis=1)[:, ::2], sparse.csr_array(X), X.tolist():
        check(graphical_lasso(samples=form, weight=0.3), covariance(X), 0.3)
    single = covariance(X).astype(np.float32)  # whose rounding has made it indefinite
    check(graphical_lasso(single, 0.3), single.astype(float), 0.3)


def test_a_table(draw, check):
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame(draw("chain", 4, 30), columns=list("abcd"))
    check(graphical_lasso(samples=table, weight=0.1), covariance(table.to_numpy()), 0.1)
    check(graphical_lasso(table.cov(), 0.1), table.cov().to_numpy(), 0.1)
    for column, cause in (0.1, "is constant"), ("text", "has the type"), (pandas.array([None] * 30, "Int64"), "NaN"):
        with pytest.raises(InputError, match=f"column 'c' of samples.* {cause}"):
            graphical_lasso(samples=table.assign(c=column), weight=0.1)


class TestControl:
    @pytest.fixture
    def X(self, draw):
        return draw("chain", 400, 500)

    def test_the_log_and_the_callback(self, X, capsys):
        seen = []
        solution = graphical_lasso(samples=3 * X, weight=2, verbose=True, callback=seen.append)
        assert [progress.iteration for progress in seen] == list(range(solution.iterations + 1))
        assert seen[-1].primal_objective == solution.objective
        assert str(seen[-1]) in capsys.readouterr().err

    @pytest.mark.parametrize(
        ("settings", "status", "iterations"),
        [
            ({"max_iterations": 0}, "iteration_limit", 0),
            ({"max_iterations": 1}, "iteration_limit", 1),
            ({"time_limit": 0}, "time_limit", 0),
            ({"callback": lambda progress: progress.iteration == 1}, "interrupted", 1),
        ],
    )
    def test_limits(self, X, settings, status, iterations):
        solution = graphical_lasso(samples=X, weight=0.2, **settings)
        assert (solution.status, solution.iterations) == (status, iterations)
        assert solution.error > 1e-7
        assert np.linalg.eigvalsh(solution.inverse_covariance.toarray())[0] > 0

    def test_ctrl_c_ends_the_whole_path(self, X, monkeypatch):
        def interrupt(*arguments):
            raise KeyboardInterrupt

        monkeypatch.setattr(newton, "step", interrupt)
        path = graphical_lasso(samples=X, weight=[2, 0.3, 0.2])
        assert [solution.status for solution in path] == ["optimal", "interrupted", "interrupted"]

    @pytest.mark.parametrize("weight", [0.2, 0.1])
    def test_an_impossible_tolerance_stalls(self, X, weight):
        seen = []
        solution = graphical_lasso(samples=X[:, :200], weight=weight, tol=1e-20, callback=seen.append)
        assert solution.status == "inaccurate"
        assert solution.error < 1e-12
        assert sum(not progress.phase for progress in seen) < 50


class TestDensePhase:
    WEIGHT = 0.03

    @pytest.fixture
    def S(self):
        return covariance(clustered(8, 12, 40))

    @pytest.fixture
    def seen(self, S):
        seen = []
        graphical_lasso(S, self.WEIGHT, callback=seen.append)
        return seen

    @pytest.fixture
    def late(self, seen):
        """A sweep that has a K of its own, and is far from the last."""
        return [progress for progress in seen if progress.phase == "dense sweep" and progress.step][2]

    def test_each_sweep_is_an_iteration_in_the_log(self, S, seen, late, capsys):
        solution = graphical_lasso(S, self.WEIGHT, verbose=True)
        assert [progress.iteration for progress in seen] == list(range(solution.iterations + 1))
        assert seen[-1].primal_objective == solution.objective == graphical_lasso(S, self.WEIGHT).objective
        assert f"{late.iteration:4d} {late.primal_objective:16.8e}" in capsys.readouterr().err

    def test_a_stop_keeps_the_sweeps(self, S, late):
        def interrupt(progress):
            if progress.iteration == late.iteration:
                raise KeyboardInterrupt

        for settings, status in [
            ({"callback": lambda progress: progress.iteration == late.iteration}, "interrupted"),
            ({"callback": interrupt}, "interrupted"),
            ({"max_iterations": late.iteration}, "iteration_limit"),
        ]:
            solution = graphical_lasso(S, self.WEIGHT, **settings)
            assert (solution.status, solution.iterations) == (status, late.iteration)
            assert solution.objective == pytest.approx(late.primal_objective, rel=1e-11)

    def test_the_time_limit_keeps_the_sweeps(self, S, late, monkeypatch):
        later = time.perf_counter() + 1e4

        def wait(progress):
            if progress.iteration == late.iteration:
                monkeypatch.setattr(time, "perf_counter", lambda: later)

        solution = graphical_lasso(S, self.WEIGHT, time_limit=1e3, callback=wait)
        assert (solution.status, solution.iterations) == ("time_limit", late.iteration)
        assert solution.objective == pytest.approx(late.primal_objective, rel=1e-11)

    def test_the_clock_is_read_within_a_band_of_long_columns(self):
        R = covariance(clustered(20, 30, 700))
        regressions = dual_ascent.Regressions(R.copy(), np.zeros_like(R))
        variances = np.full(len(R), np.nan)
        with parallel.team(1, deadline=0), pytest.raises(TimeoutError):
            regressions.update(0, R[:64], np.zeros((64, len(R))), 1e-10, variances)
        assert np.isnan(variances[3:]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"samples": [[1, np.nan], [2, 3]]}, "column 1 of samples contains NaN, in row 0"),
        ({"samples": [[1, 2], [np.inf, 3]]}, "column 0 of samples contains infinity"),
        ({"samples": [[0.1, 1], [0.1, 2], [0.1, 4]]}, "column 0 of samples is constant"),
        ({"samples": [[1e200, 1], [0, 2]]}, "change its units"),
        ({"samples": [[1, 2]]}, "at least two"),
        ({"samples": np.empty((0, 3))}, "empty"),
        ({"covariance": [[1, np.nan], [np.nan, 1]]}, "contains NaN"),
        ({"covariance": [[1, 0], [0, 0]]}, "variable 1 is constant"),
        ({"covariance": [[1, 0], [0, -1]]}, "negative variance"),
        ({"covariance": [[1e12, 0], [1, 1e-6]]}, "not symmetric"),
        ({"covariance": [[1e12, 2], [2, 1e-12]]}, "not positive semidefinite"),
        ({"covariance": np.ones((3, 2))}, "samples="),
        ({}, "give covariance or samples"),
        ({"covariance": np.eye(2), "samples": np.eye(2)}, "not both"),
        ({"covariance": np.eye(2), "weight": None}, "weight is missing"),
        ({"covariance": np.eye(2), "weight": -1}, "must not be negative"),
        ({"covariance": np.eye(2), "weight": [1, np.nan]}, "weight contains NaN"),
        ({"covariance": np.eye(2), "weight": np.inf}, "weight is infinite"),
        ({"covariance": np.eye(2), "weight": np.ones((3, 3))}, "there are 2 variables"),
        ({"covariance": np.eye(2), "weight": [[0, 1], [2, 0]]}, "weight is not symmetric"),
        ({"covariance": np.eye(2), "tol": 0}, "tol must be"),
    ],
)
def test_an_error_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        graphical_lasso(**({"weight": 0.1} | arguments))


@pytest.mark.parametrize("count", [3, 10])
def test_weights_that_are_tiny_beside_some_variances(count, check):
    """K's entries then reach 1e5 times the reciprocals of the variances."""
    rng = np.random.default_rng(25)
    X = np.cumsum(rng.normal(size=(count, 50)), axis=1)
    X *= np.geomspace(0.01, 100, 50) / X.std(axis=0)
    seen = []
    solution = graphical_lasso(samples=X, weight=0.1, callback=seen.append)
    assert sum(not progress.phase for progress in seen) < 20
    check(solution, covariance(X), 0.1)
