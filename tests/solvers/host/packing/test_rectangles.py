from itertools import combinations, product
from random import Random

import numpy as np
import pytest

from jaxvrp.instances.cargo import Item, Loading, Placement
from jaxvrp.instances.checker.loading import check_load
from jaxvrp.solvers.host.packing.levels import effort_levels
from jaxvrp.solvers.host.packing.rectangles import search
from jaxvrp.solvers.host.packing.rectangles.packer import allocate_packer
from jaxvrp.solvers.host.packing.rectangles.search import (
    IMPOSSIBLE,
    MULTIPACK,
    ORDER_SEARCH,
    PACKED,
    THOROUGH,
    as_pieces,
    find_layout,
    try_levels,
)
from tests.brute_force import fits
from tests.problems import cut_up, tight_load

pytestmark = pytest.mark.family("floors")

STAGES = ("SORTED", "GLOBAL_BEST", "BIASED", "REORDERED")
each_rotation = pytest.mark.parametrize("rotate", [False, True])
each_order = pytest.mark.parametrize("lifo", [False, True])


def one_level(stage, attempts=20):
    return effort_levels([(getattr(search, stage), attempts)])


def layout_of(levels, sizes, floor, rotate=False, unload_orders=None):
    """A layout that has passed the checker, or None."""
    unload_orders = unload_orders or [0] * len(sizes)
    layout = find_layout(levels, np.array(sizes), np.array(unload_orders), np.array(floor), rotate)
    if layout is not None:
        placed = [
            Placement(
                customer=unload_orders[item], item=item, position=(x, y), size=(length, width)
            )
            for item, (x, y, length, width) in enumerate(layout.tolist())
        ]
        names = {(unload_orders[item], item): Item(*size) for item, size in enumerate(sizes)}
        rules = Loading(rotate=rotate, lifo=True)
        assert not [
            *check_load(placed, names, floor, rules, {order: order for order in unload_orders})
        ]
    return layout


def shrunk_tiling(seed, count=10):
    """Most of a 40 x 20 floor, in pieces that are known to fit."""
    rng = np.random.default_rng(seed)
    return [
        (max(length - int(rng.integers(2)), 1), w) for length, w in cut_up((40, 20), count, rng)
    ]


def run_levels(levels, sizes, floor, rotate=False):
    packer, pieces = allocate_packer(len(sizes)), as_pieces(np.array(sizes), rotate, 0)
    return try_levels(packer, levels, pieces, np.array(floor)), packer


@each_order
@each_rotation
@pytest.mark.parametrize("stage", STAGES)
def test_every_stage_packs_some_tight_loads_and_breaks_no_rule(stage, rotate, lifo):
    unload_orders = [0, 1, 2] * 3 + [0] if lifo else None
    layouts = [
        layout_of(one_level(stage), shrunk_tiling(s), (40, 22), rotate, unload_orders)
        for s in range(60)
    ]
    assert sum(layout is not None for layout in layouts) >= 10


@each_order
@each_rotation
def test_tiny_loads_are_packed_if_brute_force_packs_them(rotate, lifo):
    rng, possible, missed = Random(0), 0, 0
    for _ in range(150):
        sizes, floor = tight_load(rng)
        unload_orders = [rng.randrange(3) for _ in sizes] if lifo else None
        does_fit = fits(sizes, floor, rotate, unload_orders)
        is_packed = layout_of(THOROUGH[:8], sizes, floor, rotate, unload_orders) is not None
        assert does_fit or not is_packed
        possible, missed = possible + does_fit, missed + (does_fit and not is_packed)
    assert missed <= possible // 50 > 0


@each_rotation
def test_the_bounds_refute_only_what_brute_force_cannot_pack(rotate):
    rng, impossible, refuted = Random(1), 0, 0
    weakest = effort_levels([(search.REORDERED, 1)] * 3)
    for _ in range(400):
        sizes, floor = tight_load(rng)
        is_refuted = run_levels(weakest, sizes, floor, rotate)[0] == IMPOSSIBLE
        does_fit = fits(sizes, floor, rotate)
        assert not (is_refuted and does_fit)
        impossible, refuted = impossible + (not does_fit), refuted + is_refuted
    assert refuted > impossible / 3


def test_the_bounds_never_refute_a_perfect_tiling():
    weakest, rng = effort_levels([(search.REORDERED, 1)] * 3), np.random.default_rng(0)
    floors = [(40, 20), (1360, 245), (10**7, 10**7 - 1)] * 50
    outcomes = {run_levels(weakest, cut_up(floor, 14, rng), floor)[0] for floor in floors}
    assert outcomes == {PACKED, search.FAILED}


def test_each_level_packs_loads_that_those_below_it_miss():
    loads = [shrunk_tiling(seed, 14) for seed in range(100)]
    for levels in (MULTIPACK, ORDER_SEARCH[:4]):
        counts = [
            sum(run_levels(levels[:k], s, (40, 20))[0] == PACKED for s in loads) for k in (1, 2, 4)
        ]
        assert counts[0] < counts[1] < counts[2]


def test_the_spaces_are_the_maximal_free_rectangles():
    def inside(a, b):
        return a != b and b[0] <= a[0] and b[1] <= a[1] and a[2] <= b[2] and a[3] <= b[3]

    # The long pieces keep rows from packing it, and the smallest keeps every space of use.
    sizes = [(7, 2), (6, 3), (3, 4), (2, 3), (4, 1), (1, 1)]
    outcome, packer = run_levels(one_level("GLOBAL_BEST"), sizes, (10, 7))
    taken = np.zeros((10, 7), bool)
    for x0, y0, x1, y1 in packer.placed[["x0", "y0", "x1", "y1"]].tolist():
        taken[x0:x1, y0:y1] = True
    spans = product(combinations(range(11), 2), combinations(range(8), 2))
    free = [(x0, y0, x1, y1) for (x0, x1), (y0, y1) in spans if not taken[x0:x1, y0:y1].any()]
    maximal = [box for box in free if not any(inside(box, other) for other in free)]
    assert outcome == PACKED
    assert sorted(packer.spaces[: packer.job["num_spaces"][0]].tolist()) == sorted(maximal)


@pytest.mark.parametrize("stage", STAGES)
def test_neither_the_unit_nor_the_order_of_the_list_changes_a_layout(stage):
    def boxes(sizes, unit):
        scaled = [(unit * length, unit * width) for length, width in sizes]
        layout = layout_of(one_level(stage), scaled, (40 * unit, 21 * unit), rotate=True)
        return None if layout is None else sorted((layout / unit).tolist())

    loads = [shrunk_tiling(seed) for seed in range(20)]
    plain = [boxes(sizes, 1) for sizes in loads]
    assert any(plain)
    assert [boxes(sizes[::-1], 250_000) for sizes in loads] == plain


def test_hundreds_of_parcels():
    sizes = list(map(tuple, np.random.default_rng(0).integers(15, 45, (300, 2)).tolist()))
    assert sum(length * width for length, width in sizes) > 0.75 * 1360 * 245
    assert layout_of(ORDER_SEARCH, sizes, (1360, 245)) is not None
