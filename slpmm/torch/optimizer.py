"""The one second implementation of a method. A test holds its iterates to those of `slpmm.SLPMM`."""

from __future__ import annotations  # so that the manual builds without PyTorch

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.optimize import nnls
from torch import Tensor

from slpmm.base import validation
from slpmm.base.arrays import Matrix, Vector
from slpmm.base.errors import InputError
from slpmm.problems.networks.gradients import as_rows, gradients_of

_BETA, _EPSILON = 0.999, 1e-8  # Adam's
_LONGEST = (1 - _BETA) ** -0.5
"""No step of Adam without momentum moves a weight by more than this many times `lr`."""
_MOST_REPEATS = 10
_SHARED = "constraints"
"""The key of the state that belongs to no parameter. It holds a list, which loading a state does not round."""


@dataclass
class _Block:
    """A step's work on those parameters of one group that have one device and one type, laid end to end."""

    parameters: list[Tensor]
    rows: Tensor
    """The loss's gradient, and then each constraint's."""
    lr: float
    step: int
    squares: Tensor | None = None
    """Adam's running mean of the squared slopes, with this step's."""
    lengths: Tensor | float = 0.0

    def slope(self, multipliers: Vector) -> Tensor:
        return self.rows.new_tensor([1, *multipliers]) @ self.rows

    def set_squares(self, squares: Tensor) -> None:
        self.squares = squares
        self.lengths = self.lr / ((squares / (1 - _BETA**self.step)).sqrt() + _EPSILON)


class SLPMM(torch.optim.Optimizer):
    """The stochastic linearized proximal method of multipliers (Zhang, Zhang, Wu and Xiao 2022).

    With the loss's gradient v₀, the constraints' values G and their gradients V, a step is

        d = argmin of  v₀ᵀd + ‖[λ + σ(G + Vd)]₊‖² / (2σ) + Σⱼ dⱼ² / (2ηⱼ),   x ← x + d,   λ ← [λ + σ(G + Vd)]₊

    `step` computes the gradients itself, by a backward pass for the loss and one for each constraint. So call neither
    `backward` nor `zero_grad`. It has not been run on a GPU.

    Args:
        parameters: The tensors to train, or groups of them. A group may have its own `lr` and `adam`.
        lr: The step length. With `adam=False`, every ηⱼ is `lr`, which is the paper's 1/α.
        penalty: σ, which is also the multipliers' step.
        adam: Whether ηⱼ is `lr` over the root of Adam's running mean of (v₀ + Vᵀλ)ⱼ². There is no momentum. If a weight
            would move by over 32 times `lr`, the mean takes in the new λ too, and the step is solved again. All this is
            our extension, which the paper's theorems do not cover.
        equalities: The first so many constraints must be 0, and the others at most 0.

    Example:
        >>> x = torch.zeros(2, requires_grad=True)
        >>> optimizer = slpmm.torch.SLPMM([x], lr=0.3, penalty=1, adam=False)
        >>> for _ in range(100):
        ...     optimizer.step(((x - 1) ** 2).sum() / 2, x.sum() - 1)
        >>> x.detach().round(decimals=3), optimizer.multipliers.round(decimals=3)
        (tensor([0.5000, 0.5000]), tensor([0.5000]))
    """

    def __init__(self, parameters: Any, lr: float, penalty: float, adam: bool = True, equalities: int = 0) -> None:
        defaults = {"lr": validation.non_negative("lr", lr), "penalty": validation.positive("penalty", penalty)}
        defaults |= {
            "adam": validation.boolean("adam", adam),
            "equalities": validation.whole("equalities", equalities, 0),
        }
        super().__init__(parameters, defaults)

    @property
    def multipliers(self) -> Tensor:
        """λ, on the first parameter's device. It is empty before the first step."""
        like = self.param_groups[0]["params"][0]
        return torch.tensor(self.state.get(_SHARED, {}).get("multipliers", []), dtype=like.dtype, device=like.device)

    def step(self, loss: Tensor, constraints: Tensor | Sequence[Tensor]) -> None:
        """Take one step. If a value or a gradient is not finite, it raises `slpmm.InputError`, and changes nothing.

        Args:
            loss: The batch's loss, as a tensor with one value.
            constraints: The batch's constraints, as a tensor or a list of tensors.
        """
        scalars = _scalars(loss, constraints)
        penalty, equalities = (self._shared_setting(name) for name in ("penalty", "equalities"))
        before = np.array(self.state.get(_SHARED, {}).get("multipliers", [0.0] * (len(scalars) - 1)))
        if before.size != len(scalars) - 1 or before.size < equalities:
            expected = f"equalities is {equalities}" if before.size < equalities else f"earlier ones had {before.size}"
            raise InputError(f"This step has {len(scalars) - 1} constraints, but {expected}.")
        values = np.array([scalar.item() for scalar in scalars])
        _require_finite(values, "")
        trained = [each for group in self.param_groups for each in group["params"] if each.requires_grad]
        gradients = dict(zip(trained, zip(*gradients_of(scalars, trained), strict=True), strict=True))
        with torch.no_grad():
            blocks = [block for group in self.param_groups for block in self._blocks(group, gradients, before)]
            for repeat in range(_MOST_REPEATS + 1):
                multipliers = _solve_dual(_gram(blocks), values[1:], before, penalty, equalities)
                moves = [block.lengths * block.slope(multipliers) for block in blocks]
                # The running mean has seen only the old multipliers. Where it is near 0, new ones can fling a weight.
                flung = [
                    block
                    for block, move in zip(blocks, moves, strict=True)
                    if block.squares is not None and move.abs().max().item() > _LONGEST * block.lr
                ]
                if not flung or repeat == _MOST_REPEATS:
                    break
                for block in flung:
                    block.set_squares(torch.maximum(block.squares, (1 - _BETA) * block.slope(multipliers).square()))
            for block, move in zip(blocks, moves, strict=True):
                self._move(block, move)
        self.state[_SHARED] = {"multipliers": multipliers.tolist()}

    def _shared_setting(self, name: str) -> Any:
        if len(found := {group[name] for group in self.param_groups}) > 1:
            raise InputError(f"{name} belongs to the constraints, so all parameter groups must have the same.")
        return found.pop()

    def _blocks(self, group: dict[str, Any], gradients: dict[Tensor, Any], multipliers: Vector) -> list[_Block]:
        """Nothing is changed here, since the step may yet be refused."""
        alike = defaultdict(list)
        for parameter in (each for each in group["params"] if each.requires_grad):
            alike[parameter.device, parameter.dtype, self.state.get(parameter, {}).get("step", 0)].append(parameter)
        blocks = []
        for (_, _, steps), parameters in alike.items():
            rows = as_rows(list(zip(*(gradients[each] for each in parameters), strict=True)))
            if rows.dtype not in (torch.float32, torch.float64):
                raise InputError(f"The parameters must be float32 or float64, not {rows.dtype}.")
            lr = float(group["lr"])
            blocks.append(block := _Block(parameters, rows, lr, steps + 1, lengths=lr))
            if group["adam"]:
                squares = (1 - _BETA) * block.slope(multipliers).square()
                if steps:
                    squares += _BETA * torch.cat([self.state[each]["squares"].reshape(-1) for each in parameters])
                block.set_squares(squares)
        return blocks

    def _move(self, block: _Block, move: Tensor) -> None:
        sizes = [each.numel() for each in block.parameters]
        for parameter, part in zip(block.parameters, move.split(sizes), strict=True):
            parameter.sub_(part.view(parameter.shape))
        if block.squares is not None:
            for parameter, part in zip(block.parameters, block.squares.split(sizes), strict=True):
                self.state[parameter] = {"step": block.step, "squares": part.view(parameter.shape)}


