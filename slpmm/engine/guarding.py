"""The compiler pass that puts the checks of `guards` into a method, once numba knows the type of every value."""

import math
import operator
from typing import Any

import numpy as np
from numba import types
from numba.core import errors, ir, ir_utils
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import register_jitable

from slpmm.engine import guards
from slpmm.engine.native import check_signals
from slpmm.kernels.compiler import INDICES, OUT_VECTOR, VECTOR

_WHOLE_NUMBER_GUARDS = {
    operator.add: guards.check_sum,
    operator.sub: guards.check_sum,
    operator.mul: guards.check_product,
    operator.lshift: guards.check_shift,
    operator.pow: guards.check_power,
}
_SORTS_WITH_TIES = ("argsort", "argpartition", "partition")

LINE_SHIFT = "__line_shift__"
"""The name of a global. Adding it to a line number gives the mark from which `binding.line_of` finds that line."""


class Pass(FunctionPass):
    def __init__(self) -> None:
        FunctionPass.__init__(self)


def assign(block: Any, value: Any, loc: Any) -> Any:
    """Append a statement that gives `value` to a new variable."""
    variable = block.scope.redefine("$added", loc)
    block.body.append(ir.Assign(value, variable, loc))
    return variable


def call_to(block: Any, function: Any, arguments: list[Any], loc: Any) -> Any:
    return ir.Expr.call(assign(block, ir.Global(function.__name__, function, loc), loc), arguments, (), loc)


def operation_of(statement: Any) -> str:
    value = getattr(statement, "value", None) if isinstance(statement, ir.Assign) else None
    return value.op if isinstance(value, ir.Expr) else ""


def line_mark(state: Any, loc: Any) -> Any:
    return ir.Const(loc.line + state.func_id.func.__globals__[LINE_SHIFT], loc)


@register_jitable
def _check_signals() -> None:
    check_signals()


@register_pass(mutates_CFG=False, analysis_only=False)
class PlaceGuards(Pass):
    """Puts the checks of `guards` in, and refuses what would not behave as it does in Python."""

    _name = "slpmm_guards"

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        # A loop without `iternext` is a `while`, which may never end, so it must check for Ctrl-C.
        heads = {loop.header for loop in compute_cfg_from_blocks(blocks).loops().values()}
        for label, block in blocks.items():
            statements, block.body = block.body, []
            if label in heads and not any(operation_of(statement) == "iternext" for statement in statements):
                _typed_call(state, block, _check_signals, [], block.loc)
            for statement in statements:
                _refuse_if_unlike_python(state, statement)
                _add_with_guards(state, block, statement)
        state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return True


def _typed_call(state: Any, block: Any, function: Any, arguments: list[Any], loc: Any) -> Any:
    call, kind = call_to(block, function, arguments, loc), state.typingctx.resolve_value_type(function)
    argument_types = [state.typemap[argument.name] for argument in arguments]
    signature = state.typingctx.resolve_function_type(kind, argument_types, {})
    result = assign(block, call, loc)
    state.typemap[call.func.name], state.typemap[result.name] = kind, signature.return_type
    state.calltypes[call] = signature
    return result


def _add_with_guards(state: Any, block: Any, statement: Any) -> None:
    """Append the statement to the block, with the checks that go before and after it."""

    def type_of(variable: Any) -> Any:
        numba_type = types.unliteral(state.typemap[variable.name])
        return numba_type.type if isinstance(numba_type, types.Optional) else numba_type

    def have_types(*pairs: tuple[Any, Any]) -> bool:
        return all(type_of(variable) in (wanted, wanted.copy(readonly=False)) for variable, wanted in pairs)

    def call(function: Any, *arguments: Any) -> Any:
        return _typed_call(state, block, function, list(arguments), statement.loc)

    def guard(function: Any, *arguments: Any) -> None:
        line = assign(block, line_mark(state, statement.loc), statement.loc)
        state.typemap[line.name] = types.int64
        call(function, line, *arguments)

    def all_are(wanted: Any, *variables: Any) -> bool:
        return all(isinstance(type_of(variable), wanted) for variable in variables)

    operation, is_store = operation_of(statement), isinstance(statement, ir.SetItem | ir.StaticSetItem)
    operands: Any = ()  # of an operation on numbers whose result has to be checked
    if is_store or operation in ("getitem", "static_getitem"):
        access = statement if is_store else statement.value
        array = access.target if is_store else access.value
        index = access.index if isinstance(access.index, ir.Var) else access.index_var
        if all_are(types.NumpyFlatType, array):
            raise errors.UnsupportedError("an index into .flat would not be checked", statement.loc)
        if index is not None and all_are(types.Array, array) and not all_are(types.SliceType, index):
            if is_store and have_types((array, OUT_VECTOR), (index, INDICES), (access.value, VECTOR)):
                call(guards.scatter, array, index, access.value)
                return
            if not is_store and have_types((array, VECTOR), (index, INDICES)):
                statement.value = call(guards.gather, array, index)
            else:
                call(guards.check_index, array, index)
    elif operation in ("binop", "inplace_binop"):
        sides = statement.value.lhs, statement.value.rhs
        function = statement.value.fn if operation == "binop" else statement.value.immutable_fn
        if all_are(types.Integer, *sides) and function in _WHOLE_NUMBER_GUARDS:
            guard(_WHOLE_NUMBER_GUARDS[function], *sides)
        elif operation == "inplace_binop" and all_are(types.Array, *sides):
            guard(guards.check_update, *sides)
        elif function is operator.pow:
            operands = sides
    elif operation == "call" and 0 < len(statement.value.args) <= 2 and all_are(types.Number, *statement.value.args):
        arguments = statement.value.args
        function = getattr(state.typemap[statement.value.func.name], "typing_key", None)
        if function in (int, round, math.floor, math.ceil, math.trunc) and all_are(types.Integer, statement.target):
            guard(guards.check_size, arguments[0])
        elif function is pow and all_are(types.Integer, *arguments):
            guard(guards.check_power, *arguments)
        elif function is pow or getattr(function, "__module__", "") == "math":
            operands = arguments
    block.body.append(statement)
    if operands and all_are(types.Float, statement.target):
        guard(guards.check_result, statement.target, *operands)


def _is_stable_sort(state: Any, argument: Any) -> bool:
    return getattr(state.typemap[argument.name], "literal_value", None) == "mergesort"


def _refuse_if_unlike_python(state: Any, statement: Any) -> None:
    reason, operation = "", operation_of(statement)
    if operation == "getattr" and getattr(state.typemap[statement.value.value.name], "pymod", None) is np.random:
        reason = "np.random would give other numbers than in Python; oracle.rng does not"
    elif operation == "call":
        function = getattr(state.typemap[statement.value.func.name], "typing_key", None)
        name = function.rpartition(".")[2] if isinstance(function, str) else getattr(function, "__name__", "")
        if isinstance(function, np.ufunc) and len(statement.value.args) > function.nin:
            reason = "the shape of an output array would not be checked"
        elif name in _SORTS_WITH_TIES and not any(_is_stable_sort(state, value) for _, value in statement.value.kws):
            reason = "it would put equal entries in another order than NumPy does"
    if reason:
        raise errors.UnsupportedError(reason, statement.loc)
