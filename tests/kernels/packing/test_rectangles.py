from collections import Counter

import jax
import numpy as np
import pytest

from jaxvrp.instances.cargo import LONGEST_SIDE
from jaxvrp.kernels.packing.placement import TOUCHING_PERIMETER
from jaxvrp.kernels.packing.rectangles import DEEPEST_RANK, PackingHeuristic, pack_loads
from jaxvrp.solvers.core.items import ItemData
from jaxvrp.solvers.device.packing import MAX_ITEMS, BatchPacker
from tests.kernels.cases import Case, key
from tests.kernels.packing.floors import (
    ITEMS,
    PlainLoad,
    as_loads,
    assert_valid,
    mixed_recipes,
    plain_pack,
    random_load,
)

pytestmark = pytest.mark.family("kernels")

BATCH = 50
each_loading = pytest.mark.parametrize(("rotate", "lifo"), [(False, False), (True, True)])


def packed(loads, recipes, rotate=False, lifo=False, seed=0):
    batch = as_loads(loads, lifo, recipes.order.shape[1])
    return np.asarray(pack_loads(batch, recipes, key(seed), rotate=rotate))


@each_loading
def test_greedy_packing_equals_the_plain_one_under_each_rows_rule_and_mode(rotate, lifo):
    rng = np.random.default_rng(0)
    loads, recipes = [random_load(rng) for _ in range(BATCH)], mixed_recipes(rng, BATCH, [1])
    layouts, outcomes = packed(loads, recipes, rotate, lifo), set()
    for load, layout, *recipe in zip(loads, layouts, *recipes[:3], strict=True):
        assert layout[: len(load.sizes)].tolist() == plain_pack(load, *recipe, rotate, lifo)
        assert not layout[len(load.sizes) :].any()
        outcomes.add(layout[: len(load.sizes), 2].all())
    assert outcomes == {True, False}


def test_leaving_out_the_later_stages_changes_no_packing_in_given_order():
    rng = np.random.default_rng(1)
    loads, recipes = [random_load(rng) for _ in range(BATCH)], mixed_recipes(rng, BATCH, [1])
    expected = packed(loads, recipes._replace(is_global=np.zeros(BATCH, bool)), True, True)
    np.testing.assert_array_equal(
        packed(loads, PackingHeuristic(*recipes[:2]), True, True), expected
    )


@each_loading
def test_biased_packings_are_valid_and_follow_the_key(rotate, lifo):
    rng = np.random.default_rng(2)
    loads, recipes = [random_load(rng) for _ in range(BATCH)], mixed_recipes(rng, BATCH, [0.3])
    first, again, other = (packed(loads, recipes, rotate, lifo, seed) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
    for load, layout in zip(loads, first, strict=True):
        assert_valid(load, layout, rotate, lifo)


@pytest.mark.parametrize("count", [3, DEEPEST_RANK])
def test_ranks_are_drawn_from_the_geometric_distribution(count):
    """Only one of the items fits at a time, and the earlier ones touch more wall."""
    load = PlainLoad((20, 20), [(19 - item, 19) for item in range(count)], [])
    recipes = mixed_recipes(np.random.default_rng(0), BATCH, [0.4])._replace(
        rule=np.full(BATCH, TOUCHING_PERIMETER, np.int32), is_global=np.ones(BATCH, bool)
    )
    layouts = np.concatenate([packed(BATCH * [load], recipes, seed=seed) for seed in range(40)])
    ranks, weights = Counter(layouts[..., 2].argmax(axis=1)), 0.6 ** np.arange(count)
    shares = [ranks[rank] / len(layouts) for rank in range(count)]
    np.testing.assert_allclose(shares, weights / weights.sum(), atol=0.03)


def test_the_unit_changes_no_packing():
    def layouts(unit):
        rng = np.random.default_rng(3)
        loads = [random_load(rng, unit) for _ in range(BATCH)]
        return packed(loads, mixed_recipes(rng, BATCH), True, True)

    np.testing.assert_array_equal(layouts(2**18), 2**18 * layouts(1))


def test_one_unit_decides_on_the_largest_floor():
    side, rng = LONGEST_SIDE, np.random.default_rng(4)
    loads = [
        PlainLoad((side, side), [(side - 7, side), (7 + row % 2, side)], []) for row in range(BATCH)
    ]
    counts = np.count_nonzero(packed(loads, mixed_recipes(rng, BATCH))[..., 2], axis=1)
    assert counts.tolist() == BATCH // 2 * [2, 1]


def test_packings_stay_valid_when_the_free_rectangles_overflow():
    rng, size = np.random.default_rng(5), 8 * ITEMS
    loads = [PlainLoad((300, 300), rng.integers(1, 60, (size, 2)), size * [0]) for _ in range(8)]
    layouts = packed(loads, PackingHeuristic(*mixed_recipes(rng, len(loads), size=size)[:2]))
    assert layouts[..., 2].astype(bool).mean() > 0.7
    for load, layout in zip(loads, layouts, strict=True):
        assert_valid(load, layout, False, False)


def test_the_batch_packer_lays_out_loads_in_their_order_with_one_compilation():
    case = Case("floor-everything", customers=12)
    item_data = case.data.item_data
    packer = BatchPacker(item_data, jax.devices()[0])
    packer.warm_up()
    compiled = pack_loads._cache_size()
    loads = [*zip(case.planted.lists(), case.planted.vehicle_types, strict=True), ([], 0)]
    *layouts, overfull = packer.pack([*loads, (case.problem.customers[:5], 1)], key(0), 20)
    assert overfull is None
    assert pack_loads._cache_size() == compiled
    for (customers, vehicle_type), layout in zip(loads, layouts, strict=True):
        items = [(i.size, turn) for turn, c in enumerate(customers) for i in case.problem.items[c]]
        sizes, unload_order = [size for size, _ in items], [turn for _, turn in items]
        assert layout.shape == (len(items), 4)
        assert layout[:, 2].all()
        assert_valid(
            PlainLoad(item_data.cargo_spaces[vehicle_type], sizes, unload_order), layout, True, True
        )


def test_the_batch_packer_gives_up_a_load_of_too_many_items():
    count = MAX_ITEMS + 1
    sizes, firsts, areas = np.ones((count, 2), int), np.array([0, 0, count]), np.array([0, count])
    item_data = ItemData(
        sizes, firsts, areas, np.array([[40, 20]]), np.zeros(len(sizes), bool), lifo=False
    )
    assert BatchPacker(item_data, jax.devices()[0]).pack([([1], 0)], key(0), 5) == [None]
