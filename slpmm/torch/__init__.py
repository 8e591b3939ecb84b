"""SLPMM as a PyTorch optimizer, for training a network under constraints. It needs the extra `torch`."""

from importlib.util import find_spec

from slpmm.base.errors import NEEDS_TORCH

if not find_spec("torch"):
    raise ModuleNotFoundError(NEEDS_TORCH, name="torch")

from slpmm.torch.optimizer import SLPMM

__all__ = ["SLPMM"]
