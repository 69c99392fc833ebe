"""This module starts and ends the `jaxvrp` process, and sets up its clock and environment."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn


def main() -> NoReturn:
    """Run the command in `sys.argv`, and end the process with its exit status."""
    # Python and the package are loaded by now, and that kept this thread busy all along.
    started = time.monotonic() - time.thread_time()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _enable_compilation_cache()
        from ._cli import run

        status = run(sys.argv[1:], started)
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    _leave(status)


def _enable_compilation_cache() -> None:
    """Let JAX keep compiled kernels between runs. It reads these settings if it is imported."""
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    with suppress(OSError, RuntimeError):  # RuntimeError: the user has no home folder
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxvrp", "jax")
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)


def _leave(status: int) -> NoReturn:
    """End the process, without Python's clean-up if that would be slow."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if threading.active_count() == 1 and not {"jax", "numba"} & sys.modules.keys():
        sys.exit(status)
    # An orderly exit would wait for a search that is still inside a compiler or HiGHS, and then
    # spend up to a second taking Numba and JAX apart.
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
    os._exit(status)


if __name__ == "__main__":
    main()
