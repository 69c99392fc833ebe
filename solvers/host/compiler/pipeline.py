"""This is Numba's pipeline without the passes that host code has no use for."""

import inspect
import operator
from functools import partial
from typing import Any

from numba import types
from numba.core import ir, typed_passes, typing, untyped_passes
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin


class Pipeline(CompilerBase):
    """This pipeline translates a function in nopython mode."""

    def define_pipelines(self) -> list:
        """Return the one pipeline to try."""
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        has_closures = any(map(inspect.iscode, self.state.func_id.code.co_consts))
        unused = _UNUSED if has_closures else (*_UNUSED, untyped_passes.InlineClosureLikes)
        manager.passes = [own for own in manager.passes if own[0] not in unused]
        manager.add_pass_after(_DirectExtrema, untyped_passes.InlineInlinables)
        manager.finalize()
        return [manager]


_UNUSED = (
    untyped_passes.WithLifting,
    typed_passes.NopythonRewrites,  # for expressions over whole arrays, which allocate
    typed_passes.IRLegalization,  # which marks where variables die, for reference counting
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
)


@register_pass(mutates_CFG=False, analysis_only=False)
class _DirectExtrema(FunctionPass):
    """This pass lowers `min` and `max` in place, where Numba would compile a function."""

    _name = "jaxvrp_direct_extrema"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                callee = guard(get_definition, state.func_ir, call.func)
                if isinstance(callee, ir.Global) and len(call.args) > 1:
                    callee.value = _DIRECT.get(id(callee.value), callee.value)
        return True


def _least() -> None:
    """Stand for `min` of several numbers."""


def _greatest() -> None:
    """Stand for `max` of several numbers."""


_DIRECT = {id(min): _least, id(max): _greatest}


@infer_global(_least)
@infer_global(_greatest)
class _ExtremumTypes(AbstractTemplate):
    def generic(self, arguments: tuple, keywords: dict) -> Any:
        kinds = [types.unliteral(own) for own in arguments]
        if keywords or not all(isinstance(own, types.Number | types.Boolean) for own in kinds):
            return None
        return typing.signature(self.context.unify_types(*kinds), *kinds)


def _lower_extremum(compare: Any, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return do_minmax(context, builder, signature.args, values, compare)


lower_builtin(_least, types.VarArg(types.Any))(partial(_lower_extremum, operator.lt))
lower_builtin(_greatest, types.VarArg(types.Any))(partial(_lower_extremum, operator.gt))
