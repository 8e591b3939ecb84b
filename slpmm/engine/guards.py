"""Checks that Python and NumPy make and numba leaves out. Without them a mistake would read or write stray memory.

`guarding` puts a call to one of these beside each operation that needs it. When one raises, the run is repeated in
Python, and that result counts.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload, register_jitable

from slpmm.base.arrays import Indices, Vector
from slpmm.kernels.compiler import INDICES, OUT_VECTOR, VECTOR, kernel

_OUTSIDE = "An index is out of bounds."


class GuardError(Exception):
    """Compiled code cannot do what Python would. Its arguments are the cause, and a mark of the method's line."""


@kernel(VECTOR, INDICES)
def gather(array: Vector, index: Indices) -> Vector:
    """`array[index]`. Every method does this at every step, and numba's general form is slow to compile and to run."""
    result = np.empty(index.size)
    for k, i in enumerate(index):
        if not -array.size <= i < array.size:
            raise IndexError(_OUTSIDE)
        result[k] = array[i]
    return result


@register_jitable
def _extent(array: Any) -> tuple[Any, Any]:
    """The address of an array's first byte, and the one after its last."""
    low = high = np.int64(array.ctypes.data)
    for axis in range(array.ndim):
        reach = (array.shape[axis] - 1) * array.strides[axis]
        low, high = low + min(reach, 0), high + max(reach, 0)
    return low, high + array.itemsize


@register_jitable
def _overlap(first: Any, second: Any) -> bool:
    """Whether two arrays may share memory."""
    (first_start, first_end), (second_start, second_end) = _extent(first), _extent(second)
    return bool(first.size and second.size and first_start < second_end and second_start < first_end)


@kernel(OUT_VECTOR, INDICES, VECTOR)
def scatter(array: Vector, index: Indices, values: Vector) -> None:
    """`array[index] = values`."""
    if values.size != index.size and values.size != 1:
        raise ValueError("The values to assign do not have the shape of the index.")
    source = values.copy() if _overlap(array, values) else values
    for k, i in enumerate(index):
        if not -array.size <= i < array.size:
            raise IndexError(_OUTSIDE)
        array[i] = source[min(k, source.size - 1)]


def check_index(array: Any, index: Any) -> None:
    """Check the bounds of `array[index]`. Like the next two, it has its code in an overload below."""


def _check_axes(shape: Any, index: Any) -> None:
    """Check a tuple of indices against a shape, one axis after the other."""


def check_update(line: int, array: Any, other: Any) -> None:
    """Check that the two sides of `array += other`, or a similar update, fit and share no memory."""


@overload(check_index, strict=False)
def _check_index(array: Any, index: Any) -> Any:
    def of_several_axes(array: Any, index: Any) -> None:
        _check_axes(array.shape, index)

    def of_one_axis(array: Any, index: Any) -> None:
        _check_axes(array.shape, (index,))

    return of_several_axes if isinstance(index, types.BaseTuple) else of_one_axis


@overload(_check_axes, strict=False)
def _check_first_axis(shape: Any, index: Any) -> Any:
    first, *rest = index.types or [None]
    axes = getattr(first, "ndim", 1)
    after_ellipsis = max(0, len(shape) - sum(later != types.none for later in rest))

    def at_the_end(shape: Any, index: Any) -> None:
        pass

    def at_new_axis(shape: Any, index: Any) -> None:
        _check_axes(shape, index[1:])

    def at_ellipsis(shape: Any, index: Any) -> None:
        _check_axes(shape[after_ellipsis:], index[1:])

    def at_slice(shape: Any, index: Any) -> None:
        _check_axes(shape[1:], index[1:])

    def at_number(shape: Any, index: Any) -> None:
        if not -shape[0] <= index[0] < shape[0]:
            raise IndexError(_OUTSIDE)
        _check_axes(shape[1:], index[1:])

    def at_numbers(shape: Any, index: Any) -> None:
        for i in index[0].flat:
            if not -shape[0] <= i < shape[0]:
                raise IndexError(_OUTSIDE)
        _check_axes(shape[1:], index[1:])

    def at_mask(shape: Any, index: Any) -> None:
        if index[0].shape != shape[:axes]:
            raise IndexError("A mask does not have the shape of its array.")
        _check_axes(shape[axes:], index[1:])

    if isinstance(first, types.Array):
        return at_mask if first.dtype == types.boolean else at_numbers
    if isinstance(first, types.Integer):
        return at_number
    if isinstance(first, types.SliceType):
        return at_slice
    return {None: at_the_end, types.none: at_new_axis, types.ellipsis: at_ellipsis}.get(first)


@overload(check_update, strict=False)
def _check_update(line: Any, array: Any, other: Any) -> Any:
    def shapes_and_memory(line: Any, array: Any, other: Any) -> None:
        for axis in range(1, other.ndim + 1):
            if other.shape[-axis] != array.shape[-axis] and other.shape[-axis] != 1:
                raise ValueError("The two sides of an update in place have different shapes.")
        same_layout = array.shape == other.shape and array.strides == other.strides
        if _overlap(array, other) and not (same_layout and array.ctypes.data == other.ctypes.data):
            raise GuardError("the two sides of an update in place share memory", line)

    return shapes_and_memory if other.ndim <= array.ndim else None


@register_jitable
def check_size(line: int, exact: float) -> None:
    if not abs(exact) < 2.0**63:
        raise GuardError("a whole number does not fit in 64 bits", line)


@register_jitable
def check_sum(line: int, a: int, b: int) -> None:
    check_size(line, abs(float(a)) + abs(float(b)))


@register_jitable
def check_product(line: int, a: int, b: int) -> None:
    check_size(line, float(a) * float(b))


@register_jitable
def check_shift(line: int, a: int, b: int) -> None:
    check_size(line, float(a) * 2.0 ** float(b))


@register_jitable
def check_power(line: int, a: int, b: int) -> None:
    if b < 0:  # numba would round it to a whole number
        raise GuardError("a whole number is raised to a negative whole power", line)
    check_size(line, float(a) ** float(b))


@register_jitable
def check_result(line: int, result: float, a: float, b: float = 0.0) -> None:
    """After `a ** b` or a function of `math`, where Python may raise and compiled code gives inf or NaN."""
    if not np.isfinite(result) and not (np.isnan(a) or np.isnan(b) or result == a):
        raise GuardError("the result is not a finite real number", line)


@register_jitable
def check_assigned(line: int, is_assigned: bool) -> None:
    if not is_assigned:
        raise GuardError("a variable is read before it has a value", line)
