"""The packing proofs and the paper's packers, against trying every cell."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from jaxvrp import Item, Loading, Placement
from jaxvrp.instances.checker.loading import check_load
from jaxvrp.solvers.host.packing.rectangles.skyline import (
    FEWEST_SPACES,
    LEAST_WASTE,
    find_skyline_layout,
)
from tests.brute_force import fits
from tests.problems import tight_load

pytestmark = [pytest.mark.family("floors"), pytest.mark.slow]

each_way = pytest.mark.parametrize("rotate", [False, True])


def assert_feasible(layout, sizes, floor, rotate):
    rows = enumerate(layout.tolist())
    placed = [Placement(customer=1, item=k, position=row[:2], size=row[2:]) for k, row in rows]
    items = {(1, k): Item(*size) for k, size in enumerate(sizes)}
    assert not [*check_load(placed, items, floor, Loading(rotate=rotate), {})]


@each_way
def test_cp_sat_decides_as_brute_force_does(rotate):
    decide = pytest.importorskip("jaxvrp.solvers.methods.branch_and_price.cp_sat").decide
    rng, seen = Random(0), Counter()
    for _ in range(60):
        sizes, floor = tight_load(rng)
        layout = decide(np.array(sizes), np.array(floor), rotate, 10, lambda: False)
        seen[layout is False] += 1
        assert (layout is not False) == fits(sizes, floor, rotate)
        if layout is not False:
            assert_feasible(layout, sizes, floor, rotate)
    assert len(seen) == 2


@each_way
@pytest.mark.parametrize("rule", [LEAST_WASTE, FEWEST_SPACES])
def test_the_papers_packers_are_feasible_and_gain_by_their_tabu_search(rule, rotate):
    rng, packed = Random(1), Counter()
    for _ in range(150):
        sizes, floor = tight_load(rng)
        packed["possible"] += fits(sizes, floor, rotate)
        for attempts in (0, 100):
            layout = find_skyline_layout(np.array(sizes), np.array(floor), rotate, rule, attempts)
            if layout is not None:
                assert_feasible(layout, sizes, floor, rotate)
                packed[attempts] += 1
    assert packed[0] < packed[100] > 0.9 * packed["possible"]
