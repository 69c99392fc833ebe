"""A plain packer to hold the kernels to, and loads in their form.

A box is (x, y, length, width).
"""

from itertools import combinations
from typing import NamedTuple

import jax
import numpy as np

from jaxvrp.kernels.packing.geometry import boxes_at
from jaxvrp.kernels.packing.placement import NUM_PLACEMENT_RULES, Floor
from jaxvrp.kernels.packing.rectangles import NUM_FREE, Load, PackingHeuristic
from tests.problems import cut_up

ITEMS = 8  # in a padded load
NOWHERE = (0, 0, 0, 0)


class PlainLoad(NamedTuple):
    floor: tuple
    sizes: list
    unload_order: list


def random_load(rng, unit=1):
    """Items that nearly or wholly tile the floor, so that some attempts fail."""
    floor = rng.integers([12, 6], [25, 13])
    sizes = unit * np.array(cut_up(floor - rng.integers(3, size=2), rng.integers(3, 9), rng))
    unload_order = rng.integers(3, size=len(sizes))
    return PlainLoad((unit * floor).tolist(), sizes.tolist(), unload_order.tolist())


def padded(rows, size):
    rows = np.array(rows, np.int32)
    return np.pad(rows, [(0, size - len(rows))] + (rows.ndim - 1) * [(0, 0)])


def stacked(rows):
    return jax.tree.map(lambda *columns: np.stack(columns), *rows)


def as_loads(loads, lifo, size=ITEMS):
    return stacked(
        Load(np.int32(floor), padded(sizes, size), padded(unload_order, size) if lifo else None)
        for floor, sizes, unload_order in loads
    )


def as_boxes(boxes, size):
    x, y, length, width = padded(np.reshape(boxes, (-1, 4)), size).T
    return boxes_at((x, y), (length, width))


def as_floors(floors):
    """Each is a size, its free rectangles and its placed ones."""
    return stacked(
        Floor(tuple(np.int32(size)), as_boxes(free, NUM_FREE), as_boxes(placed, ITEMS))
        for size, free, placed in floors
    )


def mixed_recipes(rng, count, thetas=(1, 0.4), size=ITEMS):
    return PackingHeuristic(
        rule=rng.integers(NUM_PLACEMENT_RULES, size=count, dtype=np.int32),
        order=rng.random((count, size), np.float32),
        is_global=rng.random(count) < 0.5,
        theta=rng.choice(np.float32(thetas), count),
    )


def shared(a, b):
    """The length and width of the intersection, which are negative across a gap."""
    return [min(a[i] + a[i + 2], b[i] + b[i + 2]) - max(a[i], b[i]) for i in (0, 1)]


def maximal_rectangles(floor, obstacles):
    """By trying every rectangle whose sides lie along edges."""
    spans = [
        combinations(sorted({0, side, *(b[i] + d for b in obstacles for d in (0, b[i + 2]))}), 2)
        for i, side in enumerate(floor)
    ]
    spans = [list(pairs) for pairs in spans]
    every = [(x, y, right - x, top - y) for x, right in spans[0] for y, top in spans[1]]
    found = []
    for box in sorted(every, key=lambda box: -box[2] * box[3]):
        is_inside = any(shared(box, other) == [*box[2:]] for other in found)
        if not is_inside and all(min(shared(box, other)) <= 0 for other in obstacles):
            found.append(box)
    return found


def plain_score(rule, floor, placed, room, size):
    (x, y, *_), (length, width) = room, floor
    spare = room[2] - size[0], room[3] - size[1]
    walls = [(-1, 0, 1, width), (length, 0, 1, width), (0, -1, length, 1), (0, width, length, 1)]
    meetings = [shared((x, y, *size), other) for other in [*placed, *walls]]
    touching = sum(max(meeting) for meeting in meetings if min(meeting) == 0)
    return [x, room[2] * room[3], min(spare), max(spare), -touching][rule]


def plain_pack(load, rule, order, is_global, rotate, lifo):
    layout, waiting = {}, list(range(len(load.sizes)))
    while waiting:
        last = max(load.unload_order[item] for item in waiting)
        due = [item for item in waiting if not lifo or load.unload_order[item] == last]
        due = due if is_global else [min(due, key=order.__getitem__)]
        placed = list(layout.values())
        obstacles = (
            [(0, y, x + length, width) for x, y, length, width in placed] if lifo else placed
        )
        options = [
            (plain_score(rule, load.floor, placed, room, size), room[:2], item, way, size)
            for room in maximal_rectangles(load.floor, obstacles)
            for item in due
            for way, size in enumerate([load.sizes[item], load.sizes[item][::-1]][: 1 + rotate])
            if size[0] <= room[2] and size[1] <= room[3]
        ]
        if options:
            _, corner, item, _, size = min(options)
            layout[item], due = (*corner, *size), [item]
        waiting = [item for item in waiting if item not in due]
    return [list(layout.get(item, NOWHERE)) for item in range(len(load.sizes))]


def assert_valid(load, layout, rotate, lifo):
    """The items that were placed keep every rule."""
    rows = zip(np.asarray(layout).tolist(), load.sizes, load.unload_order, strict=False)
    placed = [row for row in rows if any(row[0])]
    for box, size, _ in placed:
        assert box[2:] in [list(size), list(size)[::-1]][: 1 + rotate]
        assert shared(box, (0, 0, *load.floor)) == box[2:]
    for (a, _, turn), (b, _, other_turn) in combinations(placed, 2):
        assert min(shared(a, b)) <= 0
        if lifo and turn != other_turn and shared(a, b)[1] > 0:
            assert (a[0] > b[0]) == (turn < other_turn)
