"""The kernels for boxes, against the rules cell by cell."""

from itertools import product

import numpy as np
import pytest

from jaxvrp.kernels.packing.boxes import score_stackings, stack_loads
from tests.boxes import HOLD, LOADINGS, Boxes, broken_rules, random_boxes
from tests.kernels.cases import key
from tests.kernels.packing.box_loads import as_batch, half_stacked

pytestmark = pytest.mark.family("kernels")


def cells(row):
    return set(product(*(range(row[axis], row[axis] + row[axis + 3]) for axis in range(3))))


def touching_share(row, layout):
    own, taken = cells(row), set().union(*map(cells, layout))
    steps = (1, 0), (-1, 0), (0, 1), (0, -1)
    around = [
        (x + a, y + b, z) for x, y, z in own for a, b in steps if (x + a, y + b, z) not in own
    ]
    return np.mean([c in taken or c[0] in (-1, HOLD[0]) or c[1] in (-1, HOLD[1]) for c in around])


def test_a_position_scores_its_contact_if_it_keeps_every_rule():
    cases, piles, offers = half_stacked(np.random.default_rng(0), 24)
    positions, scores = score_stackings(piles, offers, np.float32(0.75))
    rows, seen = np.stack([*positions.low, *positions.sides], axis=-1), set()
    for (boxes, layout), own_rows, own_scores in zip(cases, rows, np.asarray(scores), strict=True):
        pairs = zip(map(tuple, own_rows.reshape(-1, 6).tolist()), own_scores.flat, strict=True)
        for row, score in set(pairs):
            seen |= (broken := broken_rules(boxes, [*layout, row], LOADINGS["standard"]))
            assert score == pytest.approx(-np.inf if broken else touching_share(row, layout))
    assert seen == {"walls", "support", "fragility", "order"}


@pytest.mark.parametrize("name", LOADINGS)
def test_what_is_stacked_keeps_every_rule(name):
    rng, loading = np.random.default_rng(1), LOADINGS[name]
    loads = [random_boxes(rng) for _ in range(48)]
    layouts = np.asarray(stack_loads(*as_batch(loads, loading), key(0), rotate=loading.rotate))
    for boxes, layout in zip(loads, layouts, strict=True):
        if len(kept := np.flatnonzero(layout[:, -1])):
            part = Boxes([boxes.items[index] for index in kept], boxes.unload_order[kept])
            assert broken_rules(part, layout[kept], loading) == set()
    assert layouts[:, :-1, -1].all(axis=1).mean() > 0
    assert layouts[..., 2].any()
