"""This module runs biased randomised packing of many loads on a device, for host searches."""

from collections.abc import Sequence

import jax
import numpy as np

from ...kernels.packing.boxes import stack_loads
from ...kernels.packing.placement import TOUCHING_PERIMETER
from ...kernels.packing.rectangles import Load, PackingHeuristic, pack_loads
from ..core.items import ItemData
from .devices import draw_keys
from .model import build_stacking
from .shapes import load_bucket, max_items
from .trace_cache import CachedKernel

THETA = 0.5  # of the geometric distribution. From 0.5 to 0.7 packed the most tight loads.
MAX_ITEMS = 48  # in a load. An attempt takes time in proportion to the cube of this.
CPU_BATCH, ACCELERATOR_BATCH = 32, 1024  # attempts in one call of the kernel

_pack_loads = CachedKernel(pack_loads)
_stack_loads = CachedKernel(stack_loads)


class BatchPacker:
    """A batch packer makes many attempts to pack loads in one call of a kernel.

    Every call has the same shape, so the kernel is compiled once.
    """

    def __init__(self, item_data: ItemData, device: jax.Device) -> None:
        self.item_data = item_data
        most = max_items(item_data, item_data.volumes, item_data.cargo_volumes.max())
        self.size = load_bucket(min(most, MAX_ITEMS))
        self.batch = CPU_BATCH if device.platform == "cpu" else ACCELERATOR_BATCH
        self.stacking = build_stacking(item_data, 0, device)
        self.heuristics = PackingHeuristic(
            rule=jax.device_put(np.full(self.batch, TOUCHING_PERIMETER, np.int32), device),
            order=jax.device_put(np.zeros((self.batch, self.size), np.float32), device),
            is_global=jax.device_put(np.ones(self.batch, bool), device),
            theta=jax.device_put(np.full(self.batch, THETA, np.float32), device),
        )

    def warm_up(self) -> None:
        """Compile the kernel by calling it with empty loads."""
        self._attempt([self._load([], 0)], np.zeros(2, np.uint32))

    def takes(self, customers: Sequence[int]) -> bool:
        """Return whether the customers' items are few enough for the kernel."""
        return self._count(customers) <= self.size

    def pack(
        self, loads: Sequence[tuple[Sequence[int], int]], key: np.ndarray, attempts: int
    ) -> list[np.ndarray | None]:
        """Try each load until it is packed, at most `attempts` times, and return the layouts.

        A load is its customers, in unload order, and a vehicle type. Its layout has a row with the
        corner and the sides of each of their items, or is None if it was not packed.
        """
        rng = np.random.default_rng(key)
        counts = [self._count(customers) for customers, _ in loads]
        padded = {i: self._load(*load) for i, load in enumerate(loads) if self.takes(load[0])}
        layouts: list[np.ndarray | None] = [None] * len(loads)
        queue = np.tile(np.array([*padded], int), attempts)
        while len(queue):
            batch, queue = np.split(queue, [self.batch])
            results = self._attempt([padded[index] for index in batch], draw_keys(rng))
            is_packed = np.count_nonzero(results[..., -1], axis=1) == np.take(counts, batch)
            for index, layout in zip(batch[is_packed], results[is_packed], strict=True):
                layouts[index] = layout[: counts[index]].astype(np.int64)
            queue = queue[~np.isin(queue, batch[is_packed])]
        return layouts

    def _count(self, customers: Sequence[int]) -> int:
        """Count the customers' items."""
        firsts = self.item_data.firsts
        return sum(firsts[customer + 1] - firsts[customer] for customer in customers)

    def _load(self, customers: Sequence[int], vehicle_type: int) -> tuple[Load, np.ndarray]:
        """Return a padded load as the kernel takes it, and the numbers of its items."""
        item_data = self.item_data
        items, unload_order = item_data.items_of(customers)
        padding = (0, self.size - len(items))
        sizes = np.pad(item_data.sizes[items], [padding, (0, 0)])
        unload_order = np.pad(unload_order, padding)
        is_fixed = (
            None if item_data.is_fixed is None else np.pad(item_data.is_fixed[items], padding)
        )
        load = Load._make(
            [
                item_data.cargo_spaces[vehicle_type],
                sizes,
                unload_order if item_data.lifo else None,
                is_fixed,
            ]
        )
        return jax.tree.map(np.int32, (load, np.pad(items, padding)))

    def _attempt(self, loads: list[tuple[Load, np.ndarray]], key: np.ndarray) -> np.ndarray:
        """Make one attempt for each load, filling the batch with empty loads."""
        rows = loads + (self.batch - len(loads)) * [self._load([], 0)]
        rotate = bool(self.item_data.rotate.any())
        batch, items = jax.tree.map(lambda *columns: np.stack(columns), *rows)
        if self.stacking is None:
            layouts = _pack_loads(batch, self.heuristics, key, rotate=rotate)
        else:
            layouts = _stack_loads(batch, self.stacking.take(items), key, rotate=rotate)
        return np.asarray(layouts)[: len(loads)]
