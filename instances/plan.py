"""This module defines plans, which `solve` returns and plan files hold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from .breaks import RouteBreak
from .cargo import Placement
from .vehicles import End

Status = Literal["optimal", "feasible", "infeasible", "not-found", "broken"]
StopProgress = Literal["done", "under way", "on board"]
Geometry = tuple[tuple[float, float], ...]  # (longitude, latitude) points


@dataclass(frozen=True, kw_only=True)
class Stop:
    """A stop is one visit of a route, to a customer, a station, or a depot to reload.

    The checker goes by `id`, or else by `name`, or else by `location`. It reads `charge`,
    `progress` and `back_at`, and fills in the figures, which are in the problem's units.

    Parameters
    ----------
    location
        The index of the location.
    name
        The location's name, if the problem has names.
    id, details
        Its entry in `Problem.ids`, and its texts in `Problem.details` by title, if it has any.
    arrival
        The time at which the vehicle arrives, and any break on the way is over.
    start
        The time at which service begins, after any waiting.
    load
        The load on board on leaving.
    extra_loads
        The same in the other load dimensions, by name, if there are any.
    battery
        The energy in the battery on arrival, if the vehicle has one.
    charge
        The energy added at a station. If no stop of a route has a charge, the checker chooses them.
    progress
        In a re-planned day, "done" or "under way" for a stop whose times are a record of the past,
        and "on board" for one whose goods its vehicle carries already.
    back_at
        When its goods are back at the depot, from a vehicle that was taken out. Its trip waits.
    done, pinned, locked
        Marks for `solve`, as by its arguments of these names. `done` may be False, for a stop that
        is not done though its time has passed.
    """

    location: int
    name: str | None = None
    id: str | None = None
    arrival: float | None = None
    start: float | None = None
    load: float | None = None
    extra_loads: Mapping[str, float] | None = None
    battery: float | None = None
    charge: float | None = None
    progress: StopProgress | None = None
    back_at: float | None = None
    done: bool | None = None
    pinned: bool | None = None
    locked: bool | None = None
    details: Mapping[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class Waypoint:
    """A waypoint is where a vehicle was when its day was re-planned, if not at its last stop.

    The route passes it, and serves nothing there.

    Parameters
    ----------
    after
        The number of the route's stops that come before it.
    location, name
        The index of the location and its name, unless it is at none.
    coordinates
        Otherwise its (x, y), or its (longitude, latitude).
    """

    after: int
    location: int | None = None
    name: str | None = None
    coordinates: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Route:
    """A route is one vehicle's way from its depot, in one trip or, with reloads, in several.

    The checker reads `stops` and `items`, and fills in the rest. Those of `depot`, `end`,
    `vehicle_type` and `vehicle` that are given must match exactly one vehicle type.
    Distances, amounts, times and energy are in the problem's units.

    Parameters
    ----------
    depot, depot_name
        The location where the route starts, and its name.
    end, end_name
        The depot where the route ends, and its name. `end` is None for a return to `depot`, and
        "open" for a route that ends at its last stop.
    vehicle_type, vehicle_name
        The index in `Problem.vehicle_types`, and that type's name.
    vehicle
        The vehicle's number, from 0, if the fleet is listed one by one.
    vehicle_details
        The `details` of its vehicle type, such as the driver, if there are any.
    open_start
        True for a route that starts at its first stop, and otherwise None.
    cost
        The fixed cost, the costs of distance and time, and that of missing soft windows.
    distance
        The length of the route.
    load
        The load on board on leaving the depot.
    extra_loads
        The same in the other load dimensions, by name, if there are any.
    departure
        The time of leaving the depot.
    arrival, battery
        The time and the battery's energy at the end, or after the last stop of an open route.
    volume_use, mass_use
        With boxes, the shares of the cargo space and of the capacity used at the fullest.
    profit_ratio
        The share of the customers' revenue that is left after the route's cost, if they pay any.
    stops
        Each `Stop` in order, without the start and the end.
    breaks
        A `RouteBreak` for each break of the vehicle type, in order.
    items
        A `Placement` for each item of the route's customers. Boxes are in the order of loading.
    free_at
        In a re-planned day, the time from which the route was planned anew. If `departure` is
        earlier, it is a record of the past, as are the breaks that start earlier.
    waypoints
        Each `Waypoint`, in order.
    geometry
        The (longitude, latitude) points along the roads from the start to the end, or None if they
        are not known. The checker drops them if `distance` is stated and is no longer right.
    """

    depot: int | None = None
    depot_name: str | None = None
    end: End | None = None
    end_name: str | None = None
    vehicle_type: int | None = None
    vehicle_name: str | None = None
    vehicle: int | None = None
    vehicle_details: Mapping[str, str] | None = None
    open_start: bool | None = None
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
    breaks: tuple[RouteBreak, ...] = ()
    items: tuple[Placement, ...] = ()
    free_at: float | None = None
    waypoints: tuple[Waypoint, ...] = ()
    geometry: Geometry | None = field(default=None, repr=False)

    @property
    def locations(self) -> list[int]:
        """Return the location of each stop, in order and without the start and the end."""
        return [stop.location for stop in self.stops]


@dataclass(frozen=True, kw_only=True)
class TrunkStop:
    """A trunk stop is a truck's visit to a satellite.

    Parameters
    ----------
    location
        The index of the satellite.
    name
        The satellite's name, if the problem has names.
    amount
        What the truck leaves there, in the unit of the demands.
    """

    location: int
    name: str | None = None
    amount: float


@dataclass(frozen=True, kw_only=True)
class TrunkRoute:
    """A trunk route is one truck's round trip in the first echelon.

    The checker reads only `stops`, and fills in the rest.

    Parameters
    ----------
    cost
        The fixed cost, the distance cost and the cost of handling at the satellites.
    distance
        The length of the trip, in the problem's unit of distance.
    load
        The load on board on leaving the depot, which is the sum of the amounts.
    stops
        Each `TrunkStop` in order, without the trucks' depot.
    geometry
        The points along the roads, as for a `Route`.
    """

    cost: float | None = None
    distance: float | None = None
    load: float | None = None
    stops: tuple[TrunkStop, ...]
    geometry: Geometry | None = field(default=None, repr=False)

    @property
    def locations(self) -> list[int]:
        """Return the satellite of each stop, in order."""
        return [stop.location for stop in self.stops]

    @property
    def amounts(self) -> list[float]:
        """Return the amount left at each stop, in order."""
        return [stop.amount for stop in self.stops]


def kept_geometry(route: Route | TrunkRoute, distance: float) -> Geometry | None:
    """Return a route's geometry, unless its true `distance` shows that it was edited since."""
    is_same = route.distance is None or math.isclose(route.distance, distance, rel_tol=1e-9)
    return route.geometry if is_same else None


