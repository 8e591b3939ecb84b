"""Replacing numba's atomic reference counts, which take a third of a step, by plain ones in a compiled method.

This is safe because a run counts references only to objects that it made itself, on its one thread.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass

from slpmm.engine.guarding import Pass

IS_ENTRY = "__is_entry__"
"""The global that marks a method's `steps` or a problem's kernel, into which the functions that it calls are linked."""

# The count is the first word of numba's record of an allocation, and a borrowed array has no record.
_PLAIN_COUNTS = """
declare void @NRT_MemInfo_call_dtor(ptr)

define void @NRT_incref(ptr %record) alwaysinline {
    %borrowed = icmp eq ptr %record, null
    br i1 %borrowed, label %done, label %count
count:
    %before = load i64, ptr %record
    %after = add i64 %before, 1
    store i64 %after, ptr %record
    br label %done
done:
    ret void
}

define void @NRT_decref(ptr %record) alwaysinline {
    %borrowed = icmp eq ptr %record, null
    br i1 %borrowed, label %done, label %count
count:
    %before = load i64, ptr %record
    %after = sub i64 %before, 1
    store i64 %after, ptr %record
    %unused = icmp eq i64 %after, 0
    br i1 %unused, label %free, label %done
free:
    call void @NRT_MemInfo_call_dtor(ptr %record)
    br label %done
done:
    ret void
}
"""


_COUNTS = ("NRT_incref", "NRT_decref")


class _Library(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # The linker would replace a shared function by a copy that is already loaded, which counts atomically.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr and function.name not in _COUNTS:
                self._make_private(function)
        super()._optimize_final_module()  # first, since numba finds needless counts by these functions' names
        module: Any = self._final_module
        counts = binding.parse_assembly(_PLAIN_COUNTS)
        counts.triple, counts.data_layout = module.triple, module.data_layout
        module.link_in(counts)
        for name in _COUNTS:
            self._make_private(module.get_function(name))
        passes, builder = self._codegen._module_pass_manager(opt=1, loop_vectorize=False, slp_vectorize=False)
        passes.run(module, builder)  # only the counts are left to inline

    def _make_private(self, function: Any) -> None:
        """Make a function internal, under a unique name. The optimiser may change an internal function's arguments, and
        code that is loaded later would otherwise still find it by its name.
        """
        function.name, function.linkage = f"{function.name}.{self.name}", "internal"


@register_pass(mutates_CFG=False, analysis_only=False)
class CountPlainly(Pass):
    _name = "slpmm_count_plainly"

    def run_pass(self, state: Any) -> bool:
        if state.func_id.func.__globals__.get(IS_ENTRY):
            state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        return False
