"""This module prints results on standard output, and messages on standard error."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TextIO

from rich.console import Console, RenderableType

from ..instances.errors import InputError, printable


class ExitStatus(IntEnum):
    """An exit status says how a command ended.

    The process adds 70, for an internal error, and 130, for `KeyboardInterrupt`.
    """

    SUCCESS = 0
    NO_PLAN = 1
    BAD_INPUT = 2


def show(result: RenderableType, *, aside: bool = False) -> None:
    """Print a string as it is, or a table laid out, on standard error if `aside`."""
    if not isinstance(result, str):
        with (layout := console(stderr=aside)).capture() as capture:
            layout.print(result)
        result = "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines())
    _write(sys.stderr if aside else sys.stdout, result)


def say(message: str) -> None:
    """Print a line on standard error, with any unprintable characters escaped."""
    _write(sys.stderr, f"{printable(message)}\n")


class _LogHandler(logging.Handler):
    """This handler prints each record as a message."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a record's text."""
        say(record.getMessage())


@contextmanager
def showing_log(is_verbose: bool) -> Iterator[None]:
    """Print all that the package logs during a `with` block, if `is_verbose`."""
    logger, handler = logging.getLogger("jaxvrp"), _LogHandler()
    level = logger.level
    if is_verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def console(*, stderr: bool) -> Console:
    """Return a console that reads no markup in text, and does not wrap for files and pipes."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if is_terminal(stream) else 1000
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def is_terminal(stream: TextIO | None) -> bool:
    """Return whether a stream exists and is a terminal."""
    return stream is not None and stream.isatty()


def _write(stream: TextIO | None, text: str) -> None:
    """Write and flush text. Only a failure of standard output, not a broken pipe, is an error."""
    if stream is None:  # the process was started with it closed
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # What is left in the buffer would fail again when Python exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written: {error.strerror}") from None
