"""This module defines vehicle types."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final, Literal

from . import fields
from .battery import Battery
from .cargo import Size, as_size
from .errors import FieldError
from .skills import as_skills

OPEN: Final = "open"
End = int | Literal["open"]


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """A vehicle type is a group of identical vehicles that start at one depot.

    A route costs `fixed_cost + distance_cost * distance`. A limit over 1e18 means no limit.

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

    def __post_init__(self) -> None:
        values = vars(self)
        if self.name is not None:
            values["name"] = str(self.name)
        if self.count is not None:
            values["count"] = fields.whole(self.count, "count")
        values["depot"], values["end"] = fields.whole(self.depot, "depot"), self._checked_end()
        for name in ("fixed_cost", "distance_cost"):
            values[name] = fields.amount(values[name], name)
        for name in ("capacity", "max_distance", "max_duration"):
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
