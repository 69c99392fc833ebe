"""The one problem model. Every rule is an optional part of it."""

import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import fields
from .cargo import Item, ItemsLike, Loading, items_by_location
from .clock import SECONDS, TimeUnit
from .consistency import check_consistency
from .errors import FieldError
from .features import has_boxes
from .limits import MAX_LOCATIONS, too_many
from .rounding import ROUNDINGS, Rounding
from .trucks import Trucks
from .vehicles import VehicleType

EARTH_RADIUS = 6371.0088  # the mean, in kilometres

Amounts = Mapping[str, ArrayLike]


@dataclass(frozen=True, kw_only=True)
class SoftWindows:
    """Makes customers' windows a matter of cost, per unit of time early or late.

    A vehicle leaves when its depot opens, and waits wherever it is early. The depot's closing
    time stays hard.
    """

    early_cost: float = 0.0
    late_cost: float

    def __post_init__(self) -> None:
        for name in ("early_cost", "late_cost"):
            vars(self)[name] = fields.amount(vars(self)[name], name)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """An immutable routing problem. Arrays have one row per location, depots included.

    Parameters
    ----------
    coordinates
        (x, y) of each location. They give the distances unless `distances` is passed.
    geographic
        Whether the coordinates are (longitude, latitude). They then give great-circle kilometres.
    distances, durations
        Square matrices, from row to column. Durations default to the distances. An entry that is
        infinite, or over 1e18, forbids its arc.
    forbidden_arcs
        Pairs of locations (from, to) that no vehicle may drive straight between.
    speed
        What divides distances to give durations. With a `time_unit`, it is the distance in an hour.
    time_unit
        "seconds", "minutes" or "hours". Times then count from midnight, or from the Unix epoch, and
        are shown as clock times.
    demands, pickups
        What is brought from the depot to each customer, and what is taken back.
    extra_demands, extra_pickups
        The same in other load dimensions, by name, such as {"volume": [0, 1.5, 2]}.
    prizes
        What it costs to leave each customer out. One with None or infinity must be served.
    time_windows
        (earliest, latest) start of service. A depot's window bounds departure and return.
    service_times
        Time spent at each customer, and at each visit to a station apart from charging.
    backhauls
        Customers served only after all the others on their route, and never by themselves.
    depots
        Where routes start and end. Default: the depots of the vehicle types and of the trucks.
    stations
        Where batteries charge. Any vehicle may pass them any number of times. They must be open
        whenever a depot is. All locations that are neither depots nor stations are customers.
    full_recharge
        Whether every visit to a station fills the battery. Default: any amount may be charged.
    vehicle_types
        The fleet. Default: any number of vehicles without limits, at location 0.
    exact_fleet
        Whether every vehicle must be used.
    max_vehicles
        A limit on the vehicles of all types together. Trucks do not count.
    trucks
        A first echelon. The depots of the vehicle types are then satellites, which it supplies.
    handling_costs
        What each unit of demand costs to pass through a satellite.
    revenues
        What each customer pays. They give each route a profit ratio, and do not guide the search.
    soft_windows
        Costs for missing customers' windows. Default: the windows are hard.
    items
        The rectangles or the boxes of each location, as a dict or a list of lists of `Item` or of
        sizes. A backhaul's are collected, into the emptied vehicle. All others are delivered.
    loading
        The rules for items: turning, unloading order, support, fragility and centre of gravity.
    round
        How the distance and duration of each arc are rounded.
    names
        A name for each location, for plans and messages.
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
    ) -> None:
        size = _count_locations(coordinates, distances)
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
            depots += [vehicle.terminus for vehicle in vehicle_types]
        depots = fields.locations(depots, "depots", size)
        stations = fields.locations(stations, "stations", size)
        if max_vehicles is not None:
            max_vehicles = fields.whole(max_vehicles, "max_vehicles")
        if time_windows is None:
            time_windows = np.tile([0, math.inf], (size, 1))
        if coordinates is not None:
            coordinates = fields.table(coordinates, "coordinates", (size, 2), signed=True)
        matrices = {"distances": distances, "durations": durations}
        amounts = {"demands": demands, "pickups": pickups, "service_times": service_times}
        amounts |= {"handling_costs": handling_costs, "revenues": revenues}
        vars(self).update(
            {
                name: None if matrix is None else fields.matrix(matrix, name, size)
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
            prizes=_prizes(prizes, size, depots + stations),
            time_windows=fields.table(
                time_windows, "time_windows", (size, 2), signed=True, unlimited=True
            ),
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
    def num_locations(self) -> int:
        return len(self.demands)

    @cached_property
    def customers(self) -> np.ndarray:
        """The locations that are neither depots nor stations."""
        customers = np.delete(np.arange(self.num_locations), self.depots + self.stations)
        customers.flags.writeable = False
        return customers

    @cached_property
    def required(self) -> np.ndarray:
        """The customers that have no prize, and so must be served."""
        required = self.customers[np.isinf(self.prizes[self.customers])]
        required.flags.writeable = False
        return required

    @cached_property
    def satellites(self) -> tuple[int, ...]:
        """The depots that trucks supply: all but their own."""
        trucks = self.trucks
        return tuple(depot for depot in self.depots if trucks and depot != trucks.depot)

    @cached_property
    def has_forbidden_arcs(self) -> bool:
        """Whether there are any, in the list or in a matrix."""
        gaps = (np.isinf(matrix) for matrix in self._matrices)
        return bool(self.forbidden_arcs) or any(gap.sum() > gap.trace() for gap in gaps)

    def distance(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """The rounded distances of arcs, infinite if forbidden. The two arguments broadcast."""
        arcs = np.asarray(origins, np.intp), np.asarray(destinations, np.intp)
        return self._finish(self._lengths(*arcs), *arcs)

    def duration(self, origins: ArrayLike, destinations: ArrayLike) -> np.ndarray:
        """The rounded travel times of arcs, likewise."""
        arcs = np.asarray(origins, np.intp), np.asarray(destinations, np.intp)
        if self.durations is not None:
            return self._finish(_look_up(self.durations, *arcs), *arcs)
        hour = SECONDS["hours"] / SECONDS[self.time_unit or "hours"]
        lengths = self._lengths(*arcs)
        return self._finish(lengths * hour / self.speed if self.speed else lengths, *arcs)

    @property
    def _matrices(self) -> list[np.ndarray]:
        return [matrix for matrix in (self.distances, self.durations) if matrix is not None]

    @cached_property
    def _forbidden_cells(self) -> np.ndarray:
        return np.array([i * self.num_locations + j for i, j in self.forbidden_arcs], np.intp)

    def _lengths(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        if self.distances is not None:
            return _look_up(self.distances, origins, destinations)
        assert self.coordinates is not None
        if self.geographic:
            return great_circle(self.coordinates[origins], self.coordinates[destinations])
        return np.hypot(*(axis[origins] - axis[destinations] for axis in self.coordinates.T))

    def _finish(self, values: np.ndarray, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        if self.has_forbidden_arcs:
            is_forbidden = np.isin(origins * self.num_locations + ends, self._forbidden_cells)
            for matrix in self._matrices:
                is_forbidden |= np.isinf(_look_up(matrix, origins, ends))
            values = np.where(is_forbidden, np.inf, values)
        return ROUNDINGS[self.round](values)


def _look_up(matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Files often fill the diagonal with a huge number; staying put is free all the same."""
    return np.where(rows == columns, 0.0, matrix[rows, columns])


