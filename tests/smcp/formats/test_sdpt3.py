import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag

import smcp

BLK = [("s", [3, 1, 2]), ("q", [3, 2]), ("l", [2]), ("s", [4]), ("u", [2]), ("l", [1]), ("q", [4])]
M = 7


def cells(rows):
    array = np.empty((len(rows), len(rows[0])), object)
    for p, k in np.ndindex(array.shape):
        array[p, k] = rows[p][k]
    return array


def svec(blocks):
    return [B[i, j] * (1 if i == j else np.sqrt(2)) for B in blocks for j in range(len(B)) for i in range(j + 1)]


def random_pieces(rng, kind, sizes):
    """One row of blk's share of the cost or of a constraint: a symmetric matrix or a vector for each size."""
    pieces = [rng.standard_normal((n, n) if kind == "s" else n) for n in sizes]
    return [(piece + piece.T) * (abs(piece + piece.T) > 0.5) for piece in pieces]


def whole(kind, pieces):
    return sparse.csc_array(block_diag(*pieces) if kind == "s" else np.concatenate(pieces)[:, None])


@pytest.mark.parametrize("storage", ["sparse", "dense", "transposed", "a cell for each constraint"])
def test_the_same_problem_as_in_sedumis_form(read_variables, storage):
    rng = np.random.default_rng(0)
    data = [(kind, [random_pieces(rng, kind, sizes) for _ in range(M + 1)]) for kind, sizes in BLK]
    b = rng.standard_normal(M)
    by_kind = [columns for wanted in "ulqs" for kind, columns in data if kind == wanted]
    stacked = np.vstack([np.transpose([np.concatenate(each, axis=None) for each in columns]) for columns in by_kind])
    K = {"f": 2, "l": 3, "q": [3, 2, 4], "s": [3, 1, 2, 4]}
    expected = read_variables({"At": stacked[:, 1:], "b": b, "c": stacked[:, 0], "K": K})

    C = [whole(kind, columns[0]) for kind, columns in data]
    packed = [np.transpose([(svec if kind == "s" else np.hstack)(each) for each in A[1:]]) for kind, A in data]
    variables = {
        "sparse": {"At": cells([[sparse.csc_array(At)] for At in packed])},
        "dense": {"At": cells([packed]), "C": cells([[each.toarray().T for each in C]])},
        "transposed": {"A": cells([[At.T] for At in packed])},
        "a cell for each constraint": {"A": cells([[whole(kind, each) for each in A[1:]] for kind, A in data])},
    }[storage]
    problem = read_variables({"blk": cells(BLK), "C": cells([C]).T, "b": b} | variables)
    assert (repr(problem), problem.standard) == (repr(expected), True)
    for name in "second_order", "semidefinite", "row", "col":
        np.testing.assert_array_equal(getattr(problem.cones, name), getattr(expected.cones, name))
    for name in "chb":
        np.testing.assert_array_equal(getattr(problem, name), getattr(expected, name))
    for name in "GA":
        np.testing.assert_allclose(getattr(problem, name).toarray(), getattr(expected, name).toarray(), rtol=1e-15)


# min trace X s.t. 2 X12 = 6
SMALL = {"blk": cells([["s", 2]]), "At": cells([[[[0], [np.sqrt(2)], [0]]]]), "C": cells([[np.eye(2)]]), "b": 6}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"At": [[0], [np.sqrt(2)], [0]], "C": np.eye(2)},
        {"At": cells([[[[0, 1], [1, 0]]]])},
        {"blk": cells([["s", 2], ["l", 3]]), "At": cells([[SMALL["At"][0, 0], []]]), "C": cells([[np.eye(2), []]])},
    ],
    ids=["plain", "without cells", "the matrix itself", "an empty block"],
)
def test_a_known_value(read_variables, changes):
    assert smcp.solve(read_variables(SMALL | changes)).primal_objective == pytest.approx(6, abs=1e-5)


