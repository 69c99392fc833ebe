"""These decorators compile host code with Numba.

Compiled functions never allocate: all their memory comes in through named tuples. That lets
Numba's reference counting be switched off, which would otherwise touch every array of a tuple at
every call, and is what makes small functions as fast as one long loop.

A parameter annotated `int` is always an int64, so host modules must not postpone their annotations
with `from __future__ import annotations`.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from .dispatchers import OPTIONS, EntryPoint, Helper

Function = TypeVar("Function", bound=Callable[..., Any])

# In compiled code `int(x)` keeps a narrow or unsigned type, and this does not.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def _dispatch(kind: type[Helper], function: Any, *, is_inlined: bool) -> Any:
    return function if numba.config.DISABLE_JIT else kind(function, is_inlined=is_inlined)


def inline(function: Function) -> Function:
    """Compile a small function of a hot path, to be inlined. Only compiled code can call it."""
    return _dispatch(Helper, function, is_inlined=True)


def expanded(function: Function) -> Function:
    """Compile a function by pasting it into its caller before typing.

    That suits one that returns part of an array, which a call cannot do without reference counts.
    It is translated anew at each place that calls it.
    """
    return numba.jit(function, inline="always", **OPTIONS | {"no_cpython_wrapper": False})


def compiled(function: Function) -> Function:
    """Compile a larger function. Only compiled code can call it."""
    return _dispatch(Helper, function, is_inlined=False)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL."""
    return _dispatch(EntryPoint, function, is_inlined=False)


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy an array to the start of another. Assigning a slice may allocate."""
    for index in range(len(source)):
        target[index] = source[index]
