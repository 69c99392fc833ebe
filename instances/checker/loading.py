"""This module checks the placements of a route's items against the rules of loading."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real

import numpy as np

from ..cargo import AXES, Item, Loading, Placement, Size, dimensions, space_name
from ..errors import figure
from ..lookups import roles_of
from ..plan import Route
from ..problem import Problem
from ..vehicles import VehicleType
from .box_relations import TOLERANCE, Neighbours, loading_order
from .itinerary import trips_of

_SHARE_TOLERANCE = 1e-11  # for the support and the centre of gravity, which are sums


def check_loading(problem: Problem, vehicle: VehicleType, route: Route) -> Iterator[str]:
    """Yield each violation of a route's placements, as the end of a sentence about the route."""
    if problem.items is None or vehicle.cargo_space is None:
        if route.items:
            yield f"places {_name(route.items[0])}, but the problem has no items"
        return
    if not route.items:
        if count := sum(len(problem.items[customer]) for customer in set(route.locations)):
            yield f"gives no positions for its {count} item{'' if count == 1 else 's'}"
        return
    for unload_order, placements in zip(
        unload_orders(problem, route), loads(problem, route), strict=True
    ):
        items = {(c, k): item for c in unload_order for k, item in enumerate(problem.items[c])}
        yield from check_load(placements, items, vehicle.cargo_space, problem.loading, unload_order)


def loads(problem: Problem, route: Route) -> list[list[Placement]]:
    """Return the placements delivered and those collected, for each trip in turn.

    No two of these loads are on board together. An item of no stop counts as the first trip's.
    """
    orders, backhauls = unload_orders(problem, route), roles_of(problem).backhauls
    load_of = {customer: index for index, order in enumerate(orders) for customer in order}
    found: list[list[Placement]] = [[] for _ in orders]
    for placement in route.items:
        found[load_of.get(placement.customer, placement.customer in backhauls)].append(placement)
    return found


def in_loading_order(problem: Problem, space: Size, route: Route) -> tuple[Placement, ...]:
    """Return a feasible route's boxes as they go on board: at the depot, then at the backhauls."""
    parts = zip(loads(problem, route), unload_orders(problem, route), strict=True)
    return tuple(
        box for load, unload_order in parts for box in loading_order(load, space, unload_order)
    )


def space_use(placements: Iterable[Placement], space: Size) -> float:
    """Return the share of a floor that a load covers, or of a cargo space that it fills."""
    return sum(math.prod(placement.size) for placement in placements) / math.prod(space)


def check_load(
    placements: Sequence[Placement],
    items: Mapping[tuple[int, int], Item],
    space: Size,
    loading: Loading,
    unload_order: Mapping[int, int],
) -> Iterator[str]:
    """Yield each violation of one load, as a phrase such as "places item 0 of customer 3 ...".

    `items` holds every item of the load, by (customer, item). `unload_order` is each customer's
    rank, of which the lowest leaves first. Only `lifo` reads it.
    """
    yield from _check_counts(placements, items)
    # An item is compared with the others only if its own place makes sense, and only once.
    valid: dict[tuple[int, int], Placement] = {}
    for placement in placements:
        if (key := (placement.customer, placement.item)) in items:
            if fault := _fault(placement, items[key].size, space, *loading.turnable([items[key]])):
                yield f"places {_name(placement)} {fault}"
            else:
                valid.setdefault(key, placement)
    if not valid:
        return
    load = Neighbours([*valid.values()], space)
    load_items = [items[key] for key in valid]
    for item, other in _first_in_each_row(load, np.tril(load.meets.all(axis=0), -1)):
        yield f"places {item} overlapping {other}"
    if loading.lifo:
        yield from _check_order(load, unload_order)
    if loading.support:
        yield from _check_support(load, loading.support)
    if loading.fragility:
        is_fragile = np.array([item.fragile for item in load_items])
        for item, other in _first_in_each_row(load, load.bears & is_fragile[:, None] & ~is_fragile):
            yield f"places {other}, which is not fragile, on the fragile {item}"
    if loading.centre_of_gravity and len(valid) == len(items):
        yield from _check_balance(load, load_items, loading.centre_of_gravity)


def unload_orders(problem: Problem, route: Route) -> list[dict[int, int]]:
    """Return each customer's rank in the unloading order, for each of the `loads`.

    The backhaul collected last lies nearest the door, as if to leave first.
    """
    backhauls, parts = roles_of(problem).backhauls, []
    for _, trip in trips_of(problem, route.locations):
        parts.append([customer for customer in trip if customer not in backhauls])
        parts.append([customer for customer in reversed(trip) if customer in backhauls])
    return [{customer: rank for rank, customer in enumerate(part)} for part in parts]


