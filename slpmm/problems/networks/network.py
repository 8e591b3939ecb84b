"""A user's module, as a function of one vector that holds its trainable parameters."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np
import torch
from torch import nn

from slpmm.base.arrays import Vector
from slpmm.base.errors import InputError

lock = threading.RLock()  # PyTorch has one random generator, and runs in threads share a module


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed PyTorch's generator, and give the user's own state back afterwards."""
    with lock:
        state = torch.get_rng_state()
        torch.default_generator.manual_seed(seed)
        try:
            yield
        finally:
            torch.set_rng_state(state)


class Network:
    """A new module from `make_model`, with the weights that this seed gives."""

    def __init__(self, make_model: Callable[[], Any], seed: int) -> None:
        if isinstance(make_model, nn.Module) or not callable(make_model):
            raise InputError("make_model must be a function that returns a new module, as in lambda: nn.Linear(5, 1).")
        with seeded(seed):
            made = make_model()
        if not isinstance(made, nn.Module):
            raise InputError(f"make_model must return a torch.nn.Module, not {type(made).__name__}.")
        trainable = [(name, each) for name, each in made.named_parameters() if each.requires_grad]
        if not trainable:
            raise InputError("The module has no parameter to train.")
        for name, parameter in trainable:
            if isinstance(parameter, nn.parameter.UninitializedParameter):
                raise InputError(
                    f"The parameter {name} is lazy. Let make_model call the module once before it returns."
                )
            if parameter.device.type != "cpu":
                raise InputError(f"The parameter {name} is on {parameter.device}. Comparisons run on the CPU.")
            if parameter.dtype != trainable[0][1].dtype or parameter.dtype not in (torch.float32, torch.float64):
                raise InputError(f"The parameters must all be float32, or all float64; {name} is {parameter.dtype}.")
        self.module = deepcopy(made).train()  # the function may return a module that the user still holds
        self._is_training = True
        self.parameters = [each for each in self.module.parameters() if each.requires_grad]
        self.sizes = {name: each.numel() for name, each in trainable}
        flat = torch.cat([each.detach().reshape(-1) for each in self.parameters])
        for parameter, part in zip(self.parameters, flat.split(list(self.sizes.values())), strict=True):
            parameter.data = part.view_as(parameter)
        self._weights = flat.numpy()

    @property
    def x(self) -> Vector:
        return self._weights.astype(np.float64)

    def load(self, x: Vector, training: bool) -> nn.Module:
        """The module with these weights, in training mode or in evaluation mode."""
        if np.shape(x) != self._weights.shape:
            raise InputError(f"The module has {self._weights.size:,} weights, and the point has {np.size(x):,}.")
        self._weights[:] = x
        if training != self._is_training:
            self.module.train(training)
            self._is_training = training
        return self.module

    def buffers(self) -> dict[str, torch.Tensor]:
        return {name: buffer.clone() for name, buffer in self.module.named_buffers()}

    def refuse_running_statistics(self, before: dict[str, torch.Tensor]) -> None:
        """Raise `InputError` if a buffer is no longer as `before`. A point would then not determine the module."""
        for name, buffer in self.module.named_buffers():
            if name not in before or not torch.equal(buffer.nan_to_num(), before[name].nan_to_num()):
                owner = name.rpartition(".")[0]
                raise InputError(
                    f"The layer '{owner}' ({type(self.module.get_submodule(owner)).__name__}) keeps running statistics "
                    f"in '{name}', which are no part of a method's point. Use LayerNorm or GroupNorm, or give a batch "
                    "norm track_running_stats=False."
                )
