"""This module tells the compiler of host code how many cores it may use."""

from collections.abc import Iterator
from contextlib import contextmanager

_allowed: list[int] = []  # the threads of each search that is under way


@contextmanager
def compiling_on(threads: int) -> Iterator[None]:
    """Let the compiler use a search's threads, which would otherwise only wait for it."""
    _allowed.append(threads)
    try:
        yield
    finally:
        _allowed.remove(threads)


def count_allowed() -> int:
    """Return the most threads of any search that is under way, or else 1."""
    return max([1, *_allowed])
