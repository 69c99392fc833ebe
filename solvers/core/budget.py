"""This module decides how long a search may go on, in seconds and in iterations."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Clock:
    """A clock counts from an origin, and stands still while any thread has it paused."""

    def __init__(self, origin: float) -> None:
        self.origin = origin
        self.pauses = 0
        self.lock = threading.Lock()
        self.paused_at: float | None = None


class Budget:
    """A budget holds the time limit and the iteration limit of a run, and is thread-safe.

    Either limit may be infinite. `origin` is the start of the run on the monotonic clock. If
    `is_default`, the user asked for no limit, so a search that has converged may end early.
    """

    def __init__(
        self, seconds: float, iterations: float, origin: float, is_default: bool = False
    ) -> None:
        self.seconds, self.iterations, self.is_default = seconds, iterations, is_default
        self.stopped = threading.Event()
        self._clock = _Clock(origin)
        self._setup = 0.0  # seconds
        self._done = 0.0  # the share of the iterations
        self._parent: Budget | None = None

    def part(self, seconds: float = math.inf) -> "Budget":
        """Return a budget on the same clock, which ends within `seconds`, or with this one."""
        part = Budget(min(self.seconds, self.elapsed + seconds), self.iterations, 0)
        part._clock, part._parent = self._clock, self
        return part

    @property
    def paused_at(self) -> float | None:
        """Return the monotonic time at which the clock was paused, or None if it is running."""
        return self._clock.paused_at

    @property
    def elapsed(self) -> float:
        """Return the seconds since the origin, not counting pauses."""
        return (self.paused_at or time.monotonic()) - self._clock.origin

    @property
    def is_stopped(self) -> bool:
        """Return whether this budget, or one that it is a part of, was told to stop."""
        return self.stopped.is_set() or bool(self._parent and self._parent.is_stopped)

    @property
    def is_spent(self) -> bool:
        """Return whether the time is up or the search was stopped, ignoring iterations."""
        is_stopped = self.stopped.is_set() or bool(self._parent and self._parent.is_spent)
        return is_stopped or self.elapsed >= self.seconds

    @property
    def search_seconds(self) -> float:
        """Return the seconds of the time limit that were left after setting up."""
        return max(self.seconds - self._setup, 1e-3)

    @property
    def progress(self) -> float:
        """Return roughly how much of the budget is spent, from 0 to 1."""
        done = max(self._done, self._parent._done if self._parent else 0.0)
        return min(max(self.elapsed / self.seconds, done), 1.0)

    def begin(self) -> None:
        """Mark the end of setting up, so that phases share the time that is left now."""
        self._setup = self.elapsed

    def reach(self, share: float) -> None:
        """Record the share of the iteration limit that is spent, if there is such a limit."""
        self._done = share if math.isfinite(self.iterations) else 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for the length of a `with` block, as for compiling."""
        clock = self._clock
        with clock.lock:
            clock.pauses += 1
            clock.paused_at = clock.paused_at or time.monotonic()
        try:
            yield
        finally:
            with clock.lock:
                clock.pauses -= 1
                if not clock.pauses and clock.paused_at:
                    clock.origin += time.monotonic() - clock.paused_at
                    clock.paused_at = None

    def phase(self, share: float, *, stride: int = 1, is_last: bool = False) -> Iterator[float]:
        """Spend a `share` of the budget, yielding the progress from 0 to 1 before each step.

        A step counts as `stride` iterations, and there is always a first step. If `is_last`, the
        phase takes all the time that is left.
        """
        start = self.elapsed
        count = 0
        progress = 0.0
        seconds = max(self.seconds - start if is_last else share * self.search_seconds, 1e-9)
        while progress < 1:
            yield progress
            count += stride
            progress = max((self.elapsed - start) / seconds, count / (share * self.iterations))
            if is_last:
                self.reach(1 - share * (1 - progress))
            if self.is_spent:
                return
