"""This module defines the first echelon: trucks that supply the depots of the other vehicles."""

import math
from dataclasses import dataclass

from . import fields


@dataclass(frozen=True, kw_only=True)
class Trucks:
    """Trucks bring every demand from their depot to the satellite that serves it.

    They are identical. A truck may stop at several satellites, and a satellite may be supplied by
    several trucks. They keep to no timetable, and take nothing back.

    Parameters
    ----------
    depot
        The location where every truck starts and ends.
    count
        The number of trucks. None means as many as are needed.
    capacity
        The most that one truck carries, in the unit of the demands.
    fixed_cost
        The cost of each truck that is used.
    distance_cost
        The cost per unit of distance.

    Raises
    ------
    InputError
        If a value is negative or not a number, a cost is over 1e18, or `depot` or `count` is not a
        whole number.
    """

    depot: int = 0
    count: int | None = None
    capacity: float = math.inf
    fixed_cost: float = 0.0
    distance_cost: float = 1.0

    def __post_init__(self) -> None:
        values = vars(self)
        if self.count is not None:
            values["count"] = fields.whole(self.count, "trucks_count")
        values["depot"] = fields.whole(self.depot, "trucks_depot")
        for name in ("fixed_cost", "distance_cost"):
            values[name] = fields.amount(values[name], f"trucks_{name}")
        values["capacity"] = fields.amount(self.capacity, "trucks_capacity", unlimited=True)
