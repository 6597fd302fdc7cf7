"""Problems without an interior, built so that their chains and values are known.

Each is (C, A, b): minimise C.X subject to A[i].X = b[i], and maximise b'y subject to C - sum y[i] A[i] >= 0.
"""

import numpy as np
import pytest
from scipy import linalg

import smcp
from bench.planted import Planted
from bench.problems import catalogue
from smcp.builders import cone_program
from smcp.checking.chains import chain_holds
from smcp.presolve.chains import Chain

SEEDS = [None, 0, 2]


def unit(n, i, j):
    """Its inner product with X is X[i, j]."""
    E = np.zeros((n, n))
    E[i, j] = 1
    return (E + E.T) / 2


def staircase(links, last=0.0):
    """X[0, 0] = 0 and X[k, k] = X[k - 1, -1] clear one row after another. The last of those has the side `last`.

    The cost is X[-1, -1] = 1 less X[links - 1, -1] = 0, which a residual e lets grow to e^(2^-links).
    """
    n = links + 1
    A = [unit(n, 0, 0), *(unit(n, k, k) - unit(n, k - 1, -1) for k in range(1, links)), unit(n, -1, -1)]
    return unit(n, -1, -1) - unit(n, links - 1, -1), np.array(A), np.append(np.zeros(links - 1), [last, 1.0])


def with_a_gap():
    """X[0, 0] = 0 makes X[1, 1] = 1, the primal's value. The slack's zero corner makes the dual's 0."""
    return unit(3, 1, 1), np.array([unit(3, 0, 0), unit(3, 1, 1) + 2 * unit(3, 0, 2)]), np.array([0.0, 1.0])


def mixed(C, A, b):
    """The same problem, but the last constraint and a multiple of the second hide every semidefinite matrix."""
    T = np.eye(len(b))
    T[0, 1], T[:-1, -1] = 2, -1
    return C, np.tensordot(T, A, 1), T @ b


def sheared(C, A, b):
    """In the basis in which the first link's matrix is (e0 - e1)(e0 - e1)'."""
    V = np.eye(len(C))
    V[1, 0] = -1
    return V @ C @ V.T, V @ A @ V.T, b


def disguised(C, A, b, seed):
    """Indices and constraints are permuted and scaled, which keeps both values."""
    if seed is None:
        return C, A, b
    rng = np.random.default_rng(seed)
    V, T = (rng.permutation(np.diag(10 ** rng.uniform(-1.5, 1.5, n))) for n in (len(C), len(b)))
    T *= rng.choice([-1, 1], len(b))
    return V @ C @ V.T, np.tensordot(T, V @ A @ V.T, 1), T @ b


def on_the_slack_side(C, A, b):
    """The LMI in X's free parameters, and the constant that its objective lacks."""
    row, col = np.tril_indices(len(C))
    basis = np.array([unit(len(C), i, j) * (1 + (i != j)) for i, j in zip(row, col, strict=True)])
    M = np.tensordot(A, basis, ((1, 2), (1, 2)))
    basic = linalg.qr(M, pivoting=True)[2][: len(b)]
    free = np.delete(np.arange(len(basis)), basic)
    X = np.tensordot(linalg.solve(M[:, basic], b), basis[basic], 1)
    F = basis[free] - np.tensordot(linalg.solve(M[:, basic], M[:, free]).T, basis[basic], 1)
    return smcp.lmi(np.tensordot(F, C), -X, list(F)), np.vdot(C, X)


def standard(C, A, b):
    return smcp.standard_form(C, list(A), b)


def assert_feasible(X, A, b):
    assert abs(np.tensordot(A, X) - b).max() < 1e-6 * (1 + abs(b).max())
    assert linalg.eigvalsh(X)[0] > -1e-7


def assert_primal_value(result, value):
    assert result.primal_objective == pytest.approx(value, abs=1e-5)
    assert result.status == "optimal" or (result.status == "inaccurate" and "primal has no interior" in result.message)
    assert result.status != "optimal" or result.dual_objective == pytest.approx(value, abs=1e-5)


def assert_refutation(matrices, gains):
    """Each matrix is semidefinite on the null space of those before it, and only the last ray gains anything."""
    assert gains[:-1] == pytest.approx([0] * (len(gains) - 1), abs=1e-12)
    assert gains[-1] > 1e-6
    face = np.eye(len(matrices[0]))
    for M in matrices:
        values, vectors = np.linalg.eigh(face.T @ M @ face)
        assert (values > -1e-9 * abs(M).max()).all()
        face = face @ vectors[:, values < 1e-9 * abs(M).max()]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("links", [2, 6])
def test_a_chain_of_several_links_gives_the_true_value(capsys, links, seed):
    C, A, b = disguised(*staircase(links), seed)
    result = smcp.solve(standard(C, A, b), precision="double", verbose=True)
    assert_primal_value(result, 1)
    assert_feasible(result.completion(), A, b)
    assert np.vdot(C, result.completion()) == pytest.approx(1, abs=1e-5)
    assert f"the primal has no interior, by a chain of {links} reductions" in capsys.readouterr().err


