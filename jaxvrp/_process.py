"""This module sets the `jaxvrp` process up for its imports, an early Ctrl-C and internal errors.

Python imports the package before it calls `main`, so the package imports this module first. It
changes nothing in any other program.
"""

import gc
import os
import signal
import sys
from contextlib import suppress
from types import TracebackType

INTERNAL_ERROR = 70  # EX_SOFTWARE in sysexits.h
INTERRUPTED = 128 + signal.SIGINT


def exit_on_signals() -> None:
    """Make Ctrl-C and SIGTERM end the process at once, for as long as it has nothing to lose.

    `KeyboardInterrupt` would not do, since libraries that are being imported catch it.
    """
    _handle_signals(lambda *_: os._exit(INTERRUPTED))


def raise_on_signals() -> None:
    """Make Ctrl-C and SIGTERM raise `KeyboardInterrupt`."""
    _handle_signals(signal.default_int_handler)


def collect_rarely() -> None:
    """Keep the garbage collector from searching the many lasting objects of imports too often."""
    gc.set_threshold(200_000)


def report(error: BaseException) -> int:
    """Print an error that nothing has handled, unless Ctrl-C caused it, and return the status."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, KeyboardInterrupt):
            return INTERRUPTED
        cause = cause.__context__
    with suppress(OSError, AttributeError):  # standard error may be closed
        sys.__excepthook__(type(error), error, error.__traceback__)
        advice = "this is a fault in jaxvrp or in its installation; please report the lines above"
        sys.stderr.write(f"internal error: {advice}\n")
        sys.stderr.flush()
    return INTERNAL_ERROR


def _handle_signals(handler: "signal._HANDLER") -> None:
    signal.signal(signal.SIGTERM, handler)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is for a shell's background job
        signal.signal(signal.SIGINT, handler)


def _exit_on_error(_: type, error: BaseException, __: TracebackType | None) -> None:
    os._exit(report(error))


def _is_command() -> bool:
    """Return whether Python was started as `jaxvrp` or as `python -m jaxvrp`."""
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # until the module is found
        return sys.orig_argv[-len(sys.argv)] in ("jaxvrp", "-mjaxvrp")
    is_script = os.path.basename(program) in ("jaxvrp", "jaxvrp.exe")  # noqa: PTH119
    return is_script and "__mp_main__" not in sys.modules  # a local cluster's workers have that


if _is_command():
    collect_rarely()
    with suppress(ValueError):  # only the main thread may handle signals
        exit_on_signals()
        sys.excepthook = _exit_on_error
