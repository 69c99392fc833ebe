"""This module defers Ctrl-C and SIGTERM, so that they cannot lose a plan before it is saved."""

import signal
from typing import Self


class Interrupts:
    """This context manager defers SIGINT and SIGTERM to points where they are safe.

    A signal raises `KeyboardInterrupt` at once only until the first `poll`, while there is no plan
    to lose. After that it is raised by `poll`, and again when the block ends.
    """

    def __init__(self) -> None:
        self._is_polled = self._is_received = False

    def __enter__(self) -> Self:
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._handlers = {number: signal.signal(number, self._receive) for number in numbers}
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        if not error:
            self.poll()

    def poll(self) -> None:
        """Raise `KeyboardInterrupt` if a signal has come, and defer any later signal."""
        self._is_polled = True
        if self._is_received:
            raise KeyboardInterrupt

    def _receive(self, *_: object) -> None:
        self._is_received = True
        if not self._is_polled:
            self.poll()
