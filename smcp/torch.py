"""A convex problem as a layer of a PyTorch network. It needs the extra `torch`."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from smcp.errors import InputError

try:
    import torch

    from smcp.derivatives.batches import SolutionMap, SolvedBatch, parsed_options
except ImportError as error:
    raise ImportError("smcp.torch needs PyTorch and CVXPY: pip install 'smcp-chordal[torch]'") from error

__all__ = ["Layer"]


class Layer(torch.nn.Module):
    """The solution of a CVXPY problem as a differentiable function of its parameters, which must follow the DPP rules.

    parameters   all the problem's parameters, in the order in which the layer takes their values
    variables    those whose values it returns, in a tuple
    gp           whether the problem is a geometric program
    solver_args  settings of `smcp.solve_many`, and the `smoothing` of `smcp.differentiate`. They may also be keywords

    A value has its parameter's shape and is shared by the batch, or has the batch size before that. The work is done
    in double precision on the CPU, and the outputs have the inputs' type and device. An item that does not end
    "optimal" raises InputError with its index.
    """

    def __init__(
        self,
        problem: Any,
        parameters: Sequence[Any],
        variables: Sequence[Any],
        *,
        gp: bool = False,
        solver_args: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        self._function = SolutionMap(problem, parameters, variables, gp)
        self._options = {**settings, **(solver_args or {})}
        parsed_options(self._options)

    def forward(self, *values: Any, solver_args: Mapping[str, Any] | None = None) -> tuple[Any, ...]:
        """`solver_args` adds to the layer's own, for this call."""
        for value in values:
            if not isinstance(value, torch.Tensor):
                raise InputError(f"a layer takes tensors, not {type(value).__name__}")
        differentiable = torch.is_grad_enabled() and any(value.requires_grad for value in values)
        return _Solve.apply(self._function, {**self._options, **(solver_args or {})}, differentiable, *values)


class _Solve(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, function: SolutionMap, options: Any, differentiable: bool, *values: Any) -> Any:
        is_batched = function.batch_size([tuple(value.shape) for value in values]) is not None
        context.batch = SolvedBatch(function, [_array(value) for value in values], options, differentiable)
        context.kinds = [(value.dtype, value.device) for value in values]
        types = [value.real.dtype for value in values if value.is_floating_point() or value.is_complex()]
        dtype = reduce(torch.promote_types, types) if types else torch.get_default_dtype()
        device = values[0].device if values else None
        return tuple(_tensor(array if is_batched else array[0], dtype, device) for array in context.batch.values)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *gradients: Any) -> Any:
        arrays = context.batch.backward([_array(gradient) for gradient in gradients])
        parts = zip(arrays, context.kinds, context.needs_input_grad[3:], strict=True)
        pulled = [
            _tensor(array if dtype.is_complex else array.real, dtype, device) if is_needed else None
            for array, (dtype, device), is_needed in parts
        ]
        return None, None, None, *pulled


def _array(tensor: Any) -> Any:
    dtype = torch.complex128 if tensor.is_complex() else torch.float64
    return tensor.detach().to_dense().cpu().to(dtype).numpy(force=True)


def _tensor(array: Any, dtype: Any, device: Any) -> Any:
    """A complex array gets the complex type of that precision."""
    if array.dtype.kind == "c":
        dtype = torch.promote_types(dtype, torch.complex64)
    return torch.tensor(array, dtype=dtype, device=device)
