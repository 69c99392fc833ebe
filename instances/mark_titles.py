"""This module knows the titles and words by which a table marks a stop: done, pinned or locked."""

import re

from .spelling import loosely

MARK_TITLES = {
    "done": ("done", "completed", "complete", "delivered", "finished", "served", "is done"),
    "status": ("status", "order status", "delivery status", "stop status", "state"),
    "pinned": ("pinned", "pinned to", "pin to", "pinned vehicle", "is pinned"),
    "locked": ("locked", "locked order", "lock order", "is locked"),
}
DONE_WORDS = (*MARK_TITLES["done"], "collected", "picked up", "visited")
_CLOCK = re.compile(r"\d:\d\d")


def plain_title(title: str) -> str:
    """Return a title as its words in lower case, without any remark in brackets."""
    return " ".join(re.findall(r"[^\W_]+|#", loosely(title).partition("(")[0]))


def says_done(cell: str, role: str) -> bool:
    """Return whether a cell is a word such as "delivered" or, under "done", the time of that."""
    return loosely(cell) in DONE_WORDS or (role == "done" and bool(_CLOCK.search(cell)))
