"""This module turns LLVM IR into machine code, one function at a time.

It is also the program of the processes that `processes.py` starts. So that they start quickly, it
imports nothing but llvmlite.
"""

import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite.binding as llvm

Options = tuple[tuple[str, Any], ...]  # pairs of a name and a value
Target = tuple[Options, Options]  # of LLVM's target machine, and of its optimisation pipeline
Source = tuple[str, Sequence[bytes]]  # a function's IR, and the bitcode of what it uses of Numba
Job = tuple[str, Sequence[Source], Target]  # the arguments of `emit`
MachineCode = tuple[bytes, list[str]]  # an object file, and the symbols that it needs


def create_machine(options: Options) -> llvm.TargetMachine:
    """Create a target machine for this process's architecture."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(**dict(options))


_shared_machine = cache(create_machine)


def emit(symbol: str, sources: Sequence[Source], target: Target) -> MachineCode:
    """Optimise the function `symbol` with those that are inlined into it, and return its code."""
    machine, tuning = _shared_machine(target[0]), llvm.create_pipeline_tuning_options()
    for name, value in target[1]:
        setattr(tuning, name, value)
    module, *others = map(_parse, sources)
    with module:
        for other in others:
            module.link_in(other)
        _internalise(module, but={symbol})
        builder = llvm.create_pass_builder(machine, tuning)
        builder.getModulePassManager().run(module, builder)
        needed = [value.name for value in _symbols(module) if value.is_declaration]
        return machine.emit_object(module), [own for own in needed if not own.startswith("llvm.")]


def _parse(source: Source) -> llvm.ModuleRef:
    """Parse a function, with private copies of what it uses of Numba.

    Numba's symbols are unique only within a process, and a source may come from the cache.
    """
    code, libraries = source
    module = llvm.parse_assembly(code)
    if libraries:
        own = {function.name for function in module.functions if not function.is_declaration}
        for bitcode in libraries:
            module.link_in(llvm.parse_bitcode(bitcode))
        _internalise(module, but=own)
    return module


def _symbols(module: llvm.ModuleRef) -> list[llvm.ValueRef]:
    return [*module.functions, *module.global_variables]


def _internalise(module: llvm.ModuleRef, but: set[str]) -> None:
    for value in _symbols(module):
        if not value.is_declaration and value.name not in but:
            value.linkage = llvm.Linkage.internal


def _serve() -> None:
    """Answer the jobs on standard input until it closes, as it does when the parent ends."""
    with suppress(EOFError):
        while True:
            pickle.dump(emit(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
