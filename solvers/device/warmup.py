"""This module warms kernels up before a search, and stops the clock only for real compilation."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from jax import monitoring

from ..core.budget import Budget

LOADING = 1.5  # seconds. A kernel that takes longer is being compiled, and not read from a cache.
_COMPILE_EVENT = "/jax/core/compile/backend_compile_duration"
_TICK = 0.05


def warm_up(
    budget: Budget, kernels: Callable[[], None], meanwhile: Callable[[], None] = lambda: None
) -> None:
    """Call `kernels` on a thread of its own, and `meanwhile` on this one.

    The budget is paused for a long compilation. Tracing and loading are on the clock.
    """
    compiling_since = [math.inf]

    def on_start(event: str, *_: object, **__: object) -> None:
        if event == _COMPILE_EVENT:
            compiling_since[0] = time.monotonic()

    def on_end(event: str, *_: object, **__: object) -> None:
        if event == _COMPILE_EVENT:
            compiling_since[0] = math.inf

    monitoring.register_scalar_listener(on_start)
    monitoring.register_event_duration_secs_listener(on_end)
    try:
        with ThreadPoolExecutor(1) as pool:
            warming = pool.submit(kernels)
            meanwhile()
            while wait([warming], _TICK).not_done:
                if time.monotonic() - compiling_since[0] > LOADING:
                    with budget.paused():
                        wait([warming])
            warming.result()
    finally:
        monitoring.unregister_scalar_listener(on_start)
        monitoring.unregister_event_duration_listener(on_end)