@pytest.mark.parametrize("storage", ["svec", "sparse svec", "transposed", "a cell for each constraint"])
def test_complex_data_is_hermitian(read_variables, storage):
    """The data is made from the solution X = v v', y, and a slack that is orthogonal to X."""
    rng = np.random.default_rng(1)
    squares = rng.standard_normal((6, 3, 3)) + 1j * rng.standard_normal((6, 3, 3))
    A = [np.eye(3), *(square + square.conj().T for square in squares)]
    v = np.array([1, 2j, 1 - 1j])
    X = np.outer(v, v.conj())
    y = rng.standard_normal(7)
    b = np.array([np.trace(each @ X) for each in A])
    C = np.eye(3) - X / 7 + np.tensordot(y, A, 1)
    packed = np.transpose([svec([each]) for each in A])
    row = {
        "svec": [packed],
        "sparse svec": [sparse.csc_array(packed)],
        "transposed": [packed.conj().T],
        "a cell for each constraint": A,
    }[storage]
    At = [row, [np.zeros((0, 0))] * len(row)]
    variables = {"blk": cells([["s", 3], ["l", 1]]), "At": cells(At), "C": cells([[C], [1]]), "b": b}
    result = smcp.solve(read_variables(variables), tol=1e-9)
    assert result.primal_objective == pytest.approx(b.real @ y)
    assert result.x == pytest.approx(np.r_[0, X.ravel("F")], abs=1e-3)


def test_the_imaginary_part_of_b_is_ignored_with_a_warning(read_variables):
    with pytest.warns(UserWarning, match="b is complex"):
        assert smcp.solve(read_variables(SMALL | {"b": 6 + 1j})).primal_objective == pytest.approx(6, abs=1e-5)


def test_no_sparse_array_is_made_for_a_cell(read_variables, tmp_path, monkeypatch):
    count = 200
    At = cells([[sparse.csc_array([[k], [0.0], [k]])] for k in range(1, count + 1)])
    C = cells([[sparse.csc_array(k * np.eye(2))] for k in range(count)])
    read_variables({"blk": cells([["s", 2]] * count), "At": At, "C": C, "b": 1})
    made = []
    construct = sparse.coo_array.__init__

    def counted(*arguments, **options):
        made.append(1)
        construct(*arguments, **options)

    monkeypatch.setattr(sparse.coo_array, "__init__", counted)
    assert smcp.read(tmp_path / "problem.mat").G.data.tolist() == np.repeat(np.arange(1, count + 1), 2).tolist()
    assert len(made) < count / 4


FAULTS = [
    ({"blk": 2}, "blk should be a cell array"),
    ({"blk": cells([["e", 3]])}, "blk{1,1} should be 's', 'q', 'l' or 'u', not 'e'"),
    ({"blk": cells([["s", 2.5]])}, "blk{1,2} must hold whole numbers"),
    ({"blk": cells([["s", 2e9]])}, "above the limit"),
    ({"blk": cells([["s", 2, 1]])}, "low-rank factors"),
    ({"blk": cells([["s", 2], ["l", 1]])}, "C should be a cell array with a row for each of the 2"),
    ({"blk": cells([["s", [1, 1]]]), "C": np.ones((2, 2))}, "entry (1, 2) of C{1} is outside its diagonal blocks"),
    ({"C": np.eye(3)}, "C{1} is 3 x 3, but it should be of order 2"),
    ({"C": cells([[1j * np.eye(2)]])}, "C{1} is complex, but not Hermitian at entry (1, 1)"),
    ({"C": np.array([[0, 1j], [1j, 0]])}, "C{1} is complex, but not Hermitian"),
    ({"At": [[1j], [0], [0]]}, "At is complex on the diagonal of constraint 1"),
    ({"blk": cells([["q", 3]]), "C": [1, 1j, 0]}, "C{1} is complex, which it may be only"),
    ({"At": np.ones((4, 1))}, "At{1} is 4 x 1, but blk and b call for 3 x 1"),
    ({"b": [1, 2]}, "call for 3 x 2"),
    ({"b": np.inf}, "b has NaN or infinite"),
]


@pytest.mark.parametrize(("changes", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_are_named(read_variables, changes, message):
    with pytest.raises(smcp.InputError) as caught:
        read_variables(SMALL | changes)
    assert message in str(caught.value)
