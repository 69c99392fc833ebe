"""This module finds out which stop each row and column of an OSRM reply belongs to."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....problem import great_circle
from ...json.document import Document
from ...text import excerpt
from ..stops import Stops

_MAX_SNAP_DISTANCE = 2.0  # kilometres between a stop and the road that OSRM moved it to
_SAME_PLACE = 0.025  # kilometres
_CLEARLY_BETTER = 4  # how many times nearer the waypoints must be in another order
_QUESTION = "was the request in the order of the stops?"


class _Waypoints(NamedTuple):
    """These are a reply's sources or its destinations, which OSRM has moved onto roads."""

    key: str
    places: np.ndarray  # (n, 2): longitude and latitude
    snaps: np.ndarray  # (n,): the kilometres that each was moved, or 0 if that is not stated

    def misfits(self, indices: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Return the kilometres by which waypoints fail to have come from the stops' places."""
        return np.abs(great_circle(self.places[indices], stops) - self.snaps[indices])


def find_orders(
    document: Document, reply: dict[str, Any], stops: Stops
) -> tuple[np.ndarray, np.ndarray]:
    """Return each stop's row and its column, which are its location unless waypoints differ."""
    size = len(stops.lines)
    sides = [
        own for key in ("sources", "destinations") if (own := _read(key, reply.get(key, ()), size))
    ]
    orders = [_match(own, stops) for own in sides] or [np.arange(size)]
    if len(sides) == 2 and (columns := _columns_of_rows(*sides)) is not None:
        is_aligned = (columns == np.arange(size)).all()
        if not (is_aligned or stops.is_geographic):
            cause = "are in another order than the sources, and the stops have no lat and lon"
            raise document.error(("destinations",), f"{cause} to tell which is theirs")
        # Equal places pair rows with columns more surely than the distances to stops do.
        misfits = [_total_misfit(*pair, stops) for pair in zip(sides, orders, strict=True)]
        rows = orders[0] if misfits[0] <= misfits[1] else np.argsort(columns)[orders[1]]
        orders = [rows, columns[rows]]
    _warn_of_order(document, sides, orders, stops)
    return orders[0], orders[-1]


def _read(key: str, waypoints: Sequence[dict[str, Any]], size: int) -> _Waypoints | None:
    places = [own.get("location", ()) for own in waypoints]
    if [*map(len, places)] != [2] * size:
        return None
    snaps = np.array([own.get("distance", 0) for own in waypoints], float) / 1000
    return _Waypoints(key, np.array(places, float), snaps)


def _match(waypoints: _Waypoints, stops: Stops) -> np.ndarray:
    """Return each stop's waypoint, which has its own index unless another clearly fits better."""
    order = np.arange(len(stops.lines))
    if not stops.is_geographic or (places := stops.coordinates) is None:
        return order
    suspects = np.flatnonzero(waypoints.misfits(order, places) > _SAME_PLACE)
    if len(suspects) < 2:
        return order
    misfits = np.array([waypoints.misfits(suspects, place) for place in places[suspects]])
    if not np.isfinite(misfits).all():
        return order
    from scipy.optimize import linear_sum_assignment  # only now, since it is slow to load

    own, chosen = linear_sum_assignment(misfits)
    before, after = (misfits[own, pick][own != chosen] for pick in (own, chosen))
    if _CLEARLY_BETTER * after.sum() < before.sum() and after.max() <= _MAX_SNAP_DISTANCE:
        order[suspects] = suspects[chosen]
    return order


def _columns_of_rows(sources: _Waypoints, destinations: _Waypoints) -> np.ndarray | None:
    """Return the column with each row's place, or None if the two have different places."""
    rows, columns = (np.lexsort(own.places.T) for own in (sources, destinations))
    if not np.array_equal(sources.places[rows], destinations.places[columns]):
        return None
    return columns[np.argsort(rows)]


def _total_misfit(waypoints: _Waypoints, order: np.ndarray, stops: Stops) -> float:
    if not stops.is_geographic or stops.coordinates is None:
        return 0.0
    return float(waypoints.misfits(order, stops.coordinates).sum())


def _warn_of_order(
    document: Document, sides: list[_Waypoints], orders: list[np.ndarray], stops: Stops
) -> None:
    """Warn once if a waypoint is far from its stop, or if no list is in the order of the stops."""
    if not stops.is_geographic or stops.coordinates is None:
        return
    given = np.arange(len(stops.lines))
    doubts = [
        (own, order, _MAX_SNAP_DISTANCE, "") for own, order in zip(sides, orders, strict=False)
    ]
    if sides and all((order != given).any() for order in orders):
        doubts.append((sides[0], given, 0.0, " The waypoints are matched to stops by their places"))
    for waypoints, order, limit, outcome in doubts:
        gaps = great_circle(waypoints.places[order], stops.coordinates)
        if gaps[worst := int(gaps.argmax())] > limit:
            path = waypoints.key, int(order[worst])
            stop = f"{gaps[worst]:.1f} km from the stop {excerpt(stops.names[worst])}"
            document.line(path).warn(f"{path[0]}[{path[1]}] is {stop}; {_QUESTION}{outcome}")
            return