def _scalars(loss: Any, constraints: Any) -> list[Tensor]:
    """The loss, and then each constraint."""
    parts = [constraints] if isinstance(constraints, Tensor) else constraints
    if not isinstance(loss, Tensor) or loss.numel() != 1:
        raise InputError("loss must be a tensor with one value. Take the mean over the batch.")
    if not isinstance(parts, list | tuple) or not all(isinstance(part, Tensor) for part in parts):
        raise InputError("constraints must be a tensor, or a list of tensors.")
    with torch.enable_grad():
        scalars = [loss, *(part.reshape(-1)[i] if part.ndim else part for part in parts for i in range(part.numel()))]
    if not any(scalar.requires_grad for scalar in scalars[1:]):
        raise InputError(
            "No constraint has a gradient. Compute them from the parameters, without .item() or .detach()."
        )
    return scalars


def _gram(blocks: list[_Block]) -> Matrix:
    """The inner products of all the gradients, weighted by η."""
    gram: Matrix = np.sum([((each.rows * each.lengths) @ each.rows.T).cpu().double().numpy() for each in blocks], 0)
    if np.isfinite(gram).all():
        return gram
    for block in blocks:  # one bad gradient spoils all the products, so it is looked for
        _require_finite(block.rows.square().sum(dim=1).cpu().double().numpy(), "gradient of the ")
    raise InputError("The step overflows, so none was taken. Lower lr or penalty.")


def _require_finite(numbers: Vector, what: str) -> None:
    for row in np.flatnonzero(~np.isfinite(numbers)):
        name = f"constraint {row - 1}" if row else "loss"
        raise InputError(f"The {what}{name} is not finite, so no step was taken.")


def _solve_dual(gram: Matrix, values: Vector, before: Vector, penalty: float, equalities: int) -> Vector:
    """The new multipliers minimise λᵀ(VηVᵀ + I/σ)λ/2 − λᵀ(λ_before/σ + G − Vηv₀), by non-negative least squares."""
    sizes, axes = np.linalg.eigh(gram[1:, 1:])
    roots = np.sqrt(np.maximum(sizes, 0) + 1 / penalty)  # rounding can make a size negative
    factor, target = roots[:, None] * axes.T, (before / penalty + values - gram[1:, 0]) @ axes / roots
    # An equality's multiplier is the difference of two that are not negative.
    found = nnls(np.hstack([factor, -factor[:, :equalities]]), target, maxiter=50 * len(target))[0]
    found[:equalities] -= found[len(target) :]
    return found[: len(target)]
