"""Operations that numba lacks: calling a kernel or a Python function by its address, and uncounted array views.

A family's kernel is called by its address, so that one compiled method serves every family.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler import CompileResult
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic


def address_of(kernel: Any, signature: Any) -> int:
    """Where the machine code of a kernel starts. `kernel` is a `Kernel`, or the result of compiling one."""
    compiled: Any = kernel if isinstance(kernel, CompileResult) else kernel.load()
    if compiled.signature.return_type != signature.return_type:
        raise TypeError(f"{compiled.fndesc.qualname} must return {signature.return_type}.")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def caller(signature: Any) -> Any:
    """`call(address, arguments)`, for kernels of one signature. What a kernel raises is passed on."""

    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
            convention, returned = context.call_conv, signature.return_type
            function = builder.inttoptr(given[0], convention.get_function_type(returned, signature.args).as_pointer())
            values = cgutils.unpack_tuple(builder, given[1])
            status, result = convention.call_function(builder, function, returned, signature.args, values)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return signature.return_type(types.int64, types.Tuple(signature.args)), generate

    return intrinsic(call)


def _call_python(typing_context: Any, identity: Any) -> Any:
    """`call_python(id(function))` calls it. Compiled code holds the GIL, and the caller keeps the function alive."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        python = context.get_python_api(builder)
        result = python.call_function_objargs(builder.inttoptr(given[0], python.pyobj), [])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
            context.call_conv.return_exc(builder)
        python.decref(result)

    return types.void(types.int64), generate


def _check_signals(typing_context: Any) -> Any:
    """`check_signals()` runs Python's handlers, which is how Ctrl-C gets through."""

    def generate(context: Any, builder: Any, *_: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        status = builder.call(cgutils.get_or_insert_function(builder.module, kind, "PyErr_CheckSignals"), [])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            context.call_conv.return_exc(builder)

    return types.void(), generate


def _borrowed(typing_context: Any, array: Any) -> Any:
    """`borrowed(array)` is a view that counts no references, for an array that Python keeps during the run.

    Counting would take a tenth of a step, and would leak the array whenever a run ends with an exception.
    """

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        view = context.make_array(array)(context, builder, given[0])
        view.meminfo, view.parent = cgutils.get_null_value(view.meminfo.type), cgutils.get_null_value(view.parent.type)
        return view._getvalue()

    return array(array), generate


def _read_only(typing_context: Any, array: Any) -> Any:
    returned = array.copy(readonly=True)
    return returned(array), lambda context, builder, _, given: impl_ret_borrowed(context, builder, returned, given[0])


call_python: Any = intrinsic(_call_python)
check_signals: Any = intrinsic(_check_signals)
borrowed: Any = intrinsic(_borrowed)
read_only: Any = intrinsic(_read_only)
