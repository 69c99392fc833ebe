"""This module has Numba translate one function into LLVM IR, and leaves all else to the back end.

Left alone, Numba optimises each function together with all that it calls, and makes machine code of
it. Down a chain of ten small functions, the last would be compiled ten times.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, compiler
from numba.core.callwrapper import PyCallWrapper
from numba.core.imputils import user_function
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from .backend import Source
from .cache import digest
from .pipeline import Pipeline

_STUB_BLOCKS = 4  # at most, in the hook of a rule that the problem lacks
_SELF = "jaxvrp.self."  # stands for the function's own symbol
PREFIX = "jaxvrp."  # of every symbol


class Call(NamedTuple):
    """A call names a compiled function, and gives the Numba types of its arguments and result."""

    function: str
    arguments: tuple
    result: Any


class Translation(NamedTuple):
    """A translation is the IR of a function, with placeholders for its symbol and its callees'.

    It holds for any callees of the same types, and for any references with the same `fields`. So
    combinations of rules share the translation of each function that does not itself read a rule.
    """

    code: str
    libraries: list[bytes]  # the bitcode of what it uses of Numba
    calls: list[Call]
    fields: set[tuple[str, str]]  # that it reads: the name of a reference, and of its field
    result: Any  # its Numba type
    is_inlined: bool


class Fragment:
    """A fragment is a translation that is bound to its callees.

    Its symbol is a digest of its code and theirs, so one symbol means one behaviour in any process.
    """

    def __init__(self, name: str, translation: Translation, callees: list["Fragment"]) -> None:
        self.translation, self.callees = translation, callees
        code, libraries = translation.code, translation.libraries
        behaviour = digest(code, libraries, [own.symbol for own in callees])
        self.symbol: str = f"{PREFIX}{name}.{behaviour}"

    def closure(self, *, only_inlined: bool = False) -> list["Fragment"]:
        """List this fragment and all that it reaches by calls, or by inlined calls only."""
        found = [self]
        for caller in found:
            for callee in caller.callees:
                if callee not in found and (callee.translation.is_inlined or not only_inlined):
                    found.append(callee)
        return found

    def sources(self) -> list[Source]:
        """List the code of this fragment and of those that are inlined into it."""
        distinct = {own.symbol: own for own in self.closure(only_inlined=True)}
        return [own._source() for own in distinct.values()]

    def _source(self) -> Source:
        code = self.translation.code.replace(_SELF, self.symbol)
        for index, callee in enumerate(self.callees):
            code = code.replace(_placeholder(index), callee.symbol)
        return code, self.translation.libraries


def _placeholder(index: int) -> str:
    return f"{PREFIX}callee.{index}."


class _Library:
    """This library collects what Numba lowers, in place of one that would optimise and link it."""

    recorded_timings = None

    def __init__(self) -> None:
        self.module = cpu_target.target_context.create_module("jaxvrp")
        self.calls: list[Call] = []
        self.fields: set[tuple[str, str]] = set()  # which `references.py` fills in
        self.linked: dict[Any, None] = {}
        self._reload_init: set = set()

    def create_ir_module(self, name: str) -> ir.Module:
        return self.module

    def add_ir_module(self, module: ir.Module) -> None:
        assert module is self.module

    def add_linking_library(self, library: Any) -> None:
        self.linked[library] = None

    def declare(self, call: Call) -> SimpleNamespace:
        """Note a call, and return what Numba needs to know of its callee."""
        if call not in self.calls:
            self.calls.append(call)
        return SimpleNamespace(
            mangled_name=_placeholder(self.calls.index(call)),
            args=[f"{index}" for index in range(len(call.arguments))],
            argtypes=call.arguments,
            restype=call.result,
            noalias=False,
            inline=False,
        )

    def translation(self, code: str, result: Any, is_inlined: bool) -> Translation:
        used = [own for own in self.linked if own is not rtsys.library or "NRT_" in code]
        libraries = [own._get_module_for_linking().as_bitcode() for own in used]
        code = cgutils.normalize_ir_text(code)
        return Translation(code, libraries, self.calls, self.fields, result, is_inlined)


def translate(function: Callable[..., Any], arguments: tuple, options: dict) -> Translation:
    """Translate a function for the Numba types of its arguments, with Numba's `options`."""
    flags, library = compiler.Flags(), _Library()
    cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = True
    context = cpu_target.target_context.subtarget(
        add_dynamic_addr=_refuse_address,
        get_env_manager=lambda builder: None,  # `print` asks for one, but does not use it
    )
    pipeline = Pipeline(cpu_target.typing_context, context, library, arguments, None, flags, {})
    names = pipeline.compile_extra(function).fndesc
    # Left to choose what to inline, LLVM can take minutes.
    is_stub = len(library.module.get_global(names.mangled_name).blocks) <= _STUB_BLOCKS
    code = str(library.module).replace(names.env_name, "environment")
    code = code.replace(names.mangled_name, _SELF)
    return library.translation(code, names.restype, flags.forceinline or is_stub)


def _refuse_address(builder: Any, address: int, info: str) -> ir.Constant:
    """Keep this process's addresses out of saved code. That of a callee is loaded, but not used."""
    if info not in ("Helper", "EntryPoint", "CPUDispatcher"):
        raise TypeError(f"compiled code cannot read a global {info}: pass it as an argument")
    return cgutils.voidptr_t(None)


def lower_call(call: Call, context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a call of a compiled function, within the translation of another."""
    callee = context.active_code_library.declare(call)
    return user_function(callee, ())(context, builder, signature, values)


class _Wrapper(PyCallWrapper):
    def get_env(self, api: Any, builder: Any) -> None:
        """Do without Numba's environment, which serves only to return objects that it allocates."""


def translate_wrapper(name: str, call: Call) -> Translation:
    """Make the function through which Python makes a call, with the GIL released."""
    cpu_target.target_context.refresh()
    context, library = cpu_target.target_context.subtarget(enable_nrt=False), _Library()
    callee = library.declare(call)
    callee.qualname, callee.llvm_cpython_wrapper_name = name, _SELF
    function = context.declare_function(library.module, callee)
    with context.push_code_library(library):
        _Wrapper(context, library.module, function, callee, None, None, release_gil=True).build()
    return library.translation(str(library.module), call.result, is_inlined=False)
