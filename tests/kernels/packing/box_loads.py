"""Loads of boxes as the kernels take them."""

import numpy as np

from jaxvrp.kernels.model import Stacking
from jaxvrp.kernels.packing import geometry
from jaxvrp.kernels.packing.boxes import NextBox, PartialLoad
from jaxvrp.kernels.packing.placement import orientations
from jaxvrp.kernels.packing.rectangles import Load
from tests.boxes import HOLD, LOADINGS, Boxes, random_boxes


def as_batch(loads, loading=LOADINGS["balanced"]):
    """With one more item, as padding."""

    def column(read, vehicle_type):
        rows = np.array([[read(item) for item in load.items] for load in loads], vehicle_type)
        return np.concatenate([rows, np.zeros_like(rows[:, :1])], axis=1)

    unload_order = np.pad([load.unload_order for load in loads], [(0, 0), (0, 1)]).astype(np.int32)
    cargo_spaces, sizes = (
        np.tile(np.int32(HOLD), (len(loads), 1)),
        column(lambda i: i.size, np.int32),
    )
    is_fragile = column(lambda item: item.fragile and loading.fragility, bool)
    centre = loading.centre_of_gravity and np.float32(loading.centre_of_gravity)
    rules = Stacking(
        is_fragile, column(lambda i: i.mass, "f4"), np.float32(loading.support), centre
    )
    return Load(cargo_spaces, sizes, unload_order if loading.lifo else None), rules


def half_stacked(rng, count):
    """Two boxes on the floor and a third on offer: as (boxes, layout), as piles and as offers."""
    cases = []
    for _ in range(count):
        items = random_boxes(rng, 3).items
        corners = [(0, 0, 0), (items[0].length, rng.integers(3), 0)]
        layout = [(*corner, *item.size) for corner, item in zip(corners, items, strict=False)]
        cases.append((Boxes(items, [1, 1, rng.integers(2)]), layout))
    (cargo_spaces, sizes, unload_order, _), rules = as_batch([boxes for boxes, _ in cases])
    rows = np.unstack(np.pad(np.int32([c[1] for c in cases]), [(0, 0), (0, 2), (0, 0)]), axis=-1)
    placed = geometry.boxes_at(rows[:3], rows[3:])
    piles = PartialLoad(np.unstack(cargo_spaces, axis=-1), placed, rules.is_fragile, unload_order)
    sides = orientations(np.unstack(sizes[:, 2], axis=-1), rotate=True)
    return cases, piles, NextBox(sides, rules.is_fragile[:, 2], unload_order[:, 2])