def test_without_presolve_no_chain_is_sought_and_the_value_is_far_off(capsys):
    result = smcp.solve(standard(*staircase(6)), presolve=False, precision="double", verbose=True)
    assert "facial reduction" not in capsys.readouterr().err
    assert result.primal_objective < 0.9


@pytest.mark.parametrize("data", [mixed(*staircase(3)), mixed(*sheared(*staircase(3)))], ids=["diagonal", "dominant"])
def test_links_that_only_a_linear_program_finds(data):
    problem = standard(*data)
    assert not Chain(problem).extended().links
    chain = Chain(problem).extended(seconds=10)
    assert (chain.depth, chain.problem.cones.order) == (3, 1)
    assert chain_holds(problem, chain.links, infeasible=False)
    result = smcp.solve(problem)
    assert_primal_value(result, 1)
    assert_feasible(result.completion(), *data[1:])


@pytest.mark.parametrize(
    "data",
    [staircase(3), staircase(4), sheared(*staircase(3)), disguised(*staircase(3), 0)],
    ids=["diagonal", "past the iteration limit", "dominant", "disguised"],
)
def test_the_side_of_the_slack_is_reduced_too(data):
    problem, constant = on_the_slack_side(*data)
    result = smcp.solve(problem, precision="double")
    assert_primal_value(result, 1 - constant)
    assert_feasible(result.S.toarray(), *data[1:])


@pytest.mark.parametrize("seed", SEEDS)
def test_with_a_duality_gap_each_side_has_its_own_point_and_value(seed):
    C, A, b = disguised(*with_a_gap(), seed)
    result = smcp.solve(standard(C, A, b))
    assert result.status == "inaccurate"
    assert "duality gap" in result.message
    values = [result.primal_objective, np.vdot(C, result.completion()), result.dual_objective, b @ result.y]
    assert values == pytest.approx([1, 1, 0, 0], abs=1e-5)
    assert_feasible(result.completion(), A, b)
    assert linalg.eigvalsh(C - np.tensordot(result.y, A, 1))[0] > -1e-7
    assert result.dimacs[4] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("links", [2, 5])
def test_a_weakly_infeasible_matrix_is_refuted_by_a_chain_of_rays(links, seed):
    C, A, b = staircase(links, last=-1.0)
    C, A, b = disguised(C, A[:-1], b[:-1], seed)
    result = smcp.solve(standard(C, A, b))
    assert (result.status, len(result.chain)) == ("primal_infeasible", links)
    assert f"chain of {links} rays" in result.message
    assert_refutation([-np.tensordot(ray.y, A, 1) for ray in result.chain], [b @ ray.y for ray in result.chain])


def test_a_weakly_infeasible_inequality_is_refuted_by_a_chain_of_matrices():
    """[0 1; 1 x] comes as near to the cone as one likes."""
    F0, F = -2 * unit(2, 0, 1), unit(2, 1, 1)
    result = smcp.solve(smcp.lmi([0], F0, [F]))
    assert (result.status, len(result.chain)) == ("primal_infeasible", 2)
    rays = [ray.X.toarray() for ray in result.chain]
    assert [np.vdot(F, X) for X in rays] == pytest.approx([0, 0], abs=1e-12)
    assert_refutation(rays, [np.vdot(F0, X) for X in rays])


def test_a_problem_with_an_interior_is_left_alone(random_program, capsys):
    """The second is a staircase whose first step is a little above zero."""
    C, A, b = staircase(2)
    b[0] = 1e-4
    problems = smcp.builders.cone_program(*random_program("lsc").arguments[1:]), standard(C, A, b)
    for problem in problems:
        assert not Chain(problem).extended(seconds=10).links
        result = smcp.solve(problem, verbose=True)
        assert (result.status, result.message, result.chain) == ("optimal", "", ())
        assert "facial reduction" not in capsys.readouterr().err
    assert result.primal_objective == pytest.approx(1 - 1e-4**0.25, abs=1e-5)


def holds(F, c, links, infeasible=False, **others):
    """For a matrix sum x[i] F[i], after any rows G of other cones."""
    G, dims = others.pop("G", np.zeros((0, len(c)))), others.pop("dims", {}) | {"s": [len(F[0])]}
    G = np.vstack([G, -np.reshape(F, (len(c), -1)).T])
    problem = smcp.builders.cone_program(c, G, np.ones(len(G)), dims, **others)
    return chain_holds(problem, list(np.array(links, float)), infeasible)


def test_the_check_follows_a_chain_only_in_its_order():
    _, F, c = staircase(3)
    first, second, third, costly = np.eye(4)
    assert holds(F, c, [first, second, third])
    assert holds(F, c, [first, second - 5 * first])
    for wrong in ([second], [second, first], [first, third], [-first], [first, -second], [costly]):
        assert not holds(F, c, wrong)


