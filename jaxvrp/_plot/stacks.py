"""This module draws a vehicle's boxes in 3D, seen from above, from the right and from behind.

Lengths are in inches.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb

from ..instances.cargo import Placement, Size
from .geometry import FACES, FAR_FACES, TINTS, VIEW, far_to_near
from .style import INK, MUTED, PALETTE

_DIGIT = 0.078  # the width of one in the key
_FRAGILE_DASHES = (0, (2, 1.2))


def extent(space: Size) -> tuple[float, float]:
    """Return the width and height of a cargo space's drawing, in the space's own unit."""
    across, up = np.array(space) @ VIEW
    return across, up


def draw_stack(
    axes: Axes,
    corner: tuple[float, float],
    scale: float,
    space: Size,
    boxes: Sequence[tuple[Placement, int, bool]],
) -> None:
    """Draw boxes, each given with its customer's position on the route and its fragility."""

    def project(points: np.ndarray) -> np.ndarray:
        return corner + scale * points @ VIEW

    far_walls = [*project(FAR_FACES * space)]
    axes.add_collection(PolyCollection(far_walls, fc="#f3f5f7", ec=MUTED, lw=0.5), autolim=False)
    faces, fills, edges, dashes = [], [], [], []
    for index in far_to_near([box for box, _, _ in boxes], space):
        box, position, is_fragile = boxes[index]
        ink = np.array(to_rgb(PALETTE[position % len(PALETTE)]))
        faces += [*project(box.position + FACES * box.size)]
        fills += [tint + (1 - tint) * ink for tint in TINTS]
        edges += [to_rgb(INK) if is_fragile else tuple(0.7 * ink)] * len(FACES)
        dashes += [_FRAGILE_DASHES if is_fragile else "solid"] * len(FACES)
    load = PolyCollection(
        faces,
        fc=fills,
        ec=edges,
        lw=[0.5 if d == "solid" else 1.1 for d in dashes] or 0.5,
        linestyles=dashes or "solid",
    )
    door = project(FACES[2] * space)
    for collection in (load, LineCollection([[*door, door[0]]], colors=INK, lw=0.9)):
        axes.add_collection(collection, autolim=False)


def draw_key(
    axes: Axes, corner: tuple[float, float], width: float, positions: dict[int, int]
) -> None:
    """List the customers in a row, each in its own colour, since boxes would hide their labels."""
    left, baseline = corner
    for customer, position in positions.items():
        is_last = left > corner[0] + width - 4 * _DIGIT
        colour = MUTED if is_last else PALETTE[position % len(PALETTE)]
        axes.text(
            left, baseline, "..." if is_last else str(customer), size=8, color=colour, weight="bold"
        )
        left += _DIGIT * (1 + len(str(customer)))
        if is_last:
            break