def _check_counts(
    placements: Sequence[Placement], items: Mapping[tuple[int, int], Item]
) -> Iterator[str]:
    """Yield a message for each item that is missing, placed twice or not part of the load."""
    placed = Counter((placement.customer, placement.item) for placement in placements)
    for (customer, item), count in placed.items():
        if (customer, item) not in items:
            yield f"places item {item} of customer {customer}, which is not part of its load"
        elif count > 1:
            yield f"gives {count} positions for item {item} of customer {customer}"
    for customer, item in items:
        if (customer, item) not in placed:
            yield f"gives no position for item {item} of customer {customer}"


def _fault(placement: Placement, size: Size, space: Size, rotate: bool) -> str:
    """Return what is wrong with a placement whatever else is on board, or "" if nothing is."""
    position, placed = placement.position, placement.size
    for what, values in (("position", position), ("size", placed)):
        if not _are_numbers(values, len(space)):
            return f"with the {what} {values!r}, which is not {len(space)} numbers"
    if tuple(placed) != tuple(size):
        shapes = f"as {dimensions(placed)}, but it is {dimensions(size)}"
        if tuple(placed) != (size[1], size[0], *size[2:]):
            return shapes
        if not rotate:
            return f"{shapes} and may not be turned"
    for axis, low, side, wall in zip(AXES, position, placed, space, strict=False):
        if not -TOLERANCE * wall <= low <= wall - side + TOLERANCE * wall:
            span = f"from {figure(low)} to {figure(low + side)} along the {axis}"
            return f"{span}, outside the {space_name(space)}'s 0 to {wall}"
    return ""


def _are_numbers(values: object, count: int) -> bool:
    listed = list(values) if isinstance(values, Iterable) else []
    return len(listed) == count and all(isinstance(value, int | float | Real) for value in listed)


def _check_order(load: Neighbours, unload_order: Mapping[int, int]) -> Iterator[str]:
    """Yield a message for each item that is blocked by one which is unloaded later."""
    rank = np.array([unload_order[placement.customer] for placement in load.placements])
    is_later = rank > rank[:, None]
    for item, other in _first_in_each_row(load, load.precedes(0) & is_later):
        yield f"places {other} between the door and {item}, against the order of its stops"
    if len(load.space) == 3:
        for item, other in _first_in_each_row(load, load.precedes(2) & is_later):
            yield f"places {other} above {item}, against the order of its stops"


def _check_support(load: Neighbours, least: float) -> Iterator[str]:
    for placement, share in zip(load.placements, load.supported_shares, strict=True):
        if share < least - _SHARE_TOLERANCE:
            shares = f"{100 * share:.6g}% of its base supported, under the {100 * least:g}% needed"
            yield f"places {_describe(placement)} with {shares}"


def _check_balance(
    load: Neighbours, boxes: list[Item], ranges: Iterable[tuple[float, float]]
) -> Iterator[str]:
    """Yield a message for each axis along which the centre of gravity is out of range."""
    if not any(masses := [box.mass or 0.0 for box in boxes]):
        return
    centres = np.average((load.low + load.high) / 2, axis=1, weights=masses) / load.space
    for axis, centre, (low, high) in zip(AXES, centres, ranges, strict=True):
        if not low - _SHARE_TOLERANCE <= centre <= high + _SHARE_TOLERANCE:
            where = (
                f"at {100 * centre:.6g}% of the {axis}, outside {100 * low:g} to {100 * high:g}%"
            )
            yield f"has a load with its centre of gravity {where}"


def _first_in_each_row(load: Neighbours, pairs: np.ndarray) -> list[tuple[str, str]]:
    """Describe one pair for each item at fault, so that a heap of n items is not n² messages."""
    rows, placements = np.flatnonzero(pairs.any(axis=1)).tolist(), load.placements
    return [(_describe(placements[r]), _describe(placements[pairs[r].argmax()])) for r in rows]


def _name(placement: Placement) -> str:
    return f"item {placement.item} of customer {placement.customer}"


def _describe(placement: Placement) -> str:
    corner = ", ".join(figure(float(value)) for value in placement.position)
    return f"{_name(placement)} ({dimensions(placement.size)} at {corner})"
