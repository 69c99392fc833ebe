from itertools import combinations, product

import numpy as np
import pytest

from jaxvrp import InputError, kernels

pytestmark = pytest.mark.family("kernels")

FLOOR, ITEMS = (9, 6), [(3, 2), (1, 5), (7, 1), (0, 0)]


def random_floor(rng):
    """Rectangles that do not overlap, and a grid of what is taken, with a wall round it."""
    grid, placed = np.pad(np.zeros(FLOOR, bool), 1, constant_values=True), np.zeros((5, 4), int)
    for row in placed:
        x, y, length, width = box = *rng.integers(FLOOR), *rng.integers(1, 4, 2)
        if not (cells := grid[1 + x : 1 + x + length, 1 + y : 1 + y + width]).any():
            row[:], cells[:] = box, True
    return placed, grid


def edges(grid, x, y, length, width):
    along, across = slice(1 + x, 1 + x + length), slice(1 + y, 1 + y + width)
    return grid[x, across], grid[1 + x + length, across], grid[along, y], grid[along, 1 + y + width]


def maximal_rectangles(grid):
    for (x, right), (y, top) in product(*(combinations(range(side + 1), 2) for side in FLOOR)):
        box = x, y, right - x, top - y
        if not grid[1 + x : 1 + right, 1 + y : 1 + top].any() and all(map(any, edges(grid, *box))):
            yield box


def score(rule, grid, free, length, width):
    margins = free[2] - length, free[3] - width
    if min(margins) < 0 or not length:
        return np.inf
    return {
        "bottom-left": free[0],
        "best-area": free[2] * free[3],
        "best-short-edge": min(margins),
        "best-long-edge": max(margins),
        "touching-perimeter": -sum(map(sum, edges(grid, *free[:2], length, width))),
    }[rule]


@pytest.mark.parametrize(
    "rule", ["bottom-left", "best-area", "best-short-edge", "best-long-edge", "touching-perimeter"]
)
def test_places_and_scores_equal_those_on_a_grid(rule):
    rng = np.random.default_rng(0)
    placed, grids = zip(*(random_floor(rng) for _ in range(20)), strict=True)
    found = kernels.placements(FLOOR, placed, ITEMS, rule=rule, rotate=True)
    for grid, scores, free in zip(grids, *map(np.asarray, found), strict=True):
        assert sorted(map(tuple, free[free[:, 2] > 0])) == sorted(maximal_rectangles(grid))
        ways = [(item, item[::-1]) for item in ITEMS]
        assert scores.tolist() == [
            [[score(rule, grid, box, *way) for box in free] for way in own] for own in ways
        ]


def test_one_empty_floor_has_one_place():
    scores, free = kernels.placements(FLOOR, np.zeros((0, 4), int), [(9, 2), (2, 9)], positions=2)
    assert free.tolist() == [[0, 0, 9, 6], [0, 0, 0, 0]]
    assert scores.tolist() == [[[-13, np.inf]], [[np.inf, np.inf]]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"floor": (9.5, 6)}, "floor must be integers"),
        ({"floor": (9, 6, 3)}, r"floor must be of shape \(floors, 2\)"),
        ({"floor": [FLOOR] * 2, "items": [ITEMS] * 3}, r"number of floors: \[2, 3\]"),
        ({"items": [(-1, -1)]}, "pad with zeros"),
        ({"rule": "best"}, "rule must be one of bottom-left"),
        ({"rotate": "yes"}, "True or False"),
    ],
)
def test_wrong_arguments_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        kernels.placements(**{"floor": FLOOR, "placed": [(0, 0, 1, 1)], "items": ITEMS} | changes)
