"""This module decides whether a load fits in one vehicle, with no routing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .instances.cargo import (
    Item,
    ItemLike,
    Loading,
    Placement,
    Ranges,
    Size,
    as_items,
    as_size,
    misfit,
    space_name,
)
from .instances.checker.box_relations import loading_order
from .instances.checker.loading import check_load
from .instances.diagnosis.packing_bounds import why_unpackable
from .instances.errors import InputError
from .instances.fields import whole
from .solvers.core.imports import IMPORT_LOCK
from .solvers.core.items import Stacking


@dataclass(frozen=True, kw_only=True)
class Packing:
    """A packing is the result of `pack`, and is true if the load fits.

    Attributes
    ----------
    status
        "feasible" if a layout was found, "infeasible" if it is proven that there is none, and
        "not-found" otherwise.
    placements
        A `Placement` for each item if the load fits, and none otherwise. Boxes are listed in the
        order of loading. A placement's `item` is an index into the items that `pack` was given.
    reason
        Why the status is not "feasible", or None if it is.
    """

    status: Literal["feasible", "infeasible", "not-found"]
    placements: tuple[Placement, ...] = ()
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.status == "feasible"


def pack(
    items: Iterable[ItemLike],
    cargo_space: Iterable[int],
    *,
    rotate: bool | None = None,
    stops: Iterable[int] | None = None,
    support: float | None = None,
    fragility: bool | None = None,
    centre_of_gravity: Ranges | None = None,
) -> Packing:
    """Lay rectangles on a floor, or stack boxes in a cargo space.

    The same arguments always give the same result.

    Parameters
    ----------
    items
        Each `Item`, or its size as (length, width) or (length, width, height), in one whole unit.
    cargo_space
        The vehicle's size, in the same unit and with as many sides as the items.
    rotate
        Whether items may turn on the floor by a right angle. Default: boxes only.
    stops
        For each item, the number of the stop where it leaves by the rear door, the lowest first.
        It becomes the placement's `customer`. Default: any item may lie anywhere.
    support, fragility, centre_of_gravity
        The rules for boxes, with the meanings and defaults that they have in `Loading`.

    Returns
    -------
    Packing
        The placements, which have passed the checker, or the reason why there are none.

    Raises
    ------
    InputError
        If a size, a rule or `stops` is not valid, if rectangles and boxes are mixed, or if a box
        has no mass and the centre of gravity is limited.
    """
    items = as_items(items)
    space = as_size(cargo_space, "cargo_space")
    loading = Loading(
        rotate=rotate,
        lifo=stops is not None,
        support=support,
        fragility=fragility,
        centre_of_gravity=centre_of_gravity,
    ).settled(len(space))
    stops = _stops(stops, len(items))
    for index, item in enumerate(items):
        if cause := misfit(item, space, loading):
            raise InputError(f"item {index} {cause}")
    if not items:
        return Packing(status="feasible")
    if reason := why_unpackable([item.size for item in items], space, loading.turnable(items)):
        return Packing(status="infeasible", reason=reason)
    unload_order = {stop: rank for rank, stop in enumerate(sorted(set(stops)))}
    axes = len(space)
    rows = _layout(items, [unload_order[stop] for stop in stops], space, loading)
    placements = [
        Placement(customer=stops[item], item=item, position=(*row[:axes],), size=(*row[axes:],))
        for item, row in enumerate(rows)
    ]
    names = {(stops[index], index): item for index, item in enumerate(items)}
    if any(check_load(placements, names, space, loading, unload_order)):
        cause = f"the packer found no way to fit these items to the {space_name(space)}"
        return Packing(status="not-found", reason=f"{cause}; there may be one")
    ordered = loading_order(placements, space, unload_order) if axes == 3 else placements
    return Packing(status="feasible", placements=tuple(ordered))


def _layout(
    items: tuple[Item, ...], unload_order: list[int], space: Size, loading: Loading
) -> list[list[int]]:
    """Return each item's position and size as one row, or no rows if the packer fails."""
    with IMPORT_LOCK:
        from .solvers.host.packing.pack_load import pack_load

    columns = [item.size for item in items], unload_order, space, loading.turnable(items)
    sizes, order, cargo_space, rotate = map(np.array, columns)
    layout = pack_load(sizes, order, cargo_space, rotate, Stacking.of(items, loading))
    return [] if layout is None else layout.tolist()


def _stops(stops: Iterable[int] | None, count: int) -> list[int]:
    """Return the checked stop number of each item."""
    if stops is None:
        return [0] * count
    if not isinstance(stops, Iterable) or len(listed := list(stops)) != count:
        raise InputError(f"stops must be a list with a number for each of the {count} items")
    return [whole(stop, "a stop") for stop in listed]
