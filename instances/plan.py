"""Plans: what `solve` returns and plan files hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .cargo import Placement
from .vehicles import End

Status = Literal["optimal", "feasible", "infeasible", "not-found"]


@dataclass(frozen=True, kw_only=True)
class Stop:
    """A visit. `start` is when service begins, and `load` what is on board on leaving.

    `extra_loads` is the same in the other load dimensions. `battery` is the level on arrival, and
    `charge` the energy added at a station.
    """

    location: int
    name: str | None = None
    arrival: float | None = None
    start: float | None = None
    load: float | None = None
    extra_loads: Mapping[str, float] | None = None
    battery: float | None = None
    charge: float | None = None


@dataclass(frozen=True, kw_only=True)
class Route:
    """One vehicle's trip. `stops` leaves out the depot, and `load` is what leaves the depot.

    `end` is given if it is not the depot. `arrival` and `battery` are the time and level there, or
    after the last stop of an open route. The checker reads the locations, the charges, `depot`,
    `end`, `vehicle_type` and `items`, and works out the rest. If no stop has a charge, it chooses
    them.

    Boxes are listed in the order of loading. With boxes, `volume_use` and `mass_use` are the shares
    of the cargo space and of the capacity that are used at the fullest. `profit_ratio` is the share
    of the customers' revenue that is left after the route's cost.
    """

    depot: int | None = None
    depot_name: str | None = None
    end: End | None = None
    end_name: str | None = None
    vehicle_type: int | None = None
    vehicle_name: str | None = None
    cost: float | None = None
    distance: float | None = None
    load: float | None = None
    extra_loads: Mapping[str, float] | None = None
    departure: float | None = None
    arrival: float | None = None
    battery: float | None = None
    volume_use: float | None = None
    mass_use: float | None = None
    profit_ratio: float | None = None
    stops: tuple[Stop, ...]
    items: tuple[Placement, ...] = ()

    @property
    def locations(self) -> list[int]:
        return [stop.location for stop in self.stops]


@dataclass(frozen=True, kw_only=True)
class TrunkStop:
    """A satellite, and the amount that a truck leaves there."""

    location: int
    name: str | None = None
    amount: float


@dataclass(frozen=True, kw_only=True)
class TrunkRoute:
    """One truck's trip. Its `cost` includes handling. The checker reads only the stops."""

    cost: float | None = None
    distance: float | None = None
    load: float | None = None
    stops: tuple[TrunkStop, ...]

    @property
    def locations(self) -> list[int]:
        return [stop.location for stop in self.stops]

    @property
    def amounts(self) -> list[float]:
        return [stop.amount for stop in self.stops]


@dataclass(frozen=True, kw_only=True)
class Skipped:
    """An optional customer that is left out, at the cost of its prize."""

    location: int
    name: str | None = None
    prize: float | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The answer to a problem.

    `cost` is None, and `reason` says why, if the status is "infeasible" or "not-found".
    `trunk_routes` is the first echelon, if the problem has trucks. `skipped` lists the customers
    that are left out, whose prizes are part of the cost.
    `history` holds (seconds, cost) for each improvement of the search, and `interrupted` says
    whether Ctrl-C ended it; neither is stored in files.
    """

    status: Status = "feasible"
    cost: float | None = None
    lower_bound: float | None = None
    reason: str | None = None
    routes: tuple[Route, ...] = field(default=(), repr=False)
    trunk_routes: tuple[TrunkRoute, ...] = field(default=(), repr=False)
    skipped: tuple[Skipped, ...] = field(default=(), repr=False)
    history: tuple[tuple[float, float], ...] = field(default=(), repr=False, compare=False)
    interrupted: bool = field(default=False, repr=False, compare=False)
