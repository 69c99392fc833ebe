"""This module reads and writes the JSON plan, whose keys are the fields of `Plan` and its parts."""

import json
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from typing import Any, get_args

from ...breaks import RouteBreak
from ...cargo import Placement
from ...matching import UNKNOWN
from ...plan import (
    Plan,
    Route,
    Skipped,
    Status,
    Stop,
    StopProgress,
    TrunkRoute,
    TrunkStop,
    Waypoint,
)
from ...vehicles import OPEN
from ..decoding import Text
from .document import Document, load
from .shapes import (
    NUMBER,
    SWITCH,
    TEXT,
    WHOLE,
    ByName,
    ListOf,
    Record,
    Scalar,
    Shape,
    is_number,
    one_of,
)

FORMAT = 1

_Record = partial(Record, is_lenient=True)


def _numbers(keys: str) -> dict[str, Shape]:
    return dict.fromkeys(keys.split(), NUMBER)


_END = Scalar(
    'a location or "open"',
    lambda value: value == OPEN or WHOLE.fits(value),
    {},
    lambda value: value if value == OPEN else int(value),
)
_POINT = Scalar(
    "a longitude and a latitude",
    lambda value: (
        isinstance(value, list)
        and len(value) == 2
        and all(map(is_number, value))
        and abs(value[0]) <= 180
        and abs(value[1]) <= 90
    ),
    {},
    tuple,
)
_INDENTED_GEOMETRY = re.compile(r'(?<="geometry": )\[\n[^"}]*\]')
_PLACE: dict[str, Shape] = {"location": WHOLE, "name": TEXT}
_DETAILS: Shape = ByName(TEXT)
_ORDER: dict[str, Shape] = _PLACE | {"id": TEXT, "details": _DETAILS}
_STOP = _Record(
    {
        **_ORDER,
        **_numbers("arrival start load battery charge back_at"),
        **{"extra_loads": ByName(NUMBER), "progress": one_of(*get_args(StopProgress))},
        **dict.fromkeys(["done", "pinned", "locked"], SWITCH),
    },
    (),
    partial(Stop, location=UNKNOWN),
)
_WAYPOINT = _Record(
    {"after": WHOLE, **_PLACE, "coordinates": ListOf(NUMBER, 2)}, ("after",), Waypoint
)
_PLACEMENT = _Record(
    {
        **{"customer": WHOLE, "item": WHOLE, "name": TEXT, "details": _DETAILS},
        **{"position": ListOf(NUMBER), "size": ListOf(NUMBER)},
    },
    ("customer", "item", "position", "size"),
    Placement,
)
_BREAK = _Record(
    {"after": WHOLE, "name": TEXT} | _numbers("start duration"),
    ("after", "start", "duration"),
    RouteBreak,
)
_ROUTE = _Record(
    {
        **{"vehicle": WHOLE, "open_start": SWITCH, "breaks": ListOf(_BREAK)},
        **{"depot": WHOLE, "end": _END, "vehicle_type": WHOLE, "vehicle_details": _DETAILS},
        **dict.fromkeys(["depot_name", "end_name", "vehicle_name"], TEXT),
        **_numbers("cost distance load departure arrival battery volume_use mass_use profit_ratio"),
        **{"extra_loads": ByName(NUMBER), "stops": ListOf(_STOP), "items": ListOf(_PLACEMENT)},
        **{"free_at": NUMBER, "waypoints": ListOf(_WAYPOINT), "geometry": ListOf(_POINT)},
    },
    ("stops",),
    Route,
)
_TRUNK_STOP = _Record(_PLACE | _numbers("amount"), ("location", "amount"), TrunkStop)
_TRUNK_ROUTE = _Record(
    _numbers("cost distance load") | {"stops": ListOf(_TRUNK_STOP), "geometry": ListOf(_POINT)},
    ("stops",),
    TrunkRoute,
)
_SKIPPED = _Record(_ORDER | _numbers("prize priority") | {"reason": TEXT}, ("location",), Skipped)
_PLAN = _Record(
    {
        **{"format": WHOLE, "status": one_of(*get_args(Status)), "reason": TEXT},
        **_numbers("cost lower_bound"),
        **{"routes": ListOf(_ROUTE), "trunk_routes": ListOf(_TRUNK_ROUTE)},
        "skipped": ListOf(_SKIPPED),
    },
    ("routes",),
)


def dumps(plan: Plan, indent: int | None = 1) -> str:
    """Return a plan as JSON text, which with no `indent` is one line."""
    document = {
        "format": FORMAT,
        "status": plan.status,
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        **({"reason": plan.reason} if plan.reason else {}),
        "routes": plan.routes,
        **{key: rows for key in ("trunk_routes", "skipped") if (rows := getattr(plan, key))},
    }
    text = json.dumps(document, indent=indent, allow_nan=False, default=_as_object) + "\n"
    # Four lines for each point would bury the stops, which people read and edit.
    return _INDENTED_GEOMETRY.sub(lambda points: "".join(points[0].split()), text)


def parse(text: Text) -> Plan:
    """Parse a JSON plan, and warn of unknown keys."""
    return from_document(load(text))


def from_document(document: Document) -> Plan:
    """Build the plan of a loaded JSON file, and warn of unknown keys."""
    document.check_format("plan", FORMAT)
    parts = _PLAN.read(document, document.value, ())
    document.warn_of_unknown()
    parts.pop("format", None)
    for number, route in enumerate(parts["routes"]):
        for turn, stop in enumerate(route.stops):
            if stop.location == UNKNOWN and not (stop.name or stop.id):
                cause = 'must have "location", "name" or "id"'
                raise document.error(("routes", number, "stops", turn), cause)
    return Plan(**parts)


def _as_object(part: Any) -> dict[str, Any]:
    """Convert part of a plan to a dict, without fields that are None or empty, but for stops."""
    if isinstance(part, Mapping):
        return dict(part)
    if not is_dataclass(part):
        raise TypeError(f"a plan cannot hold {part!r}")
    pairs = ((field.name, getattr(part, field.name)) for field in fields(part))
    return {
        key: value for key, value in pairs if value is not None and (key == "stops" or value != ())
    }
