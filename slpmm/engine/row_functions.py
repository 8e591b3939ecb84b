"""The two functions of a user's problem on a table, compiled into kernels like those of a built-in family.

A method calls them by their address, so it is not compiled again for such a problem.
"""

import inspect
import uuid
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from slpmm.base.arrays import Indices, Matrix, Vector
from slpmm.engine import notices
from slpmm.engine.binding import Binding
from slpmm.engine.counting import IS_ENTRY
from slpmm.engine.guarding import LINE_SHIFT
from slpmm.engine.method import MachineCode, compile_once
from slpmm.engine.notices import NotCompilableError
from slpmm.engine.translation import Compiler
from slpmm.kernels.compiler import MATRIX, VECTOR
from slpmm.problems.custom import CustomOnRows
from slpmm.problems.functions import EVALUATE, Data
from slpmm.problems.rows.given_table import N_FUNCTIONS, N_VARIABLES

_WRONG_SHAPE = "The values or the subgradients have the wrong shape."


def compile_row_functions(problem: CustomOnRows) -> tuple[MachineCode, MachineCode]:
    """The kernels of the objective and of the constraints. Raises `NotCompilableError` if either has none."""
    objective, constraints = problem.kernels()
    return _compile("objective", objective.evaluate, 1), _compile("constraints", constraints.evaluate, 2)


def _compile(name: str, given: Any, number: int) -> MachineCode:
    function = getattr(given, "py_func", given)  # a user's jitted function is compiled again, with our guards
    if not isinstance(function, FunctionType) or inspect.isgeneratorfunction(function):
        raise NotCompilableError(
            f"the problem's `{name}` is a {type(function).__name__}, and not a plain function. "
            "Write it with def or lambda; it may use the numbers and arrays around it."
        )
    return compile_once(partial(Binding.of_function, function, number), _build_kernel)


def _build_kernel(binding: Binding) -> Any:
    binding.entry.compile((VECTOR, MATRIX))  # first, so that numba's errors are about the user's lines
    template: Any = _kernel_around(binding.entry)
    namespace = {"__name__": __name__, "_checked": _checked, "N_VARIABLES": N_VARIABLES, IS_ENTRY: True, LINE_SHIFT: 0}
    copy = FunctionType(template.__code__, namespace, None, None, template.__closure__)
    copy.__qualname__ = f"evaluate_{uuid.uuid4().hex}"  # no two kernels may share a symbol
    kernel = numba.njit(copy, pipeline_class=Compiler)
    try:
        kernel.compile(EVALUATE)
    except numba.TypingError as error:
        cause = "compiled code cannot read what it returns"
        raise NotCompilableError(notices.at_line(binding.first_lines[0], cause)) from error
    return kernel.overloads[EVALUATE]


def _kernel_around(function: Any) -> Callable[..., tuple[Vector, Matrix]]:
    def evaluate(
        data: Data, batch: Indices, rows: Matrix, index: Indices, x: Vector, differentiate: bool
    ) -> tuple[Vector, Matrix]:
        if x.size != data.numbers[N_VARIABLES]:
            raise ValueError("x must have one entry for each variable.")
        values, subgradients = function(x, rows if batch.size else data.matrix)  # exact functions draw no rows
        return _checked(data, index, values, subgradients)

    return evaluate


@register_jitable
def _checked(data: Data, index: Indices, given_values: Any, given_subgradients: Any) -> tuple[Vector, Matrix]:
    """What a function returned, as new arrays of the right shapes, for the functions in `index`."""
    count, n = int(data.numbers[N_FUNCTIONS]), int(data.numbers[N_VARIABLES])
    values, jacobian = np.empty(count), np.empty((count, n))
    _write(values, given_values)
    _write(jacobian, given_subgradients)
    if index.size == count:  # a batch of all the constraints is in order
        return values, jacobian
    chosen_values, chosen_jacobian = np.empty(index.size), np.empty((index.size, n))
    for k in range(index.size):
        chosen_values[k] = values[index[k]]
        _write(chosen_jacobian[k], jacobian[index[k]])
    return chosen_values, chosen_jacobian


def _write(out: Any, given: Any) -> None:
    """Fill a vector or a matrix from a number, an array, or lists and tuples of them. The shapes must be equal, but
    a number stands for a vector of one entry, and a vector for a matrix of one row.
    """


@overload(_write, strict=False)
def _write_by_type(out: Any, given: Any) -> Any:
    def number(out: Any, given: Any) -> None:
        if len(out) != 1:
            raise ValueError(_WRONG_SHAPE)
        out[0] = given

    def only_row(out: Any, given: Any) -> None:
        if len(out) != 1:
            raise ValueError(_WRONG_SHAPE)
        _write(out[0], given)

    def entries(out: Any, given: Any) -> None:
        if len(out) != len(given):
            raise ValueError(_WRONG_SHAPE)
        for k in range(len(out)):
            out[k] = given[k]

    def rows(out: Any, given: Any) -> None:
        if len(out) != len(given):
            raise ValueError(_WRONG_SHAPE)
        for k in range(len(out)):
            _write(out[k], given[k])

    def mixed_tuple(out: Any, given: Any) -> None:
        _write(out[:1], given[:1])
        _write(out[1:], given[1:])

    axes = _axes(given)
    if axes is None or axes > out.ndim:
        return None
    if axes < out.ndim:
        return number if out.ndim == 1 else only_row
    if len(set(getattr(given, "types", ()))) > 1:
        return mixed_tuple
    return entries if out.ndim == 1 else rows


def _axes(kind: Any) -> int | None:
    """How many axes NumPy would give a value of this numba type, or None if that is not an array of real numbers."""
    if isinstance(kind, types.Integer | types.Float | types.Boolean):
        return 0
    if isinstance(kind, types.Array):
        return kind.ndim if kind.ndim and _axes(kind.dtype) == 0 else None
    members = [kind.dtype] if isinstance(kind, types.List) else getattr(kind, "types", ())
    inner = {_axes(member) for member in members}
    axes = inner.pop() if len(inner) == 1 else None
    return None if axes is None else axes + 1
