"""The JSON plan. Its keys are the fields of `Plan`, `Route` and `Stop`."""

import json
import sys
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from ..errors import InputError, InputWarning
from ..plan import Plan, Route, Status, Stop
from .text import LOST, Line, excerpt

FORMAT = 1

Kind = tuple[str, Callable[[Any], bool]]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


# JSON has one kind of number, and some writers spell 4 as 4.0.
_INDEX: Kind = ("a whole number", lambda value: _is_number(value) and value % 1 == 0)
_NUMBER: Kind = ("a number", _is_number)
_TEXT: Kind = ("text", lambda value: isinstance(value, str))
_LIST: Kind = ("a list", lambda value: isinstance(value, list))
_STATUS: Kind = (" or ".join(get_args(Status)), lambda value: value in get_args(Status))

_PLAN = {"format": _INDEX, "status": _STATUS, "reason": _TEXT, "routes": _LIST}
_PLAN |= dict.fromkeys(["cost", "lower_bound"], _NUMBER)
_ROUTE = {"depot": _INDEX, "vehicle_type": _INDEX, "stops": _LIST}
_ROUTE |= dict.fromkeys(["cost", "distance", "load", "departure", "arrival"], _NUMBER)
_STOP = {"location": _INDEX, "name": _TEXT}
_STOP |= dict.fromkeys(["arrival", "start", "load"], _NUMBER)


def dumps(plan: Plan) -> str:
    document = {
        "format": FORMAT,
        "status": plan.status,
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        **({"reason": plan.reason} if plan.reason else {}),
        "routes": [asdict(route, dict_factory=_without_nulls) for route in plan.routes],
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def parse(path: Path, text: str) -> Plan:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is too deep, or holds too long a number") from None
    version = document.get("format") if isinstance(document, dict) else None
    if _is_number(version) and version != FORMAT:
        raise InputError(f"{path}: the plan has format {version:g}; this release reads {FORMAT}")
    unknown: set[str] = set()

    def fields(value: Any, kinds: dict[str, Kind], required: str, place: str) -> dict[str, Any]:
        if not isinstance(value, dict) or value.get(required) is None:
            raise InputError(f'{path}: {place} must be an object with "{required}"')
        known = {key: item for key, item in value.items() if key in kinds and item is not None}
        unknown.update(key for key in value.keys() - kinds.keys() if value[key] not in (None, []))
        for key, item in known.items():
            expected, fits = kinds[key]
            if not fits(item):
                found = excerpt(json.dumps(item))
                raise InputError(f'{path}: "{key}" of {place} must be {expected}, not {found}')
        return {key: int(item) if kinds[key] is _INDEX else item for key, item in known.items()}

    plan = fields(document, _PLAN, "routes", "the plan")
    routes = []
    for number, entry in enumerate(plan.pop("routes"), 1):
        route = fields(entry, _ROUTE, "stops", f"route {number}")
        stops = tuple(
            Stop(**fields(stop, _STOP, "location", f"stop {position} of route {number}"))
            for position, stop in enumerate(route.pop("stops"), 1)
        )
        routes.append(Route(stops=stops, **route))
    if unknown:
        keys = ", ".join(map(excerpt, sorted(unknown)))
        warnings.warn(f"{path}: not understood, and ignored: {keys}", InputWarning, stacklevel=2)
    if LOST in text:
        number = text.count("\n", 0, text.index(LOST)) + 1
        Line(path, number, "").warn("some letters are not UTF-8, and are lost")
    plan.pop("format", None)
    return Plan(routes=tuple(routes), **plan)


def _without_nulls(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in pairs if value is not None}
