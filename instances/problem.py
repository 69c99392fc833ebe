"""This module defines the one problem model, of which every rule is an optional part."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import fields
from .battery import as_reserve
from .cargo import Item, ItemsLike, Loading, items_by_location
from .clock import SECONDS, TimeUnit
from .commitments import Commitments
from .consistency import check_consistency
from .details import details_by_location
from .errors import FieldError
from .features import has_boxes
from .limits import MAX_LOCATIONS, too_many
from .profiles import Profile, as_profiles
from .requests import as_groups, requests_of, with_optional_ends
from .rounding import ROUNDINGS, Rounding
from .skills import Skills, SkillsByLocation, allowed_by_location, skills_by_location
from .trucks import Trucks
from .vehicles import VehicleType
from .windows import Windows, WindowsLike, split_windows

EARTH_RADIUS = 6371.0088  # the mean, in kilometres

Amounts = Mapping[str, ArrayLike]


@dataclass(frozen=True, kw_only=True)
class SoftWindows:
    """Soft windows make it a cost, and not a violation, to miss a customer's time window.

    A vehicle leaves as early as it may, even if its time is paid, and waits wherever it is early.
    The depot's closing time, shifts and the windows of breaks stay hard.

    Parameters
    ----------
    early_cost
        The cost per unit of time by which a vehicle arrives before a window opens.
    late_cost
        The cost per unit of time by which a vehicle arrives after a window closes.

    Raises
    ------
    InputError
        If a cost is not a number from 0 to 1e18.
    """

    early_cost: float = 0.0
    late_cost: float

    def __post_init__(self) -> None:
        for name in ("early_cost", "late_cost"):
            vars(self)[name] = fields.amount(vars(self)[name], name)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """A problem holds the locations, the fleet and the rules of one routing task.

    It is immutable, and `dataclasses.replace` makes a changed copy. Each parameter is also an
    attribute, in which an array is a read-only float64 copy and a list is a tuple.

    Locations are numbered from 0. Below, n is their number, with depots and stations. Units are the
    caller's own, unless `geographic` or `time_unit` sets them.

    Parameters
    ----------
    coordinates
        The (x, y) of each location, of shape (n, 2). They give Euclidean distances unless
        `distances` is passed. One of the two is needed.
    geographic
        Whether the coordinates are (longitude, latitude) in degrees. They then give great-circle
        kilometres.
    distances, durations
        Matrices of shape (n, n), from row to column. Durations default to the distances. An entry
        that is infinite, or over 1e18, forbids its arc. The diagonal counts as 0.
    forbidden_arcs
        Pairs of locations (from, to) that no vehicle may drive straight between.
    speed
        What divides distances to give durations. With a `time_unit`, it is the distance in an hour.
    time_unit
        "seconds", "minutes" or "hours". Times then count from midnight, or from the Unix epoch, and
        are shown as clock times.
    demands, pickups
        What is brought from the depot to each customer, and what is taken back, of shape (n,) and
        in the unit of the capacity. Default: 0.
    extra_demands, extra_pickups
        The same in other load dimensions, by name, such as {"volume": [0, 1.5, 2]}.
    prizes
        What it costs to leave each customer out, of shape (n,). One with None or infinity must be
        served. Default: all must be.
    time_windows
        The (earliest, latest) start of service, of shape (n, 2). A depot's window bounds departure
        and return. Default: from 0, with no end.
    service_times
        The time spent at each customer, and at each visit to a station apart from charging, of
        shape (n,). Default: 0.
    backhauls
        Customers served only after all the others on their route, and never by themselves.
    depots
        Where routes start, reload and end. Default: those that the vehicle types and trucks name.
    stations
        Where batteries charge. Any vehicle may pass them any number of times. They must be open
        whenever a depot is. All locations that are neither depots nor stations are customers.
    full_recharge
        Whether every visit to a station fills the battery. Default: any amount may be charged.
    vehicle_types
        The fleet, as a list of `VehicleType`. Default: any number of vehicles without limits, at
        location 0.
    exact_fleet
        Whether every vehicle must be used.
    max_vehicles
        A limit on the vehicles of all types together. Trucks do not count.
    trucks
        A first echelon. The depots of the vehicle types are then satellites, which it supplies.
    handling_costs
        What each unit of demand costs to pass through a satellite, of shape (n,). Default: 0.
    revenues
        What each customer pays, of shape (n,). They give each route a profit ratio, and do not
        guide the search.
    soft_windows
        Costs for missing customers' windows. Default: the windows are hard.
    items
        The rectangles or the boxes of each location, as a dict or a list of n lists of `Item` or of
        sizes. A backhaul's are collected, into the emptied vehicle. All others are delivered.
    loading
        The rules for items: turning, unloading order, support, fragility and centre of gravity.
    round
        How the distance and duration of each arc are rounded: "none", to a whole number by
        "nearest", "up" or "down", or down to one decimal by "dimacs".
    names
        A name for each of the n locations, for plans and messages.
    skills
        The names of the skills that each customer needs, as a dict by location or a list of n
        lists. Only a vehicle type that has all of them may serve it.
    allowed_vehicles
        For some customers, the only vehicle types that may serve them: a dict by location of lists
        of indices or names.
    shipments
        Pairs of customers (pickup, delivery), which one vehicle serves in this order on one trip.
        The first's `pickups` are the second's `demands`. If either is optional, both are.
    groups
        Lists of customers, of each of which exactly one is served. One end of a shipment stands for
        both. If the members have a prize or a priority, it is the same, and the group is optional.
    priorities
        A number of 0 or more, or None, for each location. A customer with one may be left out.
        Plans rank by the priority served, then by the number of such stops, and only then by cost.
        A shipment counts the higher of its two. None is kept as minus infinity.
    multiple_windows
        For some customers, several (earliest, latest) starts of service: a dict by location. Their
        rows of `time_windows` become the span of these.
    release_times
        The time before which each customer's trip may not leave the depot, or None, of shape (n,).
        None is kept as minus infinity.
    setup_times
        The time that service takes longer unless the stop before has the same address, of shape
        (n,). Default: 0.
    addresses
        A whole number for each location, which is the same at one address. Default: locations share
        an address if they share a matrix row or, without `matrix_rows`, their coordinates.
    matrix_rows
        The row of the matrices for each location, of shape (n,), so that locations can share one.
        The matrices may then have any number of rows.
    profiles
        Each `Profile` by its name, for the vehicle types that have matrices of their own.
    longest_route_cost
        The cost per unit of time of the route that lasts longest, which evens out the work.
    window_margin
        How long before a customer's window closes its service must start. A window that is narrower
        than this is kept whole.
    battery_reserve
        The share of each battery, from 0 to under 1, that must never be used.
    ids
        The text by which another system knows each of the n locations, such as an order number, or
        "" for none. Ids need not differ, and change no plan.
    id_title
        The title of the table's column that the ids are from, such as "Order no.".
    details
        Other texts that travel to the plan, such as addresses and notes: a dict from a title to n
        texts, with "" for none. They change no plan.
    time_zone
        Where times that count from the Unix epoch are shown: an offset such as "+01:00", or an IANA
        name such as "Europe/Berlin". It changes no plan. Default: UTC.

    Raises
    ------
    InputError
        If a value has the wrong shape or range, a size is over its limit, or two rules cannot be
        combined. A problem that merely has no feasible plan raises nothing.
    """

    coordinates: np.ndarray | None
    geographic: bool
    distances: np.ndarray | None
    durations: np.ndarray | None
    forbidden_arcs: tuple[tuple[int, int], ...]
    speed: float | None
    time_unit: TimeUnit | None
    demands: np.ndarray
    pickups: np.ndarray
    extra_demands: Mapping[str, np.ndarray]
    extra_pickups: Mapping[str, np.ndarray]
    prizes: np.ndarray
    time_windows: np.ndarray
    service_times: np.ndarray
    backhauls: tuple[int, ...]
    depots: tuple[int, ...]
    stations: tuple[int, ...]
    full_recharge: bool
    vehicle_types: tuple[VehicleType, ...]
    exact_fleet: bool
    max_vehicles: int | None
    trucks: Trucks | None
    handling_costs: np.ndarray
    revenues: np.ndarray
    soft_windows: SoftWindows | None
    items: tuple[tuple[Item, ...], ...] | None
    loading: Loading
    round: Rounding
    names: tuple[str, ...] | None
    skills: tuple[Skills, ...] | None
    allowed_vehicles: Mapping[int, tuple[int, ...]]
    shipments: tuple[tuple[int, int], ...]
    groups: tuple[tuple[int, ...], ...]
    priorities: np.ndarray
    multiple_windows: Mapping[int, Windows]
    release_times: np.ndarray
    setup_times: np.ndarray
    addresses: np.ndarray | None
    matrix_rows: np.ndarray | None
    profiles: Mapping[str, Profile]
    longest_route_cost: float
    window_margin: float
    battery_reserve: float
    ids: tuple[str, ...] | None
    id_title: str | None
    details: Mapping[str, tuple[str, ...]]
    time_zone: str | None

    def __init__(
        self,
        *,
        coordinates: ArrayLike | None = None,
        geographic: bool = False,
        distances: ArrayLike | None = None,
        durations: ArrayLike | None = None,
        forbidden_arcs: Iterable[Iterable[int]] = (),
        speed: float | None = None,
        time_unit: TimeUnit | None = None,
        demands: ArrayLike | None = None,
        pickups: ArrayLike | None = None,
        extra_demands: Amounts | None = None,
        extra_pickups: Amounts | None = None,
        prizes: ArrayLike | None = None,
        time_windows: ArrayLike | None = None,
        service_times: ArrayLike | None = None,
        backhauls: Iterable[int] = (),
        depots: Iterable[int] | None = None,
        stations: Iterable[int] = (),
        full_recharge: bool = False,
        vehicle_types: Sequence[VehicleType] = (VehicleType(),),
        exact_fleet: bool = False,
        max_vehicles: int | None = None,
        trucks: Trucks | None = None,
        handling_costs: ArrayLike | None = None,
        revenues: ArrayLike | None = None,
        soft_windows: SoftWindows | None = None,
        items: ItemsLike | None = None,
        loading: Loading | None = None,
        round: Rounding = "none",
        names: Iterable[str] | None = None,
        skills: SkillsByLocation | None = None,
        allowed_vehicles: Mapping[int, Iterable[int | str]] | None = None,
        shipments: Iterable[Iterable[int]] = (),
        groups: Iterable[Iterable[int]] = (),
        priorities: ArrayLike | None = None,
        multiple_windows: Mapping[int, WindowsLike] | None = None,
        release_times: ArrayLike | None = None,
        setup_times: ArrayLike | None = None,
        addresses: ArrayLike | None = None,
        matrix_rows: ArrayLike | None = None,
        profiles: Mapping[str, Profile] | None = None,
        longest_route_cost: float = 0.0,
        window_margin: float = 0.0,
        battery_reserve: float = 0.0,
        ids: Iterable[str] | None = None,
        id_title: str | None = None,
        details: Mapping[str, Iterable[str]] | None = None,
        time_zone: str | None = None,
    ) -> None:
        size = _count_locations(coordinates, distances, matrix_rows)
        if not isinstance(vehicle_types, Sequence) or not (
            vehicle_types and all(isinstance(vehicle, VehicleType) for vehicle in vehicle_types)
        ):
            raise FieldError("vehicle_types must be a list of one VehicleType or more")
        if not isinstance(trucks, Trucks | None):
            raise FieldError("trucks must be a Trucks, such as Trucks(capacity=500)", "trucks")
        if not isinstance(soft_windows, SoftWindows | None):
            raise FieldError("soft_windows must be a SoftWindows, such as SoftWindows(late_cost=1)")
        if depots is None:
            depots = [vehicle.depot for vehicle in (trucks, *vehicle_types) if vehicle]
            depots += [d for v in vehicle_types for d in (v.terminus, *v.reload_depots)]
        depots = fields.locations(depots, "depots", size)
        stations = fields.locations(stations, "stations", size)
        if max_vehicles is not None:
            max_vehicles = fields.whole(max_vehicles, "max_vehicles")
        if time_windows is None:
            time_windows = np.tile([0, math.inf], (size, 1))
        time_windows, multiple_windows = split_windows(
            fields.table(time_windows, "time_windows", (size, 2), signed=True, unlimited=True),
            multiple_windows,
        )
        shipments = fields.arcs(shipments, "shipments", size)
        priorities = fields.optional_column(priorities, "priorities", size)
        matrix_rows = fields.indices(matrix_rows, "matrix_rows", size)
        rows = size if matrix_rows is None else _count_rows(distances, durations, profiles)
        if coordinates is not None:
            coordinates = fields.table(coordinates, "coordinates", (size, 2), signed=True)
        matrices = {"distances": distances, "durations": durations}
        amounts = {"demands": demands, "pickups": pickups, "service_times": service_times}
        amounts |= {"handling_costs": handling_costs, "revenues": revenues}
        amounts |= {"setup_times": setup_times}
        vars(self).update(
            {
                name: None if matrix is None else fields.matrix(matrix, name, rows)
                for name, matrix in matrices.items()
            }
            | {
                name: fields.table(np.zeros(size) if column is None else column, name, (size,))
                for name, column in amounts.items()
            }
            | _extra_amounts(size, extra_demands=extra_demands, extra_pickups=extra_pickups),
            coordinates=coordinates,
            geographic=bool(geographic),
            forbidden_arcs=fields.arcs(forbidden_arcs, "forbidden_arcs", size),
            speed=None if speed is None else fields.amount(speed, "speed"),
            time_unit=time_unit,
            prizes=with_optional_ends(_prizes(prizes, size, depots + stations), shipments, np.inf),
            time_windows=time_windows,
            backhauls=fields.locations(backhauls, "backhauls", size),
            depots=depots,
            stations=stations,
            full_recharge=bool(full_recharge),
            vehicle_types=tuple(vehicle_types),
            exact_fleet=bool(exact_fleet),
            max_vehicles=max_vehicles,
            trucks=trucks,
            soft_windows=soft_windows,
            items=items_by_location(items, size),
            loading=Loading() if loading is None else loading,
            round=round,
            names=None if names is None else tuple(map(str, names)),
            skills=skills_by_location(skills, size),
            allowed_vehicles=allowed_by_location(
                allowed_vehicles, size, [vehicle.name for vehicle in vehicle_types]
            ),
            shipments=shipments,
            groups=as_groups(groups, size),
            priorities=with_optional_ends(
                _only_at_customers(priorities, depots + stations), shipments, -np.inf
            ),
            multiple_windows=multiple_windows,
            release_times=_only_at_customers(
                fields.optional_column(release_times, "release_times", size, signed=True),
                depots + stations,
            ),
            addresses=fields.indices(addresses, "addresses", size),
            matrix_rows=matrix_rows,
            profiles=as_profiles(profiles, rows),
            longest_route_cost=fields.amount(longest_route_cost, "longest_route_cost"),
            window_margin=fields.amount(window_margin, "window_margin"),
            battery_reserve=as_reserve(battery_reserve),
            ids=None if ids is None else tuple(map(str, ids)),
            id_title=None if id_title is None else str(id_title),
            details=details_by_location(details, size),
            time_zone=None if time_zone is None else str(time_zone),
        )
        check_consistency(self)
        if self.items:
            vars(self)["loading"] = self.loading.settled(3 if has_boxes(self) else 2)

    def __repr__(self) -> str:
        return (
            f"Problem(customers={len(self.customers)}, depots={len(self.depots)}, "
            f"vehicle_types={len(self.vehicle_types)}, round={self.round!r})"
        )

    @property
    def _commitments(self) -> Commitments | None:
        """Return what an earlier plan imposes, which only re-planning's own problems have."""
        return None

    @property
    def num_locations(self) -> int:
        """Return the number of locations, with depots and stations."""
        return len(self.demands)

    @cached_property
    def customers(self) -> np.ndarray:
        """Return the locations that are neither depots nor stations, as a read-only array."""
        customers = np.delete(np.arange(self.num_locations), self.depots + self.stations)
        customers.flags.writeable = False
        return customers

    @cached_property
    def required(self) -> np.ndarray:
        """Return the customers that have no prize, priority or group, as a read-only array."""
        is_required = np.isinf(self.prizes) & np.isinf(self.priorities)
        if self.groups:
            is_required[requests_of(self).related(np.concatenate(self.groups))] = False
        required = self.customers[is_required[self.customers]]
        required.flags.writeable = False
        return required

    @cached_property
    def satellites(self) -> tuple[int, ...]:
        """Return the depots that trucks supply: all but their own, or none without trucks."""
        trucks = self.trucks
        return tuple(depot for depot in self.depots if trucks and depot != trucks.depot)

    @cached_property
    def has_forbidden_arcs(self) -> bool:
        """Return whether any arc is forbidden, by `forbidden_arcs` or by a matrix."""
        gaps = (np.isinf(matrix) for matrix in self._matrices)
        return bool(self.forbidden_arcs) or any(gap.sum() > gap.trace() for gap in gaps)

    def for_vehicle(self, vehicle: VehicleType) -> "Problem":
        """Return the problem with a vehicle type's profile and speed in place of the common ones.

        Parameters
        ----------
        vehicle
            One of `vehicle_types`.

        Returns
        -------
        Problem
            A view that copies no array, whose `distance` and `duration` are that type's.
        """
        if (key := (vehicle.profile, vehicle.speed)) == (None, None):
            return self
        if key not in self._views:
            own = self.profiles[vehicle.profile]._matrices if vehicle.profile is not None else {}
            view = self._views[key] = copy.copy(self)
            vars(view).update(own, speed=None if "durations" in own else self.speed)
            if vehicle.speed:
                vars(view).update(durations=None, speed=vehicle.speed)
            for cached in ("has_forbidden_arcs", "_views"):
                vars(view).pop(cached, None)
        return self._views[key]

    @cached_property
    def _address_numbers(self) -> np.ndarray:
        """Return a number for each location, which is the same for those at one address."""
        for given in (self.addresses, self.matrix_rows):
            if given is not None:
                return given
        if self.coordinates is None:
            return np.arange(self.num_locations)
        return np.unique(self.coordinates, axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def _views(self) -> dict[tuple[str | None, float | None], "Problem"]:
        return {}

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """Return the distances of arcs, rounded as `round` says.

        Parameters
        ----------
        origins, destinations
            Locations, as integers or as arrays that broadcast together.

        Returns
        -------
        numpy.ndarray
            Float64 distances of the broadcast shape, which are infinite for forbidden arcs.
        """
        arcs = np.asarray(origins, np.intp), np.asarray(destinations, np.intp)
        return self._finish(self._lengths(*arcs), *arcs)

    def duration(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """Return the travel times of arcs, rounded as `round` says.

        Parameters
        ----------
        origins, destinations
            Locations, as integers or as arrays that broadcast together.

        Returns
        -------
        numpy.ndarray
            Float64 times of the broadcast shape, without service, and infinite for forbidden arcs.
        """
        arcs = np.asarray(origins, np.intp), np.asarray(destinations, np.intp)
        if self.durations is not None:
            return self._finish(self._look_up(self.durations, *arcs), *arcs)
        hour = SECONDS["hours"] / SECONDS[self.time_unit or "hours"]
        lengths = self._lengths(*arcs)
        return self._finish(lengths * hour / self.speed if self.speed else lengths, *arcs)

    @property
    def _matrices(self) -> list[np.ndarray]:
        return [matrix for matrix in (self.distances, self.durations) if matrix is not None]

    @cached_property
    def _forbidden_cells(self) -> np.ndarray:
        """Return the forbidden arcs as sorted indices into a flattened matrix, and its size."""
        cells = [i * self.num_locations + j for i, j in self.forbidden_arcs]
        return np.sort(np.array([*cells, self.num_locations**2], np.intp))

    def _lengths(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """Return the distances of arcs, before rounding and `forbidden_arcs` apply."""
        if self.distances is not None:
            return self._look_up(self.distances, origins, destinations)
        assert self.coordinates is not None
        if self.geographic:
            return great_circle(self.coordinates[origins], self.coordinates[destinations])
        return np.hypot(*(axis[origins] - axis[destinations] for axis in self.coordinates.T))

    def _finish(self, values: np.ndarray, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Round the values of arcs, and make those of forbidden arcs infinite."""
        if self.has_forbidden_arcs:
            cells, forbidden = origins * self.num_locations + ends, self._forbidden_cells
            is_forbidden = forbidden[forbidden.searchsorted(cells)] == cells
            for matrix in self._matrices:
                is_forbidden |= np.isinf(self._look_up(matrix, origins, ends))
            values = np.where(is_forbidden, np.inf, values)
        return ROUNDINGS[self.round](values)

    def _look_up(self, matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Read a matrix with 0 on its diagonal, which files often fill with a huge number."""
        if self.matrix_rows is not None:
            rows, columns = self.matrix_rows[rows], self.matrix_rows[columns]
        return np.where(rows == columns, 0.0, matrix[rows, columns])


def _count_locations(
    coordinates: ArrayLike | None, distances: ArrayLike | None, matrix_rows: ArrayLike | None
) -> int:
    field, rows = ("distances", distances) if coordinates is None else ("coordinates", coordinates)
    if rows is None:
        raise FieldError("a problem needs coordinates or distances")
    if coordinates is None and matrix_rows is not None:
        field, rows = "matrix_rows", fields.floats(matrix_rows, "matrix_rows")[..., None]
    if isinstance(rows, Sized) and (cause := too_many(len(rows), MAX_LOCATIONS, "locations")):
        raise FieldError(cause, field)
    array = fields.floats(rows, field)
    if array.ndim != 2 or not len(array):
        raise FieldError(f"{field} needs a row for each location, and a depot at least", field)
    return len(array)


def _count_rows(
    distances: ArrayLike | None, durations: ArrayLike | None, profiles: Mapping[str, Profile] | None
) -> int:
    """Return the rows of the first matrix, for a problem with `matrix_rows`."""
    others = profiles.values() if isinstance(profiles, Mapping) else ()
    own = (m for p in others if isinstance(p, Profile) for m in p._matrices.values())
    for matrix in (distances, durations, *own):
        if fields.is_list(matrix) and isinstance(matrix, Sized):
            return len(matrix)
    raise FieldError("matrix_rows needs a matrix", "matrix_rows")


def _only_at_customers(column: np.ndarray, others: tuple[int, ...]) -> np.ndarray:
    """Return an optional column in which a 0 at a depot or a station counts as no value."""
    is_filler = np.isin(np.arange(len(column)), others) & (column == 0)
    column = np.where(is_filler, -np.inf, column)
    column.flags.writeable = False
    return column


def _extra_amounts(size: int, **given: Amounts | None) -> dict[str, fields.ByName]:
    """Return the extra demands and pickups, each with every dimension that either names."""
    columns = {field: dict(fields.named(own or {}, field)) for field, own in given.items()}
    names = dict.fromkeys(name for own in columns.values() for name in own)
    return {
        field: fields.ByName(
            (name, fields.table(own.get(name, np.zeros(size)), field, (size,))) for name in names
        )
        for field, own in columns.items()
    }


def _prizes(given: ArrayLike | None, size: int, others: tuple[int, ...]) -> np.ndarray:
    """Return the checked prizes, with infinity for None and for a 0 at a depot or station."""
    prizes = np.full(size, np.inf) if given is None else fields.floats(given, "prizes")
    if prizes.shape == (size,):
        is_filler = np.isin(np.arange(size), others) & (prizes == 0)
        prizes[np.isnan(prizes) | is_filler] = np.inf
    return fields.table(prizes, "prizes", (size,), unlimited=True)


def great_circle(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Return great-circle distances in kilometres, by the haversine formula.

    Longitude and latitude, in degrees, are along the last axis.
    """
    start, end = np.radians(start), np.radians(end)
    halves = np.sin((end - start) / 2) ** 2
    share = halves[..., 1] + np.cos(start[..., 1]) * np.cos(end[..., 1]) * halves[..., 0]
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(share, 1)))
