"""This module retries on the device the loads that the host failed to pack."""

import time
from collections.abc import Iterable, Sequence

from ..core.run import Run
from ..device.devices import draw_keys, find_device
from ..device.packing import BatchPacker
from ..host.packing.levels import BIASED, RUIN_RECREATE, effort_levels
from .loading import Load, LoadingRule

ATTEMPTS = 8  # for each load. One that comes up again is tried again.


def is_worth_timing(run: Run) -> bool:
    """Return whether the device might pack faster than the host, which a CPU does not.

    `benchmarks/packers.py` shows that the host wins there, so compiling would be a waste.
    """
    return find_device(run.device).platform != "cpu"


class DevicePacker:
    """A device packer packs batches of loads with the kernels, and stores those that fit."""

    def __init__(self, run: Run, loading: LoadingRule) -> None:
        self._run, self._loading = run, loading
        self._packer = BatchPacker(loading.item_data, find_device(run.device))

    def retry(self, loads: Iterable[Load]) -> set[Load]:
        """Try as many of the first loads as fill a batch; store and return those that pack."""
        chosen = [load for load in dict.fromkeys(loads) if self._packer.takes(load.customers)]
        del chosen[self._packer.batch // ATTEMPTS :]
        layouts = self._packer.pack(chosen, draw_keys(self._run.rng), ATTEMPTS)
        packed, loading = set(), self._loading
        for load, rows in zip(chosen, layouts, strict=True):
            placements = (
                () if rows is None else loading.item_data.load_placements(load.customers, rows)
            )
            if placements and loading.is_sound(load, placements):
                loading.keep(load, placements)
                packed.add(load)
        return packed

    def is_faster_than_host(self, loads: Sequence[Load]) -> bool:
        """Return whether the device runs a batch of attempts on these loads faster than the host.

        The host is timed on one thread, and its time is divided by the number of threads.
        """
        if not (loads := [load for load in loads if self._packer.takes(load.customers)]):
            return False
        attempts = max(self._packer.batch // len(loads), 1)
        self._packer.warm_up()
        start = time.perf_counter()
        self._packer.pack(loads, draw_keys(self._run.rng), attempts)
        middle = time.perf_counter()
        levels = effort_levels(
            [(RUIN_RECREATE if self._loading.item_data.stacking else BIASED, attempts)]
        )
        for load in loads:
            self._loading.place(load, levels)
        return middle - start < (time.perf_counter() - middle) / self._run.threads
