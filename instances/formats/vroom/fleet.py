"""This module reads VROOM's vehicles as vehicle types, with a depot for each start and end."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ...breaks import Break
from ...clock import SECONDS
from ...vehicles import OPEN, VehicleType
from ..json.document import JsonPath, shown
from .keys import Input, Keys
from .naming import break_name, vehicle_name
from .places import DEFAULT_PROFILE, Place, Roads
from .tasks import amounts, refuse_repeated_ids, windows

HOUR = SECONDS["hours"]
KILOMETRE = 1000  # in metres


def dimension_name(index: int) -> str:
    """Return the name of a load dimension after the first, given its index from 0."""
    return f"amount {index + 1}"


class Fleet:
    """The fleet has a vehicle type for each set of vehicles that differ only in their ids.

    `speed` is in km/h, for a file without matrices, whose distances are then in kilometres.
    """

    def __init__(self, document: Input, parts: Keys, roads: Roads, speed: float | None) -> None:
        self._document, self._roads, self._speed = document, roads, speed
        listed = [(keys, ("vehicles", at)) for at, keys in enumerate(parts["vehicles"])]
        if not listed:
            raise document.error(("vehicles",), "is empty")
        refuse_repeated_ids(document, listed)
        for keys, json_path in listed:  # first, since any index is outside a missing matrix
            roads.of_vehicle(keys, json_path)
        self.dimensions = len(listed[0][0].get("capacity", ()))
        self.depots: dict[Place, int] = {}
        alike = defaultdict(list)
        for keys, json_path in listed:
            alike[self._vehicle(keys, json_path), keys.get("type")].append((keys["id"], json_path))
        self.vehicle_types = [
            _listing(vehicle, [number for number, _ in own]) for (vehicle, _), own in alike.items()
        ]
        self.type_names = [name for _, name in alike]
        self.json_paths = [own[0][1] for own in alike.values()]
        names = {keys.get("profile", DEFAULT_PROFILE) for keys, _ in listed}
        if len(names) > 1 and not roads.matrices:
            cause = f"the profiles {', '.join(map(shown, sorted(names)))} all travel at --speed"
            document.line(("vehicles",)).warn(f"{cause}; a speed_factor sets a vehicle apart")

    def _vehicle(self, keys: Keys, json_path: JsonPath) -> VehicleType:
        start, end = (self._roads.place(keys, key, json_path) for key in ("start", "end"))
        if not (first := start or end):
            raise self._document.error(json_path, "must have a start or an end")
        if self.dimensions and "capacity" not in keys:
            raise self._document.error(json_path, 'must have "capacity", like the first vehicle')
        capacity = amounts(self._document, keys, "capacity", json_path, self.dimensions)
        opens, closes = keys.get("time_window", (None, math.inf))
        return VehicleType(
            name=keys.get("description") or None,
            depot=self._depot(first),
            end=self._depot(end) if end else OPEN,
            open_start=not start,
            capacity=capacity[0] if capacity else math.inf,
            extra_capacities={dimension_name(at): own for at, own in enumerate(capacity) if at},
            skills=keys.get("skills", ()),
            shift_start=opens,
            shift_end=closes if closes < math.inf else None,
            breaks=self._breaks(keys, json_path),
            max_stops=keys.get("max_tasks"),
            max_driving_time=keys.get("max_travel_time", math.inf),
            **self._travel(keys, json_path),
        )

    def _depot(self, place: Place) -> int:
        return self.depots.setdefault(place, len(self.depots))

    def _breaks(self, vehicle: Keys, json_path: JsonPath) -> list[Break]:
        document = self._document
        listed = [(b, (*json_path, "breaks", at)) for at, b in enumerate(vehicle.get("breaks", ()))]
        refuse_repeated_ids(document, listed)
        for keys, own_path in listed:
            if "max_load" in keys:
                limits = amounts(document, keys, "max_load", own_path, self.dimensions)
                if any(a < b for a, b in zip(limits, vehicle.get("capacity", ()), strict=True)):
                    cause = "is not supported: a break may be taken with any load"
                    raise document.error((*own_path, "max_load"), cause)
        return [
            Break(
                duration=keys.get("service", 0),
                windows=windows(document, keys, own_path),
                name=break_name(keys["id"], keys.get("description")),
            )
            for keys, own_path in listed
        ]

    def _travel(self, keys: Keys, json_path: JsonPath) -> dict[str, Any]:
        """Return a vehicle's costs, its longest distance, and its profile or speed."""
        matrices, costs = self._roads.of_vehicle(keys, json_path), keys.get("costs", {})
        per_hour, per_km = costs.get("per_hour", HOUR), costs.get("per_km", 0)
        limit = keys.get("max_distance", math.inf)
        given = {"fixed_cost": costs.get("fixed", 0), "driving_cost": per_hour / HOUR}
        if not matrices:
            factor = keys.get("speed_factor", 1)
            speed = None if factor == 1 else factor * (self._speed or 1)
            return given | {
                "distance_cost": per_km,
                "max_distance": limit / KILOMETRE,
                "speed": speed,
            }
        is_asked = {
            ("costs", "per_hour"): per_hour != HOUR and "costs" in matrices,
            ("costs", "per_km"): per_km > 0,
            ("max_distance",): limit < math.inf,
        }
        for own_path in (own_path for own_path, asked in is_asked.items() if asked):
            if "costs" in matrices:
                cause = "cannot be combined with a matrix of costs"
                raise self._document.error((*json_path, *own_path), cause)
            if "distances" not in matrices:
                cause = 'needs "distances" in the matrices, since no routing server is asked'
                raise self._document.error((*json_path, *own_path), cause)
        given["profile"] = self._roads.profile_of(self._roads.kind(keys))
        if "costs" in matrices:
            return given | {"distance_cost": 1, "driving_cost": 0}
        return given | {"distance_cost": per_km / KILOMETRE, "max_distance": limit}


def _listing(vehicle: VehicleType, ids: list[int]) -> VehicleType:
    """Return the type of the vehicles that have some ids."""
    return replace(vehicle, name=vehicle.name or vehicle_name(ids), count=len(ids), numbers=ids)
