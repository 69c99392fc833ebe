"""These dispatchers take a function through the front end, the back end and the cache."""

import sys
import uuid
from contextlib import closing
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any, ClassVar

from numba import _dynfunc, types
from numba.core import event, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .cache import DiskCache, digest
from .fingerprint import identify
from .frontend import Call, Fragment, Translation, lower_call, translate, translate_wrapper
from .linker import Linker, list_targets
from .references import list_references
from .sharing import SavedTranslations

OPTIONS = {
    "nopython": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


class Helper(CPUDispatcher):
    """A helper is a function that compiled code calls."""

    _by_name: ClassVar[dict[str, "Helper"]] = {}
    _linker: ClassVar[Linker]  # of the entry point that is being compiled, under Numba's lock

    def __init__(self, function: FunctionType, *, is_inlined: bool) -> None:
        # Unless it is set, a function inherits `forceinline` from its first caller.
        super().__init__(function, targetoptions=OPTIONS | {"forceinline": is_inlined})
        name = identify(function)
        self._is_saved, self._name = name is not None, name or uuid.uuid4().hex
        self._fragments: dict[tuple, Fragment] = {}
        self._by_name[self._name] = self

    def get_call_template(self, arguments: tuple, keywords: dict) -> tuple:
        """Type a call from compiled code. A parameter annotated `int` is always an int64."""
        parameters, arguments = self._compiler.fold_argument_types(arguments, keywords)
        pairs = zip(parameters.parameters.values(), arguments, strict=True)
        widened = tuple(
            types.int64 if p.annotation is int else types.unliteral(t) for p, t in pairs
        )
        signature = typing.signature(self.fragment(widened).translation.result, *widened)
        template = typing.make_concrete_template(self.__name__, self.__name__, [signature])
        return template, parameters, widened, {}

    def get_overload(self, arguments: tuple) -> Call:
        """Return the key under which Numba finds how to lower a call."""
        call = Call(self._name, arguments, self._fragments[arguments].translation.result)
        self.targetctx.insert_func_defn([(partial(lower_call, call), call, arguments)])
        return call

    def fragment(self, arguments: tuple) -> Fragment:
        """Return the function's IR for some types of arguments, and start on its machine code."""
        if arguments not in self._fragments:
            saved = SavedTranslations(self._linker.disk, self._name, arguments)
            if not (fragment := next(filter(None, map(self._bind, saved)), None)):
                with self._compiling_counter:
                    translation = translate(self.py_func, arguments, self.targetoptions)
                if self._is_saved:
                    saved.add(translation)
                fragment = self._bind(translation)
                assert fragment
            self._fragments[arguments] = fragment
            if not fragment.translation.is_inlined:
                self._linker.request(fragment)
        return self._fragments[arguments]

    def _bind(self, translation: Translation) -> Fragment | None:
        """Find a translation's callees, or return None if they are not what it takes them for."""
        callees = []
        for call in translation.calls:
            helper = self._by_name.get(call.function)
            callee = helper.fragment(call.arguments) if helper else None
            if not callee or callee.translation.result != call.result:
                return None
            callees.append(callee)
        return Fragment(f"{self.__module__}.{self.__name__}", translation, callees)

    def compile(self, arguments: tuple) -> Any:
        """Refuse a call from Python."""
        raise TypeError(f"only compiled code can call {self.__name__}, which is not an entry point")

    def _compilation_chain_init_hook(self) -> None:
        """Leave the slow search for Numba's extensions until something is translated."""


class EntryPoint(Helper):
    """An entry point is a function that Python calls, as compiled code may too."""

    @global_compiler_lock
    def compile(self, arguments: tuple) -> Any:
        """Return the function that Python calls for some types of arguments."""
        if arguments not in self.overloads:
            disk = DiskCache()
            fields = [reference.target for reference in list_references(arguments)]
            key = digest("entry point", self._name, *map(str, (*arguments, *fields)))
            address = self._load(disk, key)
            (self._cache_hits if address else self._cache_misses)[arguments] += 1
            self._add(arguments, address or self._build(disk, key, arguments))
        return self.overloads[arguments].entry_point

    def _load(self, disk: DiskCache, key: str) -> int | None:
        """Return the address of the saved code for this CPU, or else of that for any CPU."""
        for target in list_targets():
            symbol = disk.load(digest(key, target))
            if symbol and (address := Linker(disk, target).load(symbol)):
                return address
        return None

    def _build(self, disk: DiskCache, key: str, arguments: tuple) -> int:
        """Compile whatever the cache lacks, save it, and return the address of the code."""
        target = list_targets()[0]
        linker = Helper._linker = Linker(disk, target)
        details = {"dispatcher": self, "args": arguments, "return_type": None}
        with event.trigger_event("numba:compile", data=details), closing(linker.jobs):
            body = self.fragment(arguments)
            call = Call(self._name, arguments, body.translation.result)
            wrapper = Fragment("python", translate_wrapper(self.__name__, call), [body])
            for fragment in wrapper.closure():
                if not fragment.translation.is_inlined:
                    linker.request(fragment)
            linker.jobs.finish()
            if self._is_saved:
                disk.save(digest(key, target), wrapper.symbol)
            disk.finish_saving()
        address = linker.load(wrapper.symbol)
        assert address
        return address

    def _add(self, arguments: tuple, address: int) -> None:
        module = sys.modules[__name__]
        environment = _dynfunc.Environment({})
        function = _dynfunc.make_function(module, self.__name__, "", address, environment, ())
        signature = typing.signature(types.Any, *arguments)
        self.add_overload(
            SimpleNamespace(signature=signature, entry_point=function, objectmode=False)
        )
