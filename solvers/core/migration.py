"""This module passes plans between a running search and its cluster or checkpoint."""

from collections import deque
from collections.abc import Callable, Iterable

from ...instances.plan import Route
from .routes import Routes


class Migration:
    """Migration is a thread-safe mailbox for one incoming plan, and a view of the population."""

    def __init__(self) -> None:
        # A method puts in its own, which lists its population for a checkpoint.
        self.list_population: Callable[[], Iterable[Routes]] = tuple
        self._arrivals: deque[tuple[Route, ...]] = deque(maxlen=1)

    def send(self, routes: tuple[Route, ...]) -> None:
        """Hand the search a plan that the checker has passed, in place of any that still waits."""
        self._arrivals.append(routes)

    def take(self) -> tuple[Route, ...] | None:
        """Remove and return the plan that waits, or None if there is none."""
        return self._arrivals.pop() if self._arrivals else None
