"""The host's packers for boxes, against the rules cell by cell."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp import Item
from jaxvrp.solvers.core.items import Stacking
from jaxvrp.solvers.host.packing.boxes.search import RUIN_RECREATE_LEVELS, TOWER_LEVELS, find_layout
from tests.boxes import HOLD, LOADINGS, Boxes, broken_rules, random_boxes

pytestmark = pytest.mark.family("boxes")

STANDARD = LOADINGS["standard"]


def stacked(levels, boxes, loading=STANDARD, cargo_space=HOLD):
    sizes, orders = np.array([item.size for item in boxes.items]), np.array(boxes.unload_order)
    stacking = Stacking.of(boxes.items, loading)
    return find_layout(levels, sizes, orders * loading.lifo, cargo_space, loading.rotate, stacking)


@pytest.mark.parametrize("name", LOADINGS)
def test_what_is_packed_keeps_every_rule_and_more_effort_packs_more(name):
    rng, loading, counts = np.random.default_rng(0), LOADINGS[name], np.zeros(3)
    for _ in range(40):
        boxes = random_boxes(rng)
        for index, levels in enumerate(
            (TOWER_LEVELS, RUIN_RECREATE_LEVELS[:1], RUIN_RECREATE_LEVELS[:5])
        ):
            if (layout := stacked(levels, boxes, loading)) is not None:
                assert broken_rules(boxes, layout, loading) == set()
                counts[index] += 1
    assert 0 < counts[0] < counts[2] > counts[1]


def test_the_order_in_which_boxes_come_does_not_matter():
    rng = np.random.default_rng(1)
    for _ in range(20):
        boxes = random_boxes(rng, count=6)
        ways = boxes, Boxes(boxes.items[::-1], boxes.unload_order[::-1])
        one, other = (stacked(RUIN_RECREATE_LEVELS[:6], way) for way in ways)
        assert one is other is None or sorted(one.tolist()) == sorted(other.tolist())


def test_a_box_may_hang_over_the_one_that_carries_it():
    boxes = Boxes([Item(3, 6, 3), Item(4, 6, 4, fragile=True), Item(9, 6, 2)], [1, 0, 1])
    layout = stacked(RUIN_RECREATE_LEVELS[:4], boxes, cargo_space=(12, 6, 7))
    assert broken_rules(boxes, layout, STANDARD) == set()
    tight = Boxes([Item(3, 6, 3), Item(4, 6, 4)], [1, 0])
    assert stacked(RUIN_RECREATE_LEVELS[:4], tight, cargo_space=(4, 6, 7))[:, 2].tolist() == [0, 3]
    assert (
        stacked(RUIN_RECREATE_LEVELS[:4], tight, LOADINGS["upright"], cargo_space=(4, 6, 7)) is None
    )


@pytest.mark.slow
def test_blocks_fill_a_cargo_space_with_hundreds_of_boxes():
    items = [Item(3, 2, 2)] * 200 + [Item(5, 4, 3)] * 40 + [Item(2, 2, 1, fragile=True)] * 150
    boxes, cargo_space = Boxes(items, [2] * 200 + [1] * 40 + [0] * 150), (48, 12, 12)
    assert (
        broken_rules(
            boxes,
            stacked(RUIN_RECREATE_LEVELS[:3], boxes, cargo_space=cargo_space),
            STANDARD,
            cargo_space,
        )
        == set()
    )


def test_pack_takes_boxes_and_lists_them_as_they_go_on():
    glass, crate = Item(4, 4, 2, fragile=True), Item(4, 4, 3)
    packing = jaxvrp.pack([glass, crate], (4, 4, 5))
    assert [(box.item, box.position) for box in packing.placements] == [
        (1, (0, 0, 0)),
        (0, (0, 0, 3)),
    ]
    assert jaxvrp.pack([glass, crate], (4, 4, 5), stops=[2, 1]).status == "not-found"
    assert jaxvrp.pack([glass, crate], (4, 4, 5), stops=[2, 1], fragility=False)
    assert jaxvrp.pack([glass, crate], (4, 4, 4)).status == "infeasible"


def test_pack_shifts_a_load_no_further_than_its_centre_of_gravity_needs():
    centre = [(0.5, 0.7), (0.5, 1), (0, 1)]
    (box,) = jaxvrp.pack([Item(2, 2, 2, mass=5)], (20, 8, 4), centre_of_gravity=centre).placements
    assert box.position == (9, 3, 0)
