"""`pack`: whether a load fits in one vehicle, with no routing."""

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
from .solvers.core.items import Stacking


@dataclass(frozen=True, kw_only=True)
class Packing:
    """What `pack` found. It is true if the load fits, and then has a placement for each item.

    Boxes are listed in the order of loading. "infeasible" is proven, and "not-found" is not. Both
    come with a `reason`.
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
    """Lay rectangles on a floor, or stack boxes. The same question always gets the same answer.

    Parameters
    ----------
    items, cargo_space
        Each `Item` or size, and the vehicle's size, in one whole unit. A size is a (length, width)
        or a (length, width, height).
    stops
        For each item, the number of the stop where it leaves by the rear door, the lowest first.
        It becomes the placement's `customer`. Default: any item may lie anywhere.
    rotate, support, fragility, centre_of_gravity
        As in `Loading`.
    """
    items, space = as_items(items), as_size(cargo_space, "cargo_space")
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
    turns, axes = {stop: turn for turn, stop in enumerate(sorted(set(stops)))}, len(space)
    placements = [
        Placement(customer=stops[item], item=item, position=(*row[:axes],), size=(*row[axes:],))
        for item, row in enumerate(_layout(items, [turns[stop] for stop in stops], space, loading))
    ]
    names = {(stops[index], index): item for index, item in enumerate(items)}
    if any(check_load(placements, names, space, loading, turns)):
        cause = f"the packer found no way to fit these items to the {space_name(space)}"
        return Packing(status="not-found", reason=f"{cause}; there may be one")
    ordered = loading_order(placements, space, turns) if axes == 3 else placements
    return Packing(status="feasible", placements=tuple(ordered))


def _layout(
    items: tuple[Item, ...], turns: list[int], space: Size, loading: Loading
) -> list[list[int]]:
    """A row for each item, or none at all."""
    from .solvers.host.packing.pack_load import pack_load

    columns = [item.size for item in items], turns, space, loading.turnable(items)
    sizes, order, hold, rotate = map(np.array, columns)
    layout = pack_load(sizes, order, hold, rotate, Stacking.of(items, loading))
    return [] if layout is None else layout.tolist()


def _stops(stops: Iterable[int] | None, count: int) -> list[int]:
    if stops is None:
        return [0] * count
    if not isinstance(stops, Iterable) or len(listed := list(stops)) != count:
        raise InputError(f"stops must be a list with a number for each of the {count} items")
    return [whole(stop, "a stop") for stop in listed]
