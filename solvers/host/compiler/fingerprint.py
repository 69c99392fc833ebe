"""This module names each compiled function by all that its code depends on."""

import hashlib
import sys
from functools import cache
from pathlib import Path
from types import FunctionType

import llvmlite
import numba

from ....instances import penalties
from . import backend
from .cache import digest


def fingerprinted_files() -> list[Path]:
    """List the sources of compiled code: all of the host's, and those of its outside constants."""
    host = Path(__file__).parents[1]
    return [*sorted(host.rglob("*.py")), Path(penalties.__file__)]


@cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


# A symbol stands for its IR, so machine code outlives an edit of any other file.
BACKEND_FINGERPRINT = digest(
    _digest_of_file(backend.__file__), llvmlite.__version__, llvmlite.binding.get_process_triple()
)
_FINGERPRINT = digest(
    [_digest_of_file(str(path)) for path in fingerprinted_files()],
    (numba.__version__, BACKEND_FINGERPRINT),
    (sys.implementation.cache_tag, getattr(sys, "abiflags", "")),
    (numba.config.BOUNDSCHECK, numba.config.OPT),
)


def identify(function: FunctionType) -> str | None:
    """Return a function's name in the cache, or None if no file says all that it does."""
    code = function.__code__
    try:
        source = _digest_of_file(code.co_filename)
    except OSError:
        return None
    place = function.__module__, function.__qualname__, code.co_firstlineno, code.co_linetable
    return None if function.__closure__ else digest(_FINGERPRINT, source, place)
