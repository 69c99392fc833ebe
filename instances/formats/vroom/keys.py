"""This module declares the keys of VROOM's input, and names a task or a vehicle in errors."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...fields import LARGEST
from ...limits import MAX_DIMENSIONS, MAX_LOCATIONS, MAX_VEHICLE_TYPES
from ..json.document import Document, JsonPath, shown
from ..json.shapes import TEXT, WHOLE, ByName, ListOf, Matrix, Record, Scalar, Shape, is_number

Keys = dict[str, Any]  # an object of the file, whose values have been checked

_NOUNS = {"jobs": "job", "vehicles": "vehicle", "breaks": "break", "shipments": "shipment"}


class Input(Document):
    """This document's errors name the task or the vehicle at fault by its id."""

    def error(self, json_path: JsonPath, cause: str) -> InputError:
        """Return an error about a value, in which `cause` follows the value's name."""
        return self.line(json_path).error(f"{self.subject(json_path)} {cause}")

    def subject(self, json_path: JsonPath) -> str:
        """Return the words for a value, such as "vehicle 3, break 1: service"."""
        value: Any = self.value
        owners, named = [], 0
        for depth, step in enumerate(json_path, 1):
            value = value[step]
            noun = _NOUNS.get(str(json_path[depth - 2])) if isinstance(step, int) else step
            if noun == "shipment" and (ends := _ends(value)):
                owners, named = [f"the shipment with {ends}"], depth
            elif noun and _has_id(value):
                owners = [*owners[: 1 if noun == "break" else 0], f"{noun} {shown(value['id'])}"]
                named = depth
        rest = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in json_path[named:])
        return ": ".join(filter(None, [", ".join(owners), rest.lstrip(".")])) or "the file"


def _has_id(value: Any) -> bool:
    return isinstance(value, dict) and COUNT.fits(value.get("id"))


def _ends(shipment: Any) -> str:
    """Name those ends of a shipment that have an id."""
    own = shipment if isinstance(shipment, dict) else {}
    ends = (end for end in ("pickup", "delivery") if _has_id(own.get(end)))
    return " and ".join(f"{end} {shown(own[end]['id'])}" for end in ends)


class _Record(Record):
    """This record refuses an unknown key under the name of its task or vehicle."""

    def _handle_unknown_key(
        self, document: Document, key: str, item: Any, json_path: JsonPath
    ) -> None:
        cause = f"has the key {shown(key)}, which is not supported; {self._hint(key)}"
        assert isinstance(document, Input)
        raise document.line((*json_path, key)).error(f"{document.subject(json_path)} {cause}")


@dataclass(frozen=True)
class _Unsupported:
    """This shape refuses a key of VROOM's, unless its value asks for nothing."""

    advice: str

    def read(self, document: Document, value: Any, json_path: JsonPath) -> None:
        if value:
            raise document.error(json_path, f"is not supported: {self.advice}")

    def schema(self) -> dict[str, Any]:
        return {}


def _is_pair(value: Any) -> bool:
    is_pair = isinstance(value, list) and len(value) == 2
    return is_pair and all(is_number(own) and abs(own) <= LARGEST for own in value)


COUNT = replace(
    WHOLE, expected="a whole number, zero or more", fits=lambda v: WHOLE.fits(v) and v >= 0
)
_AMOUNT = Scalar("a number from 0 to 1e18", lambda v: is_number(v) and 0 <= v <= LARGEST, {})
_LIMIT = Scalar("a number, zero or more", lambda v: is_number(v) and v >= 0, {})
_POINT = Scalar("[longitude, latitude]", _is_pair, {}, tuple)
_WINDOW = Scalar(
    "[start, end], with 0 <= start <= end",
    lambda v: isinstance(v, list) and len(v) == 2 and _AMOUNT.fits(v[0]) and _ends_after(*v),
    {},
    lambda v: (v[0], v[1] if v[1] <= LARGEST else math.inf),
)


def _ends_after(start: float, end: Any) -> bool:
    return is_number(end) and start <= end


_AMOUNTS = ListOf(_AMOUNT, MAX_DIMENSIONS + 1)
_LIMITS = ListOf(_LIMIT, MAX_DIMENSIONS + 1)
_SKILLS = ListOf(replace(COUNT, convert=lambda value: str(int(value))))
_STEP: dict[str, Shape] = {
    "id": COUNT,
    "description": TEXT,
    "location": _POINT,
    "location_index": COUNT,
    "setup": _AMOUNT,
    "service": _AMOUNT,
    "setup_per_type": ByName(_AMOUNT),
    "service_per_type": ByName(_AMOUNT),
    "time_windows": ListOf(_WINDOW),
}
_ORDER: dict[str, Shape] = {
    "amount": _AMOUNTS,
    "skills": _SKILLS,
    "priority": Scalar("a number from 0 to 100", lambda v: is_number(v) and 0 <= v <= 100, {}),
}
_JOB = _Record(_STEP | _ORDER | {"delivery": _AMOUNTS, "pickup": _AMOUNTS}, ("id",))
_SHIPMENT = _Record(
    dict.fromkeys(["pickup", "delivery"], _Record(_STEP, ("id",))) | _ORDER, ("pickup", "delivery")
)
_BREAK = _Record(
    {key: _STEP[key] for key in ("id", "description", "service", "time_windows")}
    | {"max_load": _LIMITS},
    ("id",),
)
_COSTS = _Record(
    {
        **dict.fromkeys(["fixed", "per_hour", "per_km"], _AMOUNT),
        "per_task_hour": _Unsupported("time at tasks has no cost of its own"),
    }
)
_VEHICLE = _Record(
    {
        **dict.fromkeys(["id", "start_index", "end_index", "max_tasks"], COUNT),
        **dict.fromkeys(["description", "profile", "type"], TEXT),
        **dict.fromkeys(["start", "end"], _POINT),
        **dict.fromkeys(["max_travel_time", "max_distance"], _LIMIT),
        "capacity": _LIMITS,
        "skills": _SKILLS,
        "time_window": _WINDOW,
        "breaks": ListOf(_BREAK),
        "costs": _COSTS,
        "speed_factor": Scalar(
            "a number over 0, up to 5", lambda v: is_number(v) and 1 / LARGEST < v <= 5, {}
        ),
        "steps": _Unsupported("to start from a plan, pass VROOM's output to --initial"),
    },
    ("id",),
)
_MATRICES = _Record(dict.fromkeys(["durations", "distances", "costs"], Matrix()), ("durations",))
INPUT = _Record(
    {
        "vehicles": ListOf(_VEHICLE, MAX_VEHICLE_TYPES),
        "jobs": ListOf(_JOB, MAX_LOCATIONS),
        "shipments": ListOf(_SHIPMENT, MAX_LOCATIONS // 2),
        "matrices": ByName(_MATRICES),
        "matrix": Matrix(),
        "options": _Record({"g": _Unsupported("the geometry of roads needs a routing server")}),
    },
    ("vehicles",),
)