@dataclass(frozen=True, kw_only=True)
class Skipped:
    """A skipped customer is an optional one that a plan leaves out, at the cost of its prize.

    Parameters
    ----------
    location
        The index of the customer.
    name
        The customer's name, if the problem has names.
    id, details
        Its entry in `Problem.ids`, and its texts in `Problem.details` by title, if it has any.
    prize
        The cost of leaving it out. Only the first of a group has the group's.
    priority
        Its priority, if it has one.
    reason
        Why it is left out, or None in a `Verdict`. It opens with one of "arc", "battery",
        "break", "capacity", "distance", "driving time", "duration", "fleet", "loading", "order",
        "prize", "release", "search", "shift", "skills", "stops", "time window", "trucks" and
        "vehicle", and a colon. Both ends of a shipment have the same reason, and each of a group
        has its own.
    """

    location: int
    name: str | None = None
    id: str | None = None
    prize: float | None = None
    priority: float | None = None
    reason: str | None = None
    details: Mapping[str, str] | None = None


@dataclass(frozen=True, kw_only=True)
class Changes:
    """Changes say how a plan differs from the one that its search started from.

    Parameters
    ----------
    cancelled
        Each `Stop` of the old plan that the problem no longer has.
    new
        The customers that the old plan did not know, as locations.
    moved
        The customers that another vehicle now serves, as locations.
    missing_vehicles
        The name of each vehicle of the old plan that the fleet lacks, or that is taken out.
    now
        The time from which the day was re-planned, or None.
    """

    cancelled: tuple[Stop, ...] = ()
    new: tuple[int, ...] = ()
    moved: tuple[int, ...] = ()
    missing_vehicles: tuple[str, ...] = ()
    now: float | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A plan is the answer to a problem: its routes, or the reason why there are none.

    Parameters
    ----------
    status
        "optimal" if it is proven cheapest, "feasible" if it keeps every rule, "infeasible" if
        it is proven that no plan does, and "not-found" if the search found none. Only the file of
        an edited plan that breaks a rule is "broken".
    cost
        The cost of all routes and trunk routes, plus the prizes of the skipped customers and any
        cost for the longest route. It is None if the status is "infeasible" or "not-found".
    lower_bound
        A cost that no plan is below, if one was proven.
    reason
        Why the status is "infeasible", "not-found" or "broken".
    routes
        A `Route` for each vehicle that is used.
    trunk_routes
        A `TrunkRoute` for each truck that is used, if the problem has a first echelon.
    skipped
        A `Skipped` for each optional customer that is left out.
    history
        (seconds, cost) for each improvement of the search. It is neither stored nor compared.
    interrupted
        Whether Ctrl-C ended the search. It is neither stored nor compared.
    changes
        The `Changes` from the initial plan, if there was one. They are neither stored nor compared.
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
    changes: Changes | None = field(default=None, repr=False, compare=False)
