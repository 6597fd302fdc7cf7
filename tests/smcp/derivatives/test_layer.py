"""`smcp.torch.Layer`, by PyTorch's own check of gradients."""

import copy

import numpy as np
import pytest
from scipy import sparse

import smcp

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def dense(value):
    return value.toarray() if sparse.issparse(value) else np.asarray(value)


def test_gradcheck(model):
    problem, gp = model
    layer = smcp.torch.Layer(problem, problem.parameters(), problem.variables(), gp=gp)
    values = [torch.tensor(dense(parameter.value), requires_grad=True) for parameter in problem.parameters()]
    torch.manual_seed(0)
    assert torch.autograd.gradcheck(layer, values, fast_mode=sum(value.numel() for value in values) > 12)
    problem.solve(solver=smcp.CvxpySolver(), gp=gp, tol=1e-10)
    for variable, found in zip(problem.variables(), layer(*values), strict=True):
        assert found.detach().numpy() == pytest.approx(dense(variable.value), abs=1e-4)


@pytest.fixture
def clip(cp):
    """The nearest x to a with 0 <= x <= bound."""
    x = cp.Variable(3)
    a = cp.Parameter(3, name="a")
    bound = cp.Parameter(name="bound")
    return smcp.torch.Layer(cp.Problem(cp.Minimize(cp.sum_squares(x - a)), [x >= 0, x <= bound]), [a, bound], [x])


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_batch_with_a_shared_parameter(clip, dtype, threaded, monkeypatch):
    if threaded:
        monkeypatch.setattr("smcp.derivatives.batches.THREADED_SECONDS", -1)
    a = torch.tensor(np.random.default_rng(0).normal(size=(6, 3)), dtype=dtype, requires_grad=True)
    bound = torch.tensor(0.5, dtype=dtype, requires_grad=True)
    (x,) = copy.deepcopy(clip)(a, bound)
    exact = torch.minimum(a.relu(), bound)
    found, wanted = (torch.autograd.grad(each.sin().sum(), (a, bound)) for each in (x, exact))
    torch.testing.assert_close((x, *found), (exact, *wanted), atol=1e-5, rtol=0)


def test_sizes_of_batches(clip):
    for shape in (3,), (1, 3), (3, 3), (0, 3):
        a = torch.ones(shape, requires_grad=True)
        (x,) = clip(a, torch.tensor(2))
        x.sum().backward()
        torch.testing.assert_close((x, a.grad), (torch.ones(shape), torch.ones(shape)))
    with torch.no_grad():
        assert clip(torch.ones(3), torch.tensor([0.25, 0.5]))[0][:, 0].tolist() == pytest.approx([0.25, 0.5], abs=1e-6)


def test_an_infeasible_item_is_named(clip):
    with pytest.raises(smcp.InputError, match=r"item 2 of the batch .* 'primal_infeasible'"):
        clip(torch.ones(3), torch.tensor([1.0, 2, -1, 3]))


def test_an_item_without_a_derivative_is_named(clip):
    a = torch.tensor([[1.0, 1, 1], [1, 0, 1]], requires_grad=True)
    with pytest.warns(UserWarning, match="item 1: the solution is not strictly complementary"):
        clip(a, torch.tensor(2.0))
    clip(a, torch.tensor(2.0), solver_args={"smoothing": 1e-4})[0].sum().backward()
    assert a.grad[1].tolist() == pytest.approx([1, 0.5, 1], abs=1e-2)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([torch.ones(3)], "has 2 parameter"),
        ([torch.ones(4), torch.ones(())], r"a must have shape \(3,\)"),
        ([torch.ones(2, 3), torch.ones(4)], "one batch size"),
        ([torch.ones(3), torch.tensor([1, torch.nan])], "bound contains NaN or infinity in item 1"),
        ([torch.ones(3) * 1j, torch.ones(())], "a is real"),
        ([np.ones(3), torch.ones(())], "tensors, not ndarray"),
    ],
)
def test_bad_values(clip, values, cause):
    with pytest.raises(smcp.InputError, match=cause):
        clip(*values)


def test_bad_models(cp):
    x = cp.Variable()
    p = cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.square(x - p)))
    with pytest.raises(smcp.InputError, match="each of the problem's parameters"):
        smcp.torch.Layer(problem, [], [x])
    with pytest.raises(smcp.InputError, match="own variables"):
        smcp.torch.Layer(problem, [p], [cp.Variable()])
    with pytest.raises(smcp.InputError, match="unknown setting"):
        smcp.torch.Layer(problem, [p], [x], solver_args={"accuracy": 1})
    with pytest.raises(smcp.InputError, match="DPP"):
        smcp.torch.Layer(cp.Problem(cp.Minimize(cp.square(x - p * p))), [p], [x])


def test_geometric_parameters_need_no_values_but_must_be_positive(cp):
    x = cp.Variable(pos=True)
    p = cp.Parameter(pos=True, name="p")
    layer = smcp.torch.Layer(cp.Problem(cp.Minimize(x + p / x)), [p], [x], gp=True)
    assert layer(torch.tensor([4.0, 9], requires_grad=True))[0].tolist() == pytest.approx([2, 3])
    with pytest.raises(smcp.InputError, match=r"p .* must be positive, and is not in item 1"):
        layer(torch.tensor([4.0, -9]))
