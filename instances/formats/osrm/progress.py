"""This module tells the log, and any listener, how far the requests to a server have come."""

import logging
from collections.abc import Callable
from contextvars import ContextVar

# It is called with what is asked for, and with the share of that which is done, from 0 to 1.
listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)

_log = logging.getLogger("jaxvrp.osrm")


def report(subject: str, done: int, total: int) -> None:
    """Report that `done` of `total` parts of a subject, such as "the table from X", have come."""
    _log.log(logging.INFO if done == total else logging.DEBUG, "%s: %d of %d", subject, done, total)
    if tell := listener.get():
        tell(subject, done / total if total else 1.0)
