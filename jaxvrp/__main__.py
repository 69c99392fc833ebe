"""This module starts and ends the `jaxvrp` process, and sets up its clock and environment."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

from . import _process
from .solvers.runtime import kernel_cache
from .solvers.runtime.cores import count_cores, list_quotas


def main() -> NoReturn:
    """Run the command in `sys.argv`, and end the process with its exit status."""
    # Python and the package are loaded by now, and that kept this thread busy all along.
    started = time.monotonic() - time.thread_time()
    try:
        _process.exit_on_signals()
        _process.collect_rarely()
        kernel_cache.enable()
        if list_quotas():  # XLA would start a thread for each core of the machine
            os.environ.setdefault("PJRT_NPROC", str(count_cores()))
        from ._cli import run

        _process.raise_on_signals()
        status = run(sys.argv[1:], started)
    except (KeyboardInterrupt, Exception) as error:
        status = _process.report(error)
    _leave(status)


def _leave(status: int) -> NoReturn:
    """End the process, without Python's clean-up if that would be slow."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if {"jax", "distributed"} & sys.modules.keys():  # local workers share the cache
        kernel_cache.trim()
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
