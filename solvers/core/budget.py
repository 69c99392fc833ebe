"""How long a search may go on, in seconds and in iterations."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Clock:
    """Counts from an origin, and stands still for as long as any thread has it paused."""

    def __init__(self, origin: float) -> None:
        self.origin, self.pauses, self.lock = origin, 0, threading.Lock()
        self.paused_at: float | None = None


class Budget:
    """The limits of one run. Either may be infinite. Any thread may use it.

    An open budget was not asked for, so a search that has converged need not use it up.
    """

    def __init__(
        self, seconds: float, iterations: float, origin: float, is_default: bool = False
    ) -> None:
        self.seconds, self.iterations, self.is_default = seconds, iterations, is_default
        self.stopped = threading.Event()
        self._clock, self._setup, self._done = _Clock(origin), 0.0, 0.0
        self._whole: Budget | None = None

    def part(self, seconds: float = math.inf) -> "Budget":
        """A budget on the same clock, which ends within so many seconds, or when this one does."""
        part = Budget(min(self.seconds, self.elapsed + seconds), self.iterations, 0)
        part._clock, part._whole = self._clock, self
        return part

    @property
    def paused_at(self) -> float | None:
        return self._clock.paused_at

    @property
    def elapsed(self) -> float:
        return (self.paused_at or time.monotonic()) - self._clock.origin

    @property
    def is_spent(self) -> bool:
        is_stopped = self.stopped.is_set() or bool(self._whole and self._whole.is_spent)
        return is_stopped or self.elapsed >= self.seconds

    @property
    def search_seconds(self) -> float:
        return max(self.seconds - self._setup, 1e-3)

    @property
    def progress(self) -> float:
        """Roughly how much is spent, from 0 to 1."""
        return min(max(self.elapsed / self.seconds, self._done), 1.0)

    def begin(self) -> None:
        """Mark the end of setting up. Shares are of the time that is left now."""
        self._setup = self.elapsed

    def reach(self, share: float) -> None:
        """Note how far the search has come, for a run that counts iterations."""
        self._done = share if math.isfinite(self.iterations) else 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        clock = self._clock
        with clock.lock:
            clock.pauses, clock.paused_at = clock.pauses + 1, clock.paused_at or time.monotonic()
        try:
            yield
        finally:
            with clock.lock:
                clock.pauses -= 1
                if not clock.pauses and clock.paused_at:
                    clock.origin += time.monotonic() - clock.paused_at
                    clock.paused_at = None

    def phase(self, share: float, *, stride: int = 1, is_last: bool = False) -> Iterator[float]:
        """Spend a share of the budget, yielding the progress from 0 to 1 before each turn.

        A turn counts as `stride` iterations. The last stint takes all the time that is left.
        There is always a first turn.
        """
        start, count, progress = self.elapsed, 0, 0.0
        seconds = max(self.seconds - start if is_last else share * self.search_seconds, 1e-9)
        while progress < 1:
            yield progress
            count += stride
            progress = max((self.elapsed - start) / seconds, count / (share * self.iterations))
            if is_last:
                self.reach(1 - share * (1 - progress))
            if self.is_spent:
                return
