"""These tests check the rules of loading, by hand and against sliding items over a grid."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest

from jaxvrp import Item, Loading, Placement, Problem, Route, Stop, VehicleType, check
from jaxvrp.instances.checker.loading import check_load


def lorry(**values):
    return Problem(
        coordinates=[(0, 0), (0, 3), (4, 3), (4, 0)],
        items={1: [(4, 2), (2, 2)], 2: [(3, 4)], 3: [(3, 4)]},
        **{"vehicle_types": [VehicleType(cargo_space=(10, 4))]} | values,
    )


def at(customer, item, position, size):
    return Placement(customer=customer, item=item, position=position, size=size)


def route(visits, items, **values):
    return Route(stops=tuple(Stop(location=v) for v in visits), items=tuple(items), **values)


def faults(problem, *routes):
    return [str(violation) for violation in check(problem, routes).violations]


# From the door to the cab: customers 1, 2 and 3.
FIRST, *REST = LAYOUT = [
    at(1, 0, (6, 0), (4, 2)),
    at(1, 1, (6, 2), (2, 2)),
    at(2, 0, (3, 0), (3, 4)),
    at(3, 0, (0, 0), (3, 4)),
]


def test_items_may_touch_and_their_positions_are_kept():
    verdict = check(lorry(loading=Loading(lifo=True)), [route([1, 2, 3], LAYOUT)])
    assert verdict
    assert verdict.routes[0].items == tuple(LAYOUT)


@pytest.mark.parametrize(
    ("items", "fault"),
    [
        ([], "gives no positions for its 4 items"),
        (REST, "gives no position for item 0 of customer 1"),
        ([FIRST, *LAYOUT], "gives 2 positions for item 0 of customer 1"),
        ([*LAYOUT, at(1, -1, (8, 2), (2, 2))], "item -1 of customer 1, which is not part of its"),
        ([*LAYOUT, at(9, 0, (8, 2), (2, 2))], "item 0 of customer 9, which is not part of its"),
        ([replace(FIRST, size=(3, 2)), *REST], "item 0 of customer 1 as 3 x 2, but it is 4 x 2"),
        ([at(1, 0, (8, 0), (2, 4)), *REST], "as 2 x 4, but it is 4 x 2 and may not be turned"),
        ([replace(FIRST, size=(math.nan, 2)), *REST], "as nan x 2"),
        (
            [replace(FIRST, position=(5.5, 0)), *REST],
            "places item 0 of customer 2 (3 x 4 at 3, 0) overlapping "
            "item 0 of customer 1 (4 x 2 at 5.5, 0)",
        ),
        *(
            ([replace(FIRST, position=position), *REST], fault)
            for position, fault in [
                ((7, 0), "from 7 to 11 along the length, outside the floor's 0 to 10"),
                ((6, -1e-9), "from -1e-09 to 1.999999999 along the width, outside the floor's"),
                ((math.nan, 0), "from nan to nan along the length"),
                ((6, math.inf), "from inf to inf along the width"),
                ((6, 0, 0), "with the position (6, 0, 0), which is not 2 numbers"),
                (("6", 0), "which is not 2 numbers"),
            ]
        ),
    ],
)
def test_one_fault_is_one_violation(items, fault):
    (found,) = faults(lorry(), route([1, 2, 3], items))
    assert found.startswith("loading: route 1 ")
    assert fault in found


def test_turning_can_be_allowed():
    turned = route([1, 2, 3], [at(1, 0, (8, 0), (2, 4)), *REST])
    assert faults(lorry(loading=Loading(rotate=True)), turned) == []


def test_the_order_matters_only_under_lifo():
    swapped = route([1, 3, 2], LAYOUT)
    assert faults(lorry(), swapped) == []
    assert faults(lorry(loading=Loading(lifo=True)), swapped) == [
        "loading: route 1 places item 0 of customer 2 (3 x 4 at 3, 0) between the door and "
        "item 0 of customer 3 (3 x 4 at 0, 0), against the order of its stops"
    ]


def test_backhauls_fill_the_emptied_floor_from_the_cab():
    problem = lorry(backhauls=[2, 3], loading=Loading(lifo=True))
    items = [at(1, 0, (0, 0), (4, 2)), at(1, 1, (0, 2), (2, 2)), *LAYOUT[2:]]
    assert faults(problem, route([1, 3, 2], items)) == []
    (found,) = faults(problem, route([1, 2, 3], items))
    assert "customer 2 (3 x 4 at 3, 0) between the door and item 0 of customer 3" in found


def test_each_vehicle_type_has_its_own_floor():
    types = [VehicleType(cargo_space=(10, 4)), VehicleType(cargo_space=(9, 4))]
    problem = lorry(vehicle_types=types)
    assert faults(problem, route([1, 2, 3], LAYOUT, vehicle_type=0)) == []
    assert "floor's 0 to 9" in faults(problem, route([1, 2, 3], LAYOUT, vehicle_type=1))[0]


def test_placements_are_never_ignored():
    assert faults(replace(lorry(), items=None), route([1, 2, 3], LAYOUT)) == [
        "loading: route 1 places item 0 of customer 1, but the problem has no items"
    ]
    assert faults(lorry(), route([1, 2, 3], LAYOUT), route([], [FIRST])) == [
        "loading: route 2 has items and no stops"
    ]


def test_fractional_positions_may_touch():
    sizes = {(1, 0): Item(1, 1), (1, 1): Item(1, 1)}
    assert 0.14 + 1 > 1.14
    items = [at(1, 0, (0.14, 0), (1, 1)), at(1, 1, (1.14, 0), (1.0, 1.0))]
    assert list(check_load(items, sizes, (3, 1), Loading(), {})) == []


def test_a_heap_gives_a_message_for_each_item_and_not_each_pair():
    items = [at(1, index, (0, 0), (1, 1)) for index in range(500)]
    sizes = {(1, index): Item(1, 1) for index in range(500)}
    assert len(list(check_load(items, sizes, (9, 9), Loading(lifo=True), {1: 0}))) == 499


def can_be_unloaded(items, floor, turns, lifo):
    """Paint the items on a grid, then slide each customer's out through the door."""
    grid = np.zeros(floor, int)
    for item in items:
        (x, y), (length, width) = item.position, item.size
        for cell in product(range(x, x + length), range(y, y + width)):
            if cell not in np.ndindex(floor) or grid[cell]:
                return False
            grid[cell] = item.customer
    for customer in sorted(turns, key=turns.get) if lifo else ():
        cells = np.argwhere(grid == customer)
        grid[grid == customer] = 0
        if any(grid[x:, y].any() for x, y in cells):
            return False
    return True


@pytest.mark.parametrize("lifo", [False, True])
def test_random_layouts_are_judged_as_on_a_grid(lifo):
    rng, floor, verdicts = Random(0), (7, 4), Counter()
    for _ in range(1000):
        sizes = {(rng.randint(1, 3), k): (rng.randint(1, 2), rng.randint(1, 2)) for k in range(3)}
        items = [at(*key, (rng.randrange(7), rng.randrange(4)), sizes[key]) for key in sizes]
        turns = dict(zip([1, 2, 3], rng.sample(range(3), 3), strict=True))
        known = {key: Item(*size) for key, size in sizes.items()}
        is_sound = not list(check_load(items, known, floor, Loading(lifo=lifo), turns))
        assert is_sound == can_be_unloaded(items, floor, turns, lifo), (items, turns)
        verdicts[is_sound] += 1
    assert min(verdicts[True], verdicts[False]) > 100
