"""This module reads a saved reply of OSRM's table service, for the stops in their order."""

import numpy as np

from ...clock import SECONDS, TimeUnit
from ...problem import great_circle
from ..decoding import Text
from ..json.document import Document, load
from ..json.shapes import NUMBER, TEXT, ListOf, Matrix, Record
from ..text import excerpt
from .stops import Stops

_MAX_SNAP_DISTANCE = 2.0  # kilometres between a stop and the road that OSRM moved it to
_WAYPOINTS = ListOf(Record({"location": ListOf(NUMBER, 2)}, is_lenient=True))
_REPLY = Record(
    {
        **{"code": TEXT, "message": TEXT, "distances": Matrix(), "durations": Matrix()},
        **{"sources": _WAYPOINTS, "destinations": _WAYPOINTS},
    },
    is_lenient=True,
)
_HARMLESS = ("hint", "name", "distance", "data_version")


def read_osrm(text: Text, stops: Stops, unit: TimeUnit) -> dict[str, np.ndarray]:
    """Return whichever the reply has of the distances in kilometres and durations in `unit`."""
    document = load(text)
    reply = _REPLY.read(document, document.value, ())
    if (code := reply.get("code", "Ok")) != "Ok":
        raise document.error(("code",), f"is {excerpt(code)}: {excerpt(reply.get('message', ''))}")
    scales = {"distances": 1000, "durations": SECONDS[unit]}
    if not (matrices := {key: reply[key] / scale for key, scale in scales.items() if key in reply}):
        raise document.error((), 'must have "durations" or "distances"')
    for key, matrix in matrices.items():
        if len(matrix) != len(stops.lines):
            raise document.error((key,), f"has {len(matrix)} rows for {len(stops.lines)} stops")
        for row in np.flatnonzero(~(matrix >= 0).all(axis=1)).tolist():
            raise document.error((key, row), "must hold only null, or numbers of zero or more")
    for key in ("sources", "destinations"):
        _warn_of_far_waypoints(
            document, key, [own.get("location", ()) for own in reply.get(key, ())], stops
        )
    for key in _HARMLESS:
        document.unknown.pop(key, None)
    document.warn_of_unknown()
    return matrices


def _warn_of_far_waypoints(document: Document, key: str, places: list[tuple], stops: Stops) -> None:
    """Warn if a waypoint is far from its stop, as when the request had another order."""
    if not stops.is_geographic or [*map(len, places)] != [2] * len(stops.lines):
        return
    assert stops.coordinates is not None
    gaps = great_circle(np.array(places, float), stops.coordinates)
    if gaps[worst := int(gaps.argmax())] > _MAX_SNAP_DISTANCE:
        where = (
            f"{key}[{worst}] is {gaps[worst]:.1f} km from the stop {excerpt(stops.names[worst])}"
        )
        document.line((key, worst)).warn(f"{where}; was the request in the order of the stops?")
