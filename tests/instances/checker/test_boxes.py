"""These tests cover the checker, the diagnosis and the model, with boxes."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Item, Loading, Placement, Problem, Route, Stop, VehicleType, check
from jaxvrp.instances.checker.box_relations import loading_order
from jaxvrp.instances.checker.loading import check_load
from jaxvrp.instances.diagnosis.packing_bounds import why_unpackable
from tests.boxes import HOLD, LOADINGS, Boxes, broken_rules, random_boxes

PHRASES = {
    "support": "of its base supported",
    "fragility": "on the fragile",
    "order": "against the order",
    "centre": "centre of gravity",
}


def dropped(boxes, rng):
    """Drop each box from a random spot onto those before it, in a cargo space of any height."""
    heights, layout = np.zeros(HOLD[:2], int), []
    for item in boxes.items:
        x, y = (rng.integers(1 + min(HOLD[axis] - item.size[axis], 4)) for axis in range(2))
        under = heights[x : x + item.length, y : y + item.width]
        layout.append((x, y, under.max() + (rng.random() < 0.1), *item.size))
        under[:] = layout[-1][2] + item.height
    return np.array(layout)


def placed(boxes, layout):
    rows = enumerate(zip(boxes.unload_order, layout.tolist(), strict=True))
    return [Placement(customer=t, item=k, position=r[:3], size=r[3:]) for k, (t, r) in rows]


def van(items, space=(8, 4, 6), **fields):
    fleet = [VehicleType(capacity=50, fixed_cost=20, cargo_space=space)]
    places = [(0, 0), (0, 3), (4, 3)][: max(items) + 1]
    return Problem(**{"coordinates": places, "items": items, "vehicle_types": fleet} | fields)


def route(problem, *boxes):
    """Return a route with boxes, each given as a customer, an item and a corner."""
    items = [
        Placement(customer=c, item=k, position=at, size=problem.items[c][k].size)
        for c, k, at in boxes
    ]
    return Route(stops=tuple(Stop(location=c) for c in problem.customers), items=tuple(items))


def test_the_checker_agrees_with_the_rules_cell_by_cell():
    rng, tall, seen = np.random.default_rng(0), (*HOLD[:2], 16), Counter()
    for loading in [*LOADINGS.values()] * 60:
        boxes = random_boxes(rng, count=rng.integers(2, 4))
        layout = dropped(boxes, rng)
        items = {(turn, k): item for k, (item, turn) in enumerate(zip(*boxes, strict=True))}
        faults = " ".join(
            check_load(placed(boxes, layout), items, tall, loading, {0: 0, 1: 1, 2: 2})
        )
        expected = broken_rules(boxes, layout, loading, tall)
        assert {rule for rule, phrase in PHRASES.items() if phrase in faults} == expected
        assert bool(faults) == bool(expected)
        seen.update(expected or ["none"])
    assert seen.keys() == {*PHRASES, "none"}


@pytest.mark.parametrize(("x", "is_held"), [(1, True), (1.01, False)])
def test_exactly_three_quarters_is_enough_support(x, is_held):
    problem = van({1: [(4, 4, 2), (4, 4, 2)]})
    assert (
        check(problem, [route(problem, (1, 0, (0, 0, 0)), (1, 1, (x, 0, 2)))]).feasible == is_held
    )


def test_boxes_overlap_only_if_they_meet_on_all_three_axes():
    problem = van({1: [(4, 4, 2), (4, 4, 2)]}, loading=Loading(support=0))
    assert check(problem, [route(problem, (1, 0, (0, 0, 0)), (1, 1, (0, 0, 3)))])
    (violation,) = check(problem, [route(problem, (1, 0, (0, 0, 0)), (1, 1, (0, 0, 1)))]).violations
    assert "overlapping" in violation.message


def test_a_box_is_never_tipped():
    problem = van({1: [(4, 3, 2)]})
    tipped = Placement(customer=1, item=0, position=(0, 0, 0), size=(4, 2, 3))
    (violation,) = check(problem, [replace(route(problem), items=(tipped,))]).violations
    assert "as 4 x 2 x 3, but it is 4 x 3 x 2" in violation.message


def test_a_route_reports_its_use_and_its_profit_and_lists_its_boxes_as_they_go_on():
    items = {1: [(4, 4, 3)], 2: [(4, 4, 3), (4, 4, 3)]}
    problem = van(items, demands=[0, 10, 30], revenues=[0, 28, 100])
    given = route(problem, (1, 0, (4, 0, 0)), (2, 0, (0, 0, 3)), (2, 1, (0, 0, 0)))
    (checked,) = check(problem, [given]).routes
    assert (checked.volume_use, checked.mass_use, checked.profit_ratio) == (0.75, 0.8, 1 - 32 / 128)
    assert [(box.customer, box.item) for box in checked.items] == [(2, 1), (2, 0), (1, 0)]


def test_no_box_goes_on_before_one_beneath_it_or_behind_it():
    rng = np.random.default_rng(1)
    for _ in range(50):
        boxes = Boxes(random_boxes(rng).items, [0] * 8)
        order = loading_order(placed(boxes, dropped(boxes, rng)), (*HOLD[:2], 40), {0: 0})
        layout = [(*box.position, *box.size) for box in order]
        # Taken off in the reverse order, each must be free to go.
        reverse = Boxes([Item(*box.size) for box in order], range(8, 0, -1))
        loading = Loading(support=0, fragility=False).settled(3)
        assert broken_rules(reverse, layout, loading, (*HOLD[:2], 40)) == set()


def test_the_bounds_refute_no_load_that_was_cut_from_its_hold():
    rng = np.random.default_rng(2)
    for _ in range(40):
        pieces = [list(space := tuple(rng.integers(4, 30, 3)))]
        for axis in rng.integers(3, size=9):
            if (piece := max(pieces, key=np.prod))[axis] > 1:
                pieces.append(piece.copy())
                piece[axis] = rng.integers(1, piece[axis])
                pieces[-1][axis] -= piece[axis]
        assert why_unpackable([*map(tuple, pieces)], space, rotate=False) is None


@pytest.mark.parametrize(
    ("boxes", "reason"),
    [
        ([(2, 2, 7)], "customer 1, item 0 (2 x 2 x 7) does not fit a cargo space of 8 x 4 x 6"),
        ([(8, 4, 4)] * 2, "have a volume of 256, over the 192"),
        ([(5, 3, 4)] * 2, "cannot share a cargo space of 8 x 4 x 6"),
    ],
)
def test_a_load_that_cannot_fit_is_named_before_the_search(boxes, reason):
    plan = jaxvrp.solve(van({1: boxes}))
    assert plan.status == "infeasible"
    assert reason in plan.reason


def test_the_rules_default_by_the_kind_of_item():
    standard = Loading(rotate=True, lifo=True, support=0.75, fragility=True)
    assert van({1: [(1, 1, 1)]}).loading == standard
    assert van({1: [(1, 1, 1)]}, loading=Loading(lifo=False)).loading == replace(
        standard, lifo=False
    )
    assert van({1: [(1, 1)]}, space=(8, 4)).loading == Loading(rotate=False, lifo=False)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: van({1: [(1, 1)]}), "item 0 of customer 1 is 1 x 1 and the cargo space 8 x 4 x 6"),
        (
            lambda: van({1: [(1, 1)]}, (8, 4), loading=Loading(support=1)),
            "support is a rule for boxes",
        ),
        (lambda: van({1: [(1, 1, 1)]}, loading=LOADINGS["balanced"]), "needs a mass"),
        (lambda: Item(1, 1, fragile=True), "needs a height"),
        (lambda: Item(1, 1, 0), "height must be a whole number"),
        (lambda: Loading(support=75), "support must be a share from 0 to 1"),
        (lambda: Loading(centre_of_gravity=[(0, 1)]), "for the length, the width and the height"),
        (lambda: Loading(centre_of_gravity=[(0.6, 0.4)] * 3), "ends at 0.4, before it starts"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
