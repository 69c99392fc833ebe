"""This module leaves the optimisation of helpers to the entry point that they are linked into.

Numba optimises each function together with all that it calls, and makes machine code of it. Down a
chain of ten small functions, the last is compiled ten times, and Python can call only the first.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_STUB_BLOCKS = 4  # at most, in the hook of a rule that the problem lacks


class _LinkOnlyLibrary(JITCodeLibrary):
    """This library holds a function's LLVM code for its callers, and has no machine code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def add_ir_module(self, module: Any) -> None:
        """Forbid inlining of large helpers, or LLVM pastes them until compiling takes minutes."""
        for function in module.functions:
            if len(function.blocks) > _STUB_BLOCKS and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        """Return a null pointer, since there is no machine code to call."""
        self._ensure_finalized()
        return 0


class LinkOnlyCompiler(Compiler):
    """This is Numba's compiler with a library that makes no machine code."""

    def compile_extra(self, function: Any) -> Any:
        """Compile a function into a link-only library."""
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
