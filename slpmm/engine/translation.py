"""numba's compiler with passes of our own, which work on its representation of a function's bytecode.

Working on bytecode means that what is compiled is the code that was loaded, and that it needs no file.
"""

from typing import Any

from numba.core import analysis, compiler, errors, ir, ir_utils
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

from slpmm.engine.counting import CountPlainly
from slpmm.engine.guarding import Pass, PlaceGuards, assign, call_to, line_mark, operation_of
from slpmm.engine.guards import check_assigned
from slpmm.engine.structures import record

MEMBERS = "__members__"
"""The name of a global that maps each NAME in `self.NAME` to one of three things: a position in the tuple of settings,
a compiled function and whether it takes `self`, or a message that says why it cannot be compiled.
"""


@register_pass(mutates_CFG=True, analysis_only=False)
class _PlainFunction(Pass):
    """`yield step` becomes `if record(oracle, step): return`, since numba's generators leak and cannot be cached.
    `self.NAME` becomes what `MEMBERS` says, and a variable that may have no value yet gets a guard.
    """

    _name = "slpmm_plain_function"

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        if (members := state.func_id.func.__globals__.get(MEMBERS)) is not None:
            _replace_members(code, members)
        _guard_unassigned(state)
        _replace_yields(code)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


def _replace_members(code: Any, members: dict[str, Any]) -> None:
    statements = [statement for block in code.blocks.values() for statement in block.body]
    bound: dict[str, Any] = {}  # the variables that hold one of the object's methods, each with its `self`
    for statement in (statement for statement in statements if operation_of(statement) == "getattr"):
        owner, name, loc = statement.value.value, statement.value.attr, statement.loc
        source = ir_utils.guard(ir_utils.get_definition, code, owner)
        if not (isinstance(source, ir.Arg) and source.index == 0):
            continue
        member = members.get(name, f"self.{name} is not a number, a text, an array or a method")
        if isinstance(member, str):
            raise errors.UnsupportedError(member, loc)
        if isinstance(member, int):
            statement.value = ir.Expr.static_getitem(owner, member, None, loc)
        else:
            function, takes_self = member
            statement.value = ir.Global(name, function, loc)
            if takes_self:
                bound[statement.target.name] = owner
    _pass_self(statements, bound)


def _pass_self(statements: list[Any], bound: dict[str, Any]) -> None:
    """Give `self` to each call of a method. On its way there a method may be handed from variable to variable, as it
    is when an argument has a branch in it. Any other use would lose `self`, and is refused.
    """
    sources = set(bound)
    moves = [move for move in statements if isinstance(move, ir.Assign) and isinstance(move.value, ir.Var)]
    while new_moves := [move for move in moves if move.value.name in bound and move.target.name not in bound]:
        bound |= {move.target.name: bound[move.value.name] for move in new_moves}

    def is_harmless(statement: Any) -> bool:
        if isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Var):
            return statement.value.name in bound
        return isinstance(statement, ir.Assign) and statement.target.name in sources

    for statement in statements:
        uses = [variable.name for variable in statement.list_vars() if variable.name in bound]
        if operation_of(statement) == "call" and uses == [statement.value.func.name]:
            statement.value.args = [bound[uses[0]], *statement.value.args]
        elif uses and not is_harmless(statement):
            raise errors.UnsupportedError("a method of self can only be called, and not passed on", statement.loc)


def _guard_unassigned(state: Any) -> None:
    """numba takes a variable without a value for 0. So one that may be read too early gets a flag to check."""
    blocks = state.func_ir.blocks
    entry = blocks[min(blocks)]
    at_risk = sorted(name for name in _read_before_assigned(blocks) if not name.startswith("$"))
    flags = {name: entry.scope.redefine("$assigned", entry.loc) for name in at_risk}
    for block in blocks.values():
        statements, block.body = block.body, []
        for statement in statements:
            loc, target = statement.loc, statement.target if isinstance(statement, ir.Assign) else None
            for name in {variable.name for variable in statement.list_vars() if variable is not target} & flags.keys():
                line = assign(block, line_mark(state, loc), loc)
                assign(block, call_to(block, check_assigned, [line, flags[name]], loc), loc)
            block.body.append(statement)
            if target is not None and target.name in flags:
                block.body.append(ir.Assign(ir.Const(True, loc), flags[target.name], loc))
    entry.body[:0] = [ir.Assign(ir.Const(False, entry.loc), flag, entry.loc) for flag in flags.values()]


def _read_before_assigned(blocks: dict[int, Any]) -> set[str]:
    """The variables that some path from the function's start reads before it assigns them."""
    reads, assigns = analysis.compute_use_defs(blocks)
    needed = {label: set(names) for label, names in reads.items()}
    previous = None
    while needed != previous:
        previous = {label: set(names) for label, names in needed.items()}
        for label, block in blocks.items():
            for later in block.terminator.get_targets():
                needed[label] |= needed[later] - assigns[label]
    return needed[min(blocks)]


def _replace_yields(code: Any) -> None:
    def yields(statement: Any) -> bool:
        return isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Yield)

    waiting = [block for block in code.blocks.values() if any(map(yields, block.body))]
    if not waiting:
        return
    # The oracle is copied to a new variable, because the method may assign something else to its name.
    entry = code.blocks[min(code.blocks)]
    start = ir.Block(entry.scope, entry.loc)
    arguments = (statement for statement in entry.find_insts(ir.Assign) if isinstance(statement.value, ir.Arg))
    given = next(argument for argument in arguments if argument.value.index == 1)
    oracle = assign(start, given.target, given.loc)
    entry.insert_after(start.body[0], given)

    end, end_label = ir.Block(entry.scope, entry.loc), max(code.blocks) + 1
    nothing = assign(end, ir.Const(None, end.loc), end.loc)
    end.body.append(ir.Return(assign(end, ir.Expr.cast(nothing, end.loc), end.loc), end.loc))
    code.blocks[end_label] = end
    while waiting:
        block = waiting.pop()
        position = next((k for k, statement in enumerate(block.body) if yields(statement)), None)
        if position is not None:
            statement, rest, label = block.body[position], ir.Block(block.scope, block.loc), max(code.blocks) + 1
            block.body, rest.body, loc = block.body[:position], block.body[position:], statement.loc
            stop = assign(block, call_to(block, record, [oracle, statement.value.value], loc), loc)
            block.body.append(ir.Branch(stop, end_label, label, loc))
            statement.value = ir.Const(None, loc)
            code.blocks[label] = rest
            waiting.append(rest)


class Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_PlainFunction, InlineClosureLikes)
        passes.add_pass_after(PlaceGuards, NopythonRewrites)
        passes.add_pass_after(CountPlainly, PlaceGuards)
        passes.finalize()
        return [passes]
