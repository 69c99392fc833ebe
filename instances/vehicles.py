"""Vehicle types."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, Literal

from . import fields
from .battery import Battery
from .cargo import Size, as_size
from .errors import FieldError

OPEN: Final = "open"
End = int | Literal["open"]


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """Identical vehicles that start at one depot.

    A route costs `fixed_cost + distance_cost * distance`. Its duration counts travel, service,
    charging and waiting. A `count` of None means as many vehicles as are needed. `cargo_space` is
    the (length, width) of the floor for rectangles, and the (length, width, height) for boxes. With
    no `battery`, there is no need to charge.

    A route returns to its `depot`, unless `end` is another depot, or "open" for its last stop.
    `extra_capacities` limit the problem's other load dimensions by name, as in {"volume": 12}.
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
        if self.cargo_space is not None:
            values["cargo_space"] = as_size(self.cargo_space, "cargo_space")
        if not isinstance(self.battery, Battery | None):
            raise FieldError("battery must be a Battery, such as Battery(capacity=80)", "battery")

    @property
    def terminus(self) -> int:
        """The depot by whose closing time a route must be over."""
        return self.end if isinstance(self.end, int) else self.depot

    def _checked_end(self) -> End | None:
        if self.end is None or self.end == OPEN:
            return self.end
        if isinstance(self.end, str):
            raise FieldError(f"end must be a location or 'open', not {self.end!r}", "end")
        return None if (end := fields.whole(self.end, "end")) == self.depot else end