def test_the_check_accepts_infeasibility_only_from_a_last_link_that_gains():
    _, F, c = staircase(2, last=-1.0)
    first, second, _ = np.eye(3)
    assert holds(F, c, [first, second], infeasible=True)
    assert not holds(F, c, [first, second], infeasible=False)
    for wrong in ([], [first], [second], [first, second, second]):
        assert not holds(F, c, wrong, infeasible=True)


@pytest.mark.parametrize(("excess", "expected"), [(0, True), (1e-9, False)])
def test_the_check_takes_only_rounding_for_zero(excess, expected):
    assert holds([[[1, 1 + excess], [1 + excess, 1]]], [0], [[1]]) == expected
    assert holds([unit(2, 0, 0)] * 2, [0.1 + 0.2 + excess, -0.3], [[1, 1]]) == expected


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ({"G": [[-1, 1]], "dims": {"l": 1}}, True),
        ({"G": [[1, 1]], "dims": {"l": 1}}, False),
        ({"G": [[0, 1], [1, 0]], "dims": {"q": [2]}}, False),
        ({"A": [[0, 1]], "b": [1]}, True),
        ({"A": [[1, 1]], "b": [1]}, False),
        ({"P": np.diag([0, 1])}, True),
        ({"P": np.eye(2)}, False),
    ],
)
def test_a_link_must_respect_the_other_rows_and_the_quadratic_term(others, expected):
    assert holds([unit(2, 0, 0), unit(2, 1, 1)], [0, 1], [[1, 0]], **others) == expected


@pytest.mark.parametrize(
    ("cones", "seed"),
    [("chordal", 20), ("chordal", 66), ("mixed", 76), ("dense", 210), ("dense", 758)],
    ids=["weight", "another weight", "weight among cones", "cost", "two costs"],
)
def test_a_link_does_not_rest_on_rounding_noise(cones, seed):
    case = Planted("no-interior", cones, seed)
    assert case.is_proved_by(case.solve(), tol=1e-7)


@pytest.mark.parametrize(("side", "expected"), [(-1e-3, True), (-1e-16, False)])
def test_the_check_takes_no_gain_from_a_cost_that_is_noise(side, expected):
    problem = smcp.standard_form(np.eye(2), [unit(2, 0, 0), unit(2, 1, 1)], [side, 1])
    link = np.array([-np.sign(problem.c[0]), 0])
    assert chain_holds(problem, [link], infeasible=True) == expected


def test_iterates_that_keep_growing_are_warned_of(shared_data):
    assert "still growing" in smcp.solve(smcp.read(shared_data / "sdplib" / "hinf1.dat-s")).message
    assert smcp.solve(smcp.read(shared_data / "sdplib" / "truss1.dat-s")).message == ""


ILL_POSED = [file for file in catalogue.files() if file.collection == "ill-posed"]


@pytest.mark.parametrize("file", [file for file in ILL_POSED if file.value], ids=lambda file: file.name)
def test_public_problems_have_their_listed_values(shared_data, file):
    result = smcp.solve(smcp.read(shared_data / file.file))
    if file.value == "dual_infeasible":
        assert result.status == "dual_infeasible"
    else:
        assert result.status in ("optimal", "inaccurate")
        assert result.dual_objective == pytest.approx(float(file.value), abs=1e-5)
        assert result.status != "optimal" or result.primal_objective == pytest.approx(float(file.value), abs=1e-5)


@pytest.mark.parametrize("file", [file for file in ILL_POSED if file.file.endswith(".mat")], ids=lambda file: file.name)
def test_public_problems_without_a_gap_are_optimal(shared_data, file):
    assert smcp.solve(smcp.read(shared_data / file.file)).status == "optimal"


@pytest.mark.parametrize("has_link", [False, True])
def test_the_interior_point_screen_rules_out_a_link_only_where_there_is_none(has_link):
    """The matrix of x1 + x2 is (e1 + e2)(e1 + e2)' with a link, and otherwise indefinite. Neither costs anything."""
    first = np.array([[1.0, 0, 1], [0, 0, 0], [1, 0, 0]])
    second = np.array([[0, 1 if has_link else 2, -1], [1 if has_link else 2, 1, 0], [-1, 0, 0]])
    problem = smcp.lmi([0, 0, 1], -np.eye(3), [first, second, np.eye(3)])
    found = []

    def is_feasible(program, _):
        found.append(smcp.solve(program).status == "optimal")
        return found[-1]

    assert len(Chain(problem).extended(10, is_feasible).links) == len(Chain(problem).extended(10).links) == has_link
    assert found == [not has_link]


def test_a_link_is_zero_in_the_second_order_cones():
    """x = (1, 0) would expose the block, but for an entry that is below the tolerance of the simplex method."""
    G = -np.array([[0, 0], [1e-9, 0], [0, 1], [1, 0], [0, 0], [0, 0], [0, 0]], float)
    problem = cone_program([0.0, 1], G, [1.0, 0, 0, 1, 0, 0, 1], {"q": [3], "s": [2]})
    assert Chain(problem).extended(seconds=10).links == ()
