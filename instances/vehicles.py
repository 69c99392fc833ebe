"""This module defines vehicle types."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Final, Literal

import numpy as np

from . import fields
from .battery import Battery
from .breaks import Break
from .cargo import Size, as_size
from .details import as_details
from .errors import FieldError
from .skills import as_skills

OPEN: Final = "open"
End = int | Literal["open"]

_AMOUNTS = (
    *("fixed_cost", "distance_cost", "duration_cost", "overtime_cost", "driving_cost"),
    "reload_time",
)
_LIMITS = ("capacity", "max_distance", "max_duration", "overtime_after", "max_driving_time")
# How each field that may be None is checked.
_OPTIONAL: dict[str, Callable[[Any, str], Any]] = {
    **dict.fromkeys(["name", "profile"], lambda value, _: str(value)),
    **dict.fromkeys(["count", "max_stops", "max_reloads"], fields.whole),
    **dict.fromkeys(["shift_start", "shift_end", "latest_start"], fields.time),
    "speed": fields.amount,
    "present_place": lambda value, name: (
        tuple(fields.table([*value], name, (2,), signed=True).tolist())
        if fields.is_list(value)
        else fields.whole(value, name)
    ),
}


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """A vehicle type is a group of identical vehicles that start at one depot.

    A route costs `fixed_cost + distance_cost * distance`, and any costs for its time. Times are in
    the problem's unit. A limit over 1e18 means no limit.

    Parameters
    ----------
    name
        A name for plans and messages.
    count
        The number of vehicles. None means as many as are needed.
    capacity
        The most that may be on board at any time, in the unit of the demands.
    extra_capacities
        The same in the problem's other load dimensions, by name, as in {"volume": 12}. A dimension
        that is not named has no limit.
    fixed_cost
        The cost of each vehicle that is used.
    distance_cost
        The cost per unit of distance.
    depot
        The location where routes start.
    end
        Another depot where routes end, or "open" to end at the last stop. Default: `depot`.
    max_distance
        The greatest length of a route, in the problem's unit of distance.
    max_duration
        The longest time from departure to the end of a route, in the problem's unit of time. It
        counts travel, service, charging and waiting.
    cargo_space
        The (length, width) of the floor for rectangles, or the (length, width, height) for boxes,
        in the items' whole unit. It is needed if the problem has items.
    battery
        The `Battery` of an electric vehicle. With none, there is no need to charge.
    skills
        The names of what it has that customers may need, such as ["chilled", "tail lift"].
    shift_start, shift_end
        Its working hours: the earliest departure, and the latest end of a route. The depots' own
        hours hold too.
    latest_start
        The latest departure.
    breaks
        Each `Break` that its driver takes, in this order.
    duration_cost
        The cost per unit of time from departure to the end of a route, with waiting and breaks.
    overtime_after, overtime_cost
        The duration from which a route is overtime, and the further cost per unit of time of that.
    driving_cost
        The cost per unit of travel time.
    max_driving_time
        The most travel time on a route.
    max_stops
        The most customers on a route. Reloads and stations do not count.
    open_start
        Whether a route starts at its first stop, within the hours of `depot`.
    speed
        Its own speed, in the unit of `Problem.speed`. It divides the distances into travel times.
    profile
        The name of its own matrices in `Problem.profiles`.
    reload_depots
        The depots at which it may unload, load again and set out on another trip.
    reload_time
        The time that each reload takes.
    max_reloads
        The most reloads on a route. None means any number.
    numbers
        The number of each of its vehicles, from 0, in a fleet that is listed one by one. Plans then
        give each route's `vehicle`.
    present_place
        Where its one vehicle is at the time `now` of a day that is re-planned: a location, or
        coordinates in the order of the problem's.
    details
        Texts by title that travel to its routes, such as {"plate": "B-XY 12"}. They
        change no plan, and are not compared.

    Raises
    ------
    InputError
        If a value is negative or of the wrong type, or a cost is over 1e18.
    """

    name: str | None = None
    count: int | None = None
    capacity: float = math.inf
    extra_capacities: Mapping[str, float] = fields.NOTHING
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    depot: int = 0
    end: End | None = None
    max_distance: float = math.inf
    max_duration: float = math.inf
    cargo_space: Size | None = None
    battery: Battery | None = None
    skills: Sequence[str] = ()
    shift_start: float | None = None
    shift_end: float | None = None
    latest_start: float | None = None
    breaks: Sequence[Break] = ()
    duration_cost: float = 0.0
    overtime_after: float = math.inf
    overtime_cost: float = 0.0
    driving_cost: float = 0.0
    max_driving_time: float = math.inf
    max_stops: int | None = None
    open_start: bool = False
    speed: float | None = None
    profile: str | None = None
    reload_depots: Sequence[int] = ()
    reload_time: float = 0.0
    max_reloads: int | None = None
    numbers: Sequence[int] = ()
    present_place: int | tuple[float, float] | None = None
    details: Mapping[str, str] = field(default=fields.NOTHING, compare=False)

    def __post_init__(self) -> None:
        values = vars(self)
        for name, value in values.items():
            if value is not None and name in _OPTIONAL:
                values[name] = _OPTIONAL[name](value, name)
        values["depot"], values["end"] = fields.whole(self.depot, "depot"), self._checked_end()
        for name in _AMOUNTS:
            values[name] = fields.amount(values[name], name)
        for name in _LIMITS:
            values[name] = fields.amount(values[name], name, unlimited=True)
        limits = {
            name: fields.amount(limit, f"capacity for {name}", unlimited=True)
            for name, limit in fields.named(self.extra_capacities, "extra_capacities")
        }
        values["extra_capacities"] = fields.ByName(p for p in limits.items() if p[1] < math.inf)
        values["skills"] = as_skills(self.skills)
        if self.cargo_space is not None:
            values["cargo_space"] = as_size(self.cargo_space, "cargo_space")
        if not isinstance(self.battery, Battery | None):
            raise FieldError("battery must be a Battery, such as Battery(capacity=80)", "battery")
        if not (isinstance(self.open_start, Integral | np.bool_) and self.open_start in (0, 1)):
            cause = f"open_start must be True or False, not {self.open_start!r}"
            raise FieldError(cause, "open_start")
        values["open_start"] = bool(self.open_start)
        for name in ("max_stops", "max_reloads"):
            values[name] = None if (values[name] or 0) > fields.LARGEST else values[name]
        values["breaks"] = _as_breaks(self.breaks)
        values["reload_depots"] = tuple(sorted(set(_wholes(self.reload_depots, "reload_depots"))))
        values["numbers"] = _wholes(self.numbers, "numbers")
        values["details"] = as_details(self.details)
        self._check_dependent_fields()

    def _check_dependent_fields(self) -> None:
        """Refuse a field that would have no effect, or that contradicts another."""
        if self.overtime_cost and self.overtime_after == math.inf:
            raise FieldError("an overtime cost needs overtime_after", "overtime_cost")
        if (self.reload_time or self.max_reloads) and not self.reload_depots:
            name = "reload_time" if self.reload_time else "max_reloads"
            raise FieldError(f"{name} needs reload_depots", name)
        if self.speed is not None and not self.speed > 1 / fields.LARGEST:
            raise FieldError("speed must be more than zero", "speed")
        if self.numbers and len(self.numbers) != self.count:
            cause = f"there are {len(self.numbers)} numbers for a count of {self.count}"
            raise FieldError(cause, "numbers")

    @property
    def terminus(self) -> int:
        """Return the depot by whose closing time a route must be over."""
        return self.end if isinstance(self.end, int) else self.depot

    def _checked_end(self) -> End | None:
        """Return the checked `end`, which is None for a return to the depot."""
        if self.end is None or self.end == OPEN:
            return self.end
        if isinstance(self.end, str):
            raise FieldError(f"end must be a location or 'open', not {self.end!r}", "end")
        return None if (end := fields.whole(self.end, "end")) == self.depot else end


def _as_breaks(given: Iterable[Break] | Break) -> tuple[Break, ...]:
    breaks = tuple(given) if fields.is_list(given) else (given,)
    if not all(isinstance(own, Break) for own in breaks):
        raise FieldError("breaks must be a list of Break, such as [Break(duration=30)]", "breaks")
    return breaks


def _wholes(given: Iterable[int], field: str) -> tuple[int, ...]:
    if not fields.is_list(given) or isinstance(given, Mapping):
        raise FieldError(f"{field} must be a list of whole numbers, not {given!r}", field)
    return tuple(fields.whole(value, field) for value in given)


def with_count(vehicle: VehicleType, count: int | None) -> VehicleType:
    """Return a vehicle type with another count. More vehicles than it lists have no numbers."""
    is_listed = count is not None and count <= len(vehicle.numbers)
    return replace(vehicle, count=count, numbers=vehicle.numbers[:count] if is_listed else ())


def most_reloads(vehicle: VehicleType) -> float:
    """Return how often a vehicle may reload, which may be infinite."""
    limit = math.inf if vehicle.max_reloads is None else vehicle.max_reloads
    return limit if vehicle.reload_depots else 0


def time_cost(vehicle: VehicleType, duration: float) -> float:
    """Return what a route's duration costs, with overtime."""
    overtime = max(duration - vehicle.overtime_after, 0)
    return vehicle.duration_cost * duration + vehicle.overtime_cost * overtime
