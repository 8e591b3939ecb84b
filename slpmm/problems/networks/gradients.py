"""The gradients of several scalars, by one backward pass for each."""

from collections.abc import Sequence

import torch
from torch import Tensor


def gradients_of(values: Sequence[Tensor], parameters: Sequence[Tensor]) -> list[tuple[Tensor, ...]]:
    """For each value, a gradient for each parameter. It is 0 where the value does not depend on the parameter."""
    return [
        torch.autograd.grad(value, parameters, retain_graph=True, materialize_grads=True)
        if value.requires_grad
        else tuple(map(torch.zeros_like, parameters))
        for value in values
    ]


def as_rows(gradients: Sequence[Sequence[Tensor]]) -> Tensor:
    """A matrix with each value's gradients, laid end to end, in a row."""
    flat = [(part.to_dense() if part.is_sparse else part).reshape(-1) for parts in gradients for part in parts]
    return torch.cat(flat).view(len(gradients), -1)
