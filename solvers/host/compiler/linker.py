"""This module gets each function's machine code from the cache or the back end, and loads it."""

from functools import cache

import llvmlite.binding as llvm
from numba import config
from numba.core.registry import cpu_target

from .backend import MachineCode, Target, create_machine
from .cache import DiskCache, digest
from .fingerprint import BACKEND_FINGERPRINT
from .frontend import PREFIX, Fragment
from .processes import JobQueue

_loaded: set[str] = set()  # symbols


@cache
def list_targets() -> tuple[Target, Target]:
    """Return the target that Numba would compile for, and one for any CPU of its architecture."""
    machine = {"opt": int(config.OPT)}
    cpu_target.target_context.codegen()._customize_tm_options(machine)
    tuning = (
        ("speed_level", int(config.OPT)),
        ("loop_vectorization", False),
        ("loop_unrolling", False),
        ("slp_vectorization", bool(config.SLP_VECTORIZE)),
    )
    portable = machine | {"cpu": "generic", "features": ""}
    return (tuple(machine.items()), tuning), (tuple(portable.items()), tuning)


@cache
def _engine() -> llvm.ExecutionEngine:
    machine = create_machine(list_targets()[0][0])
    use_lmm = config.USE_LLVMLITE_MEMORY_MANAGER
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine, use_lmm=use_lmm)


class Linker:
    """A linker gathers the machine code of an entry point and of all that it calls."""

    def __init__(self, disk: DiskCache, target: Target) -> None:
        self.disk, self._target = disk, target
        self._code: dict[str, MachineCode] = {}
        self._requested: set[str] = set()
        self.jobs = JobQueue(self._keep)

    def request(self, fragment: Fragment) -> None:
        """Have a fragment's machine code made by the time `jobs` finishes, unless it is saved."""
        if (symbol := fragment.symbol) not in self._requested:
            self._requested.add(symbol)
            if not self._find(symbol):
                self.jobs.submit((symbol, fragment.sources(), self._target))

    def load(self, symbol: str) -> int | None:
        """Load a function with its callees, and return its address, or None if one is missing."""
        symbols, outside = [symbol], set[str]()
        for caller in symbols:
            if not (code := self._find(caller)):
                return None
            symbols += [own for own in code[1] if own.startswith(PREFIX) and own not in symbols]
            outside.update(own for own in code[1] if not own.startswith(PREFIX))
        engine = _engine()
        if not all(map(llvm.address_of_symbol, outside)):
            cpu_target.target_context.refresh()  # which is slow, and registers the rest of Numba's
        for own in symbols:
            if own not in _loaded:
                engine.add_object_file(llvm.ObjectFileRef.from_data(self._code[own][0]))
                _loaded.add(own)
        engine.finalize_object()
        return engine.get_function_address(symbol)

    def _find(self, symbol: str) -> MachineCode | None:
        if symbol not in self._code and (code := self.disk.load(self._key(symbol))):
            self._code[symbol] = code
        return self._code.get(symbol)

    def _key(self, symbol: str) -> str:
        return digest(BACKEND_FINGERPRINT, symbol, self._target)

    def _keep(self, symbol: str, code: MachineCode) -> None:
        self._code[symbol] = code
        self.disk.save(self._key(symbol), code)
