"""The box packer where little or no support is needed, against brute force on tiny loads."""

from itertools import combinations, product

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Item, Loading
from jaxvrp.solvers.host.packing.boxes.search import RUIN_RECREATE_LEVELS
from tests.boxes import Boxes, broken_rules
from tests.solvers.host.packing.test_boxes import stacked

pytestmark = pytest.mark.family("boxes")


def tiny_load(rng, support):
    """Return two to four boxes that take at least a third of a small hold, and their rules."""
    loading = Loading(support=support, lifo=rng.random() < 0.7, rotate=rng.random() < 0.5)
    while True:
        hold, count = rng.integers(3, 6, 3), rng.integers(2, 5)
        sizes = rng.integers(1, hold + np.array([1, 1, -1]), (count, 3))
        if 1 / 3 < sizes.prod(1).sum() / hold.prod() <= 1:
            items = [Item(*size, fragile=rng.random() < 0.4) for size in sizes]
            return Boxes(items, rng.integers(3, size=count)), loading.settled(3), tuple(hold)


def every_place(item, loading, hold):
    """Return each whole corner and way to lie of one box, as rows of a layout."""
    ways = {*[item.size, (item.width, item.length, item.height)][: 1 + loading.rotate]}
    rows = [(*at, *way) for way in ways for at in product(*map(range, np.subtract(hold, way) + 1))]
    return np.array(rows, int).reshape(-1, 6)


def brute_force(boxes, loading, hold):
    """Return a layout, or None if no whole positions keep the rules."""
    places = [every_place(item, loading, hold) for item in boxes.items]
    count, fits = len(places), np.ones([*map(len, places)], bool)
    borne = [0] * count

    def along(box):
        rows = places[box].reshape([-1 if own == box else 1 for own in range(count)] + [6])
        return np.moveaxis(rows[..., :3], -1, 0), np.moveaxis(rows[..., :3] + rows[..., 3:], -1, 0)

    for pair in combinations(range(count), 2):
        for one, other in (pair, pair[::-1]):
            (low, high), (other_low, other_high) = along(one), along(other)
            x, y, z = (np.minimum(high, other_high) - np.maximum(low, other_low)).clip(0)
            rests = x * y * (low[2] == other_high[2])
            borne[one] = borne[one] + rests
            breaks = x * y * z > 0
            if boxes.items[other].fragile and not boxes.items[one].fragile:
                breaks |= rests > 0
            if loading.lifo and boxes.unload_order[other] > boxes.unload_order[one]:
                breaks |= (y * z > 0) & (other_low[0] >= high[0])
                breaks |= (x * y > 0) & (other_low[2] >= high[2])
            fits &= ~breaks
    for box, item in enumerate(boxes.items):
        fits &= (along(box)[0][2] == 0) | (borne[box] >= loading.support * item.length * item.width)
    if not fits.any():
        return None
    return [
        own[at] for own, at in zip(places, np.unravel_index(fits.argmax(), fits.shape), strict=True)
    ]


@pytest.mark.parametrize("support", [0, 0.1, 0.3, 0.5])
def test_a_tiny_load_is_packed_if_it_can_be(support):
    rng, packed = np.random.default_rng(0), 0
    for _ in range(100):
        boxes, loading, hold = tiny_load(rng, support)
        known = brute_force(boxes, loading, hold)
        levels = RUIN_RECREATE_LEVELS[:3] if known is None else RUIN_RECREATE_LEVELS
        found = stacked(levels, boxes, loading, hold)
        assert (found is None) == (known is None), (boxes, loading, hold)
        for layout in () if known is None else (found, known):
            assert broken_rules(boxes, layout, loading, hold) == set()
        packed += known is not None
    assert 50 < packed < 100


@pytest.mark.parametrize("support", [0, 0.15])
def test_a_broad_fragile_box_lies_on_a_small_one(support):
    pane, anvil = Item(100, 100, 50, fragile=True), Item(40, 40, 50)
    packing = jaxvrp.pack([pane, anvil], (100, 100, 100), support=support)
    assert [(box.item, box.position[2]) for box in packing.placements] == [(1, 0), (0, 50)]


def test_identical_boxes_may_lie_apart_under_a_broad_one():
    items = [Item(2, 1, 1), Item(2, 1, 1), Item(2, 2, 1), Item(3, 3, 1, fragile=True)]
    assert jaxvrp.pack(items, (3, 3, 3), support=0.5)


def test_with_no_support_a_box_may_hover_over_a_fragile_one_that_leaves_later():
    pane, crate = Item(10, 10, 4, fragile=True), Item(10, 10, 5)
    packing = jaxvrp.pack([pane, crate], (10, 10, 10), support=0, stops=[2, 1])
    assert [box.position[2] for box in packing.placements] == [0, 5]
