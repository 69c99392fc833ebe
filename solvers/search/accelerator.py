"""This module lets an accelerator search beside the host's threads, and trades plans with it.

JAX is loaded and the kernels are compiled on a thread of their own, and the host never waits for
that thread. Only a run with no time limit takes the device's rounds in turn, so that it repeats.
"""

import importlib.metadata
import importlib.util
import logging
import math
import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...instances.errors import InputWarning
from ...instances.features import names_of
from ..core import fast_paths
from ..core.imports import IMPORT_LOCK
from ..core.parameters import AcceleratorParameters
from ..core.routes import Routes
from ..core.run import Run

MIN_SHARE = 0.1  # for the device and for the host, so that both stay measured
MEMORY = 0.9  # how much of the gains so far still counts after a generation
MAX_WAITING = 4  # plans

Result = TypeVar("Result")

_logger = logging.getLogger("jaxvrp")


def may_be_accelerator(device: str | None) -> bool:
    """Return whether a kind of device, or with None the best present, might be a GPU or TPU.

    It does not load JAX.
    """
    if device or os.environ.get("JAX_PLATFORMS") == "cpu":
        return device not in (None, "cpu")
    has_plugin = any(map(importlib.util.find_spec, ("jax_plugins", "libtpu")))
    return has_plugin or bool(importlib.metadata.entry_points(group="jax_plugins"))


def in_background(task: Callable[[], Result]) -> Future[Result]:
    """Start a task on a thread of its own, which nobody has to wait for."""
    future: Future[Result] = Future()

    def perform() -> None:
        try:
            future.set_result(task())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=perform, name="jaxvrp-accelerator").start()
    return future


class Accelerator:
    """An accelerator anneals plans on a device, from the incumbent, and hands the host its best.

    `run` is the device's own, with a budget that can be stopped apart from the host's.
    """

    def __init__(self, run: Run, parameters: AcceleratorParameters) -> None:
        self._run, self._parameters = run, parameters
        self._waiting: deque[tuple[Routes, float]] = deque(maxlen=MAX_WAITING)
        self._gains = np.zeros(2)  # from a plan of the device, and from a child of the host
        self._rounds = self._search()
        self._background = in_background(self._run_all) if run.budget.seconds < math.inf else None

    @property
    def share(self) -> float:
        """Return the share of the host's annealing that the device's plans should get."""
        if self._parameters.device_share is not None:
            return self._parameters.device_share
        measured = self._gains[0] / self._gains.sum() if self._gains.any() else 0.5
        return float(np.clip(measured, MIN_SHARE, 1 - MIN_SHARE))

    def record_gains(self, before: float, of_device: list[float], of_host: list[float]) -> None:
        """Credit each side with the mean by which its annealed plans beat the cost `before`."""
        if math.isfinite(before):
            gains = [np.maximum(before - np.array(own), 0) for own in (of_device, of_host)]
            self._gains = MEMORY * self._gains + [own.sum() / max(len(own), 1) for own in gains]

    def take(self, count: int) -> list[Routes]:
        """Remove and return at most `count` of the plans that wait, the latest first."""
        self._keep_up()
        return [self._waiting.pop()[0] for _ in range(min(count, len(self._waiting)))]

    def take_below(self, cost: float) -> Routes | None:
        """Return the latest plan that waits if it is cheaper than `cost`, and drop the others."""
        self._keep_up()
        if not self._waiting:
            return None
        routes, own_cost = self._waiting.pop()
        self._waiting.clear()
        return routes if own_cost < cost else None

    def stop(self) -> None:
        """Tell the device to stop after its round, and warn if it has failed."""
        self._run.budget.stopped.set()
        if self._background is None:
            self._rounds.close()
        elif self._background.done() and (error := self._background.exception()):
            message = f"the device failed, and the host searched alone: {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _keep_up(self) -> None:
        """Run one round now, unless the device has a thread of its own."""
        if self._background is None:
            next(self._rounds, None)

    def _run_all(self) -> None:
        for _ in self._rounds:
            pass

    def _search(self) -> Generator[None]:
        """Load JAX, and yield after each round."""
        with IMPORT_LOCK:
            from ..device.devices import find_device
            from .device_search import search_beside_host

        device = find_device(self._run.device)
        if device.platform != "cpu" or self._parameters.device_share:
            _logger.debug("auto: annealing on the %s too", device.platform)
            for found in search_beside_host(self._run, self._parameters, device):
                self._waiting.extend(found)
                yield


@contextmanager
def accelerated(
    run: Run, parameters: AcceleratorParameters
) -> Iterator[tuple[Run, Accelerator | None]]:
    """Start an accelerator if the run can use one, and give the host's run with it.

    A `device_share` that is forced on a CPU takes that share of the threads from the host.
    """
    share, is_present = parameters.device_share, may_be_accelerator(run.device)
    is_wanted = is_present and run.budget.seconds < math.inf if share is None else share > 0
    if lacking := run.data.features - fast_paths.ACCELERATED:
        if share:
            rules = " or ".join(names_of(lacking))
            warnings.warn(f"device_share has no effect with {rules}", InputWarning, stacklevel=2)
        is_wanted = False
    if not is_wanted:
        yield run, None
        return
    taken = 0 if is_present else round((share or 0) * run.threads)
    own = replace(run, budget=run.budget.part(), rng=run.rng.spawn(1)[0], population=None)
    accelerator = Accelerator(replace(own, threads=max(taken, 1)), parameters)
    try:
        yield replace(run, threads=max(run.threads - taken, 1)), accelerator
    finally:
        accelerator.stop()
