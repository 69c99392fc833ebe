import jax
import numpy as np
import pytest

from jaxvrp.kernels.packing.geometry import carve, empty_space
from jaxvrp.kernels.packing.placement import (
    BEST_AREA,
    NO_FIT,
    NUM_PLACEMENT_RULES,
    orientations,
    score_placements,
)
from tests.kernels.packing import floors

pytestmark = pytest.mark.family("kernels")


def half_loaded(rng):
    """A load, and a floor with its first few items on it."""
    load = floors.random_load(rng)
    layout = floors.plain_pack(load, rng.integers(5), range(floors.ITEMS), False, True, False)
    placed = [box for box in layout[: rng.integers(len(layout))] if any(box)]
    return load, (load.floor, floors.maximal_rectangles(load.floor, placed), placed)


def test_scores_equal_the_plain_ones():
    rng = np.random.default_rng(0)
    loads, states = zip(*(half_loaded(rng) for _ in range(40)), strict=True)
    rules = np.arange(len(loads), dtype=np.int32) % NUM_PLACEMENT_RULES
    sides = orientations(np.unstack(floors.as_loads(loads, False).sizes, axis=-1), rotate=True)
    batch = np.asarray(score_placements(floors.as_floors(states), sides, rules))
    for load, (floor, free, placed), rule, scores in zip(loads, states, rules, batch, strict=True):
        assert (scores[: len(load.sizes), :, len(free) :] == NO_FIT).all()
        for item, way, position in np.ndindex(len(load.sizes), 2, len(free)):
            size, room = load.sizes[item][:: 1 - 2 * way], free[position]
            expected = floors.plain_score(rule, floor, placed, room, size)
            if rule == BEST_AREA:
                expected = np.float32(expected).view(np.int32)
            is_fit = size[0] <= room[2] and size[1] <= room[3]
            assert scores[item, way, position] == (expected if is_fit else NO_FIT)


def test_carving_leaves_the_maximal_rectangles_that_are_large_enough():
    rng = np.random.default_rng(0)
    for least in 10 * [(1, 1), (3, 2)]:
        free, obstacles = empty_space((20, 12), 32), []
        for _ in range(5):
            obstacles.append(rng.integers([0, 0, 1, 1], [15, 9, 7, 5]).tolist())
            box = jax.tree.map(lambda column: column[0], floors.as_boxes(obstacles[-1], 1))
            free = jax.jit(carve)(free, box, least)
        found = [tuple(box) for box in np.transpose([*free.low, *free.sides]) if box.any()]
        expected = floors.maximal_rectangles((20, 12), obstacles)
        assert sorted(found) == sorted(b for b in expected if b[2] >= least[0] and b[3] >= least[1])


def test_a_list_that_overflows_keeps_the_largest_rectangles():
    box = jax.tree.map(lambda column: column[0], floors.as_boxes([2, 3, 4, 2], 1))
    free = jax.jit(carve)(empty_space((20, 12), 2), box, (1, 1))
    assert np.transpose([*free.low, *free.sides]).tolist() == [[6, 0, 14, 12], [0, 5, 20, 7]]
