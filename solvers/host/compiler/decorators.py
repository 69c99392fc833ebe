"""These decorators compile host code with Numba.

Compiled functions never allocate: all their memory comes in through named tuples. That lets
Numba's reference counting be switched off, which would otherwise touch every array of a tuple at
every call, and is what makes small functions as fast as one long loop.

A parameter annotated `int` is always an int64, so host modules must not postpone their annotations
with `from __future__ import annotations`.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba import types

from ....instances import penalties
from .cache import DiskCache
from .linking import LinkOnlyCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# In compiled code `int(x)` keeps a narrow or unsigned type, and this does not.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

_COMMON = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def fingerprinted_files() -> list[Path]:
    """List the sources of compiled code: all of the host's, and those of its outside constants."""
    host = Path(__file__).parents[1]
    return [*sorted(host.rglob("*.py")), Path(penalties.__file__)]


def _fingerprint() -> str:
    sources = [path.read_bytes() for path in fingerprinted_files()]
    settings = f"{numba.config.BOUNDSCHECK} {numba.config.OPT}".encode()
    return hashlib.sha256(b"".join(sources) + settings).hexdigest()[:8]


_FINGERPRINT = _fingerprint()


def _helper(function: Function, **options: bool) -> Function:
    """Compile once for all kinds of integer: a parameter annotated `int` is always an int64."""
    settings = {"no_cpython_wrapper": True, "pipeline_class": LinkOnlyCompiler, **options}
    dispatcher = numba.njit(function, **settings, **_COMMON)
    parameters, resolve = inspect.signature(function).parameters, dispatcher.get_call_template

    def resolve_widened(arguments: tuple, keywords: dict) -> Any:
        pairs = zip(parameters.values(), arguments, strict=True)
        widened = [types.int64 if p.annotation is int else types.unliteral(t) for p, t in pairs]
        return resolve(widened, keywords)

    dispatcher.get_call_template = resolve_widened
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a small function of a hot path, to be inlined. Only compiled code can call it."""
    return _helper(function, forceinline=True)


def expanded(function: Function) -> Function:
    """Compile a function by pasting it into its caller before typing.

    That suits one that returns part of an array, which a call cannot do without reference counts;
    or one that only wraps others, which would all be optimised once more on its account.
    """
    return numba.njit(function, inline="always", **_COMMON)


def compiled(function: Function) -> Function:
    """Compile a larger function. Only compiled code can call it."""
    # Unless it is set, a function inherits `forceinline` from whichever caller is compiled first.
    return _helper(function, forceinline=False)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    # Numba's cache notices changes to the function's own file only, and is keyed by its name.
    function.__qualname__ += f"_{_FINGERPRINT}"
    dispatcher = numba.njit(function, nogil=True, forceinline=False, **_COMMON)
    with suppress(RuntimeError):  # no writable folder for the cache
        dispatcher._cache = DiskCache(function)
    return dispatcher


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy an array to the start of another. Assigning a slice may allocate."""
    for index in range(len(source)):
        target[index] = source[index]