def _count_locations(coordinates: ArrayLike | None, distances: ArrayLike | None) -> int:
    field, rows = ("distances", distances) if coordinates is None else ("coordinates", coordinates)
    if rows is None:
        raise FieldError("a problem needs coordinates or distances")
    if isinstance(rows, Sized) and (cause := too_many(len(rows), MAX_LOCATIONS, "locations")):
        raise FieldError(cause, field)
    array = fields.floats(rows, field)
    if array.ndim != 2 or not len(array):
        raise FieldError(f"{field} needs a row for each location, and a depot at least", field)
    return len(array)


def _extra_amounts(size: int, **given: Amounts | None) -> dict[str, fields.ByName]:
    """The demands and the pickups both get every dimension that either names."""
    columns = {field: dict(fields.named(own or {}, field)) for field, own in given.items()}
    names = dict.fromkeys(name for own in columns.values() for name in own)
    return {
        field: fields.ByName(
            (name, fields.table(own.get(name, np.zeros(size)), field, (size,))) for name in names
        )
        for field, own in columns.items()
    }


def _prizes(given: ArrayLike | None, size: int, others: tuple[int, ...]) -> np.ndarray:
    prizes = np.full(size, np.inf) if given is None else fields.floats(given, "prizes")
    if prizes.shape == (size,):
        is_filler = np.isin(np.arange(size), others) & (prizes == 0)
        prizes[np.isnan(prizes) | is_filler] = np.inf
    return fields.table(prizes, "prizes", (size,), unlimited=True)


def great_circle(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """By the haversine. Longitude and latitude are along the last axis."""
    start, end = np.radians(start), np.radians(end)
    halves = np.sin((end - start) / 2) ** 2
    share = halves[..., 1] + np.cos(start[..., 1]) * np.cos(end[..., 1]) * halves[..., 0]
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(share, 1)))
