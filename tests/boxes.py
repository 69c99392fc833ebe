"""The rules of box loading cell by cell, and random loads."""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from jaxvrp import Item, Loading

HOLD = (12, 6, 7)
CENTRE = ((0.35, 0.55), (0.4, 0.6), (0.0, 0.4))
LOADINGS = {
    "standard": Loading(),
    "upright": Loading(rotate=False, support=1),
    "loose": Loading(lifo=False, support=0, fragility=False),
    "balanced": Loading(support=0.5, centre_of_gravity=CENTRE),
}
LOADINGS = {name: loading.settled(3) for name, loading in LOADINGS.items()}


class Boxes(NamedTuple):
    items: list
    unload_order: list  # the lowest leaves first


def random_boxes(rng, count=8):
    """About 40 % of the hold. Some are alike, and may leave together."""
    kinds = [
        Item(*rng.integers(2, (7, 5, 5)), mass=rng.integers(1, 9), fragile=rng.random() < 0.25)
        for _ in range(count)
    ]
    return Boxes([kinds[k] for k in rng.integers(count, size=count)], rng.integers(3, size=count))


def broken_rules(boxes, layout, loading, hold=HOLD):
    """The names of the rules that a layout breaks. It has a corner and sides for each box."""
    broken, cells = set(), []
    for item, row in zip(boxes.items, np.asarray(layout).tolist(), strict=True):
        ways = [item.size, (item.width, item.length, item.height)][: 1 + loading.rotate]
        if tuple(row[3:]) not in ways:
            broken.add("size")
        cells.append(
            set(product(*(range(row[axis], row[axis] + row[axis + 3]) for axis in range(3))))
        )
    taken = set().union(*cells)
    if not taken <= set(product(*map(range, hold))):
        broken.add("walls")
    if len(taken) < sum(map(len, cells)):
        broken.add("overlap")
    beneath = [{(x, y, z - 1) for x, y, z in own} - own for own in cells]
    for under, row in zip(beneath, layout, strict=True):
        if row[2] and len(under & taken) < loading.support * len(under):
            broken.add("support")
    for one, other in permutations(range(len(cells)), 2):
        is_crushed = boxes.items[other].fragile and not boxes.items[one].fragile
        if loading.fragility and is_crushed and beneath[one] & cells[other]:
            broken.add("fragility")
        if loading.lifo and boxes.unload_order[other] > boxes.unload_order[one]:
            outwards = {(far, y, z) for x, y, z in cells[one] for far in range(x, hold[0])}
            upwards = {(x, y, far) for x, y, z in cells[one] for far in range(z, hold[2])}
            if (outwards | upwards) & cells[other]:
                broken.add("order")
    if loading.centre_of_gravity:
        middles = [np.mean([*own], axis=0) + 0.5 for own in cells]
        centre = np.average(middles, axis=0, weights=[item.mass for item in boxes.items]) / hold
        lows, highs = np.transpose(loading.centre_of_gravity)
        if (centre < lows - 1e-12).any() or (centre > highs + 1e-12).any():
            broken.add("centre")
    return broken
