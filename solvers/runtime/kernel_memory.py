"""This module limits the compiled kernels that a process holds in memory.

JAX keeps thousands of programs for each function, one for each size and set of rules, at some
megabytes apiece. Only jaxvrp's own functions are touched, so the caller's stay compiled.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

MAX_PROGRAMS = 12  # of one kernel, from earlier searches
_PACKAGE = __name__.partition(".")[0] + "."


@contextmanager
def limiting_programs() -> Iterator[None]:
    """Drop the programs of each kernel that had its fill before a search, and has gained more.

    So searches that repeat their shapes compile nothing again, however many each one needs.
    """
    full = {kernel: count for kernel, count in _count_programs().items() if count >= MAX_PROGRAMS}
    try:
        yield
    finally:
        if grown := [kernel for kernel, count in full.items() if kernel._cache_size() > count]:
            # One that only other kernels call has no program, but keeps a trace for each shape.
            inner = [kernel for kernel, count in _count_programs().items() if not count]
            for kernel in grown + inner:
                kernel.clear_cache()


def _count_programs() -> dict[Any, int]:
    """Count the programs of each jitted function in the modules that are loaded."""
    # This layer must not import JAX, and a search may never need it.
    if "jax" not in sys.modules:
        return {}
    modules = [own for name, own in sys.modules.copy().items() if own and name.startswith(_PACKAGE)]
    values = (value for module in modules for value in vars(module).copy().values())
    return {value: value._cache_size() for value in values if hasattr(type(value), "_cache_size")}
