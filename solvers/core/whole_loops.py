"""This module lets XLA compile a whole loop into one CPU kernel, in a process of jaxvrp's own.

XLA otherwise dispatches each of a step's few hundred operations apart, which takes most of its
time. The option can only be set for the whole process, so the library leaves it to its caller.
"""

import os

_OPTION = "xla_cpu_small_while_loop_byte_threshold"
_FLAG = "--xla_backend_extra_options"


def enable() -> None:
    """Set the option before JAX is loaded, unless the user has set options of that kind."""
    if _FLAG not in (flags := os.environ.get("XLA_FLAGS", "")):
        os.environ["XLA_FLAGS"] = f"{flags} {_FLAG}={_OPTION}=100000000".strip()


def is_enabled() -> bool:
    """Return whether the option is set."""
    return _OPTION in os.environ.get("XLA_FLAGS", "")
