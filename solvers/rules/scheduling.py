"""This module builds the schedulers of a run's threads, and finds a scheduled route's stations."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...instances.features import Feature, time_origin
from ...instances.plan import Plan, Route, Stop
from ...instances.requests import NO_PARTNER
from ...instances.vehicles import VehicleType, most_reloads
from ..core import fast_paths
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.station_arcs import shortest_arcs
from ..host.compiler.records import RecordArray
from ..host.model import LOCATION, Goods, Model, build_model, max_stops
from ..host.scheduling.evaluation import find_stations
from ..host.scheduling.scheduler import (
    BreakRecord,
    Choice,
    Driver,
    Gap,
    Leg,
    Order,
    Scheduler,
    StationFinder,
    StoredClock,
    Summary,
    Window,
)
from ..host.scheduling.timing import WIDTH
from ..host.solution import RuleState, count_rows
from ..host.stations.labelling import allocate_labeller
from .charging import (
    SEARCH_WIDTH,
    build_batteries,
    build_network,
    build_windows,
    without_idle_stations,
)
from .commitments import add_commitments

STATIONS_PER_ARC = 4  # for which a path has room, beside one visit to each station


class SchedulingRule:
    """The scheduling rule holds the data of a fleet's rules, which its schedulers share."""

    def __init__(self, data: ProblemData, model: Model) -> None:
        self._data, self._model = data, model
        self._shared = _build_drivers(data) | _build_orders(data) | _build_loads(model)
        self._shared |= add_commitments(data, self._shared)
        self._places = max_stops(model) + 3
        self._stations = _Stations(data) if Feature.BATTERIES in data.features else None
        if self._stations:
            self._own = self._new_scheduler()
            self._with_stations(Route(stops=()))  # warm-up: compiles off the clock

    def equip(self, state: RuleState) -> RuleState:
        """Add a new scheduler to one thread's state."""
        return state._replace(scheduler=self._new_scheduler())

    def write_out(self, routes: Routes, plan: Plan) -> Plan:
        """Insert the stations, with their charges, into the routes of an electric plan."""
        if not self._stations:
            return plan
        return replace(plan, routes=tuple(map(self._with_stations, plan.routes)))

    def _with_stations(self, route: Route) -> Route:
        data, scheduler, vehicle_type = self._data, self._own, route.vehicle_type or 0
        vehicle, finder = data.problem.vehicle_types[vehicle_type], scheduler.stations
        assert finder
        path = np.array([vehicle.depot, *route.locations, vehicle.depot], LOCATION)
        if not (size := find_stations(self._model, scheduler, finder, vehicle_type, path)):
            return route
        consumption = vehicle.battery.consumption if vehicle.battery else 0.0
        charges = (consumption * scheduler.legs["charge"][1 : size - 1]).tolist()
        stops = tuple(
            Stop(location=location, charge=charge if finder.is_station[location] else None)
            for location, charge in zip(finder.path[1 - size : -1].tolist(), charges, strict=True)
        )
        return without_idle_stations(data, replace(route, stops=stops))

    def _new_scheduler(self) -> Scheduler:
        data, rows, places = self._data, count_rows(self._model), self._places
        stations = self._stations.new_finder(places) if self._stations else None
        fronts = 2, 1 + max(len(vehicle.breaks) for vehicle in data.problem.vehicle_types)
        return Scheduler(
            **self._shared,
            longest_route_cost=data.problem.longest_route_cost,
            has_multiple_windows=bool(data.problem.multiple_windows),
            is_soft=data.problem.soft_windows is not None,
            is_metric=data.is_metric and Feature.MAX_DISTANCE not in data.features,
            has_exact_gaps=data.allows(fast_paths.EXACT_GAPS),
            legs=Leg.zeros(len(stations.path) if stations else places),
            clocks=np.zeros((*fronts, WIDTH), StoredClock.dtype),
            num_clocks=np.zeros(fronts, np.int64),
            gaps=Gap.table(rows, places),
            summaries=Summary.zeros(rows),
            route_goods=Goods.table(rows, len(self._shared["goods"])),
            path=np.zeros(places + 1, LOCATION),
            least_costs=np.zeros(places),
            choices=Choice.zeros(2),
            stations=stations,
        )


class _Stations:
    """This class holds what the station finders share.

    With several profiles, they see each arc as long and as fast as any electric vehicle does.
    """

    def __init__(self, data: ProblemData) -> None:
        problem = data.problem
        if own := [
            problem.profiles[v.profile] for v in problem.vehicle_types if v.battery and v.profile
        ]:
            distances = np.maximum.reduce([np.asarray(profile.distances) for profile in own])
            durations = np.minimum.reduce([np.asarray(profile.durations) for profile in own])
            data = ProblemData(replace(problem, distances=distances, durations=durations))
        self._data, bounds = data, shortest_arcs(data)
        self._model, self._has_shortcuts = build_model(bounds), bounds is not data
        self._batteries, self._windows = build_batteries(data), build_windows(data)
        self._network = build_network(data, self._model, np.unique(self._batteries["range"]))

    def new_finder(self, places: int) -> StationFinder:
        """Allocate one thread's finder, for paths of so many places."""
        is_station = ~(self._data.is_customer | self._data.is_depot)
        shared = self._model, self._network, self._batteries, self._windows
        return StationFinder(
            model=self._model,
            labeller=allocate_labeller(*shared, SEARCH_WIDTH, places),
            has_shortcuts=self._has_shortcuts,
            is_station=is_station,
            path=np.zeros(places * (1 + STATIONS_PER_ARC) + is_station.sum(), LOCATION),
            chosen=np.zeros(2, np.int64),
        )


def _build_drivers(data: ProblemData) -> dict[str, Any]:
    """Return the scheduler's fields for the vehicle types, but for their breaks' windows."""
    problem, types = data.problem, data.problem.vehicle_types
    drivers, origin = Driver.zeros(len(types)), time_origin(problem)
    for field in (
        "duration_cost",
        "overtime_after",
        "overtime_cost",
        "driving_cost",
        "max_driving_time",
        "reload_time",
    ):
        drivers[field] = data.fleet(field)
    drivers["latest_start"] = [_or_infinity(v.latest_start) - origin for v in types]
    drivers["max_stops"] = [_or_infinity(v.max_stops) for v in types]
    drivers["max_reloads"] = [*map(most_reloads, types)]
    drivers["break_time"] = [sum(own.duration for own in v.breaks) for v in types]
    drivers["first_break"], drivers["end_break"] = _spans([len(v.breaks) for v in types])
    drivers["minds_duration"] = [
        _minds_duration(v) or problem.longest_route_cost > 0 for v in types
    ]
    windows = np.array([sum(len(own.windows) for own in v.breaks) for v in types])
    is_hard = problem.soft_windows is None
    drivers["is_earlier_better"] = ~drivers["minds_duration"] & (windows <= 1) & is_hard
    can_reload = np.zeros((len(types), problem.num_locations), bool)
    for row, vehicle in zip(can_reload, types, strict=True):
        row[list(vehicle.reload_depots)] = True
    return {
        "drivers": drivers,
        "matrices": _stack_matrices(data, drivers),
        "can_reload": can_reload,
        "reload_depots": np.flatnonzero(can_reload.any(axis=0)).copy(),
    }


def _or_infinity(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _minds_duration(vehicle: VehicleType) -> bool:
    return bool(vehicle.duration_cost or vehicle.overtime_cost or vehicle.max_duration < math.inf)


def _spans(counts: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return where each of some lists starts and ends, if they lie end to end."""
    ends = np.cumsum(counts, dtype=np.int64)
    return ends - counts, ends


def _stack_matrices(data: ProblemData, drivers: RecordArray[Driver]) -> np.ndarray:
    """Stack the different matrices and transposes that are in use, and give the drivers theirs."""
    stack: list[np.ndarray] = []

    def index_of(matrix: np.ndarray) -> int:
        if not (equal := [at for at, other in enumerate(stack) if np.array_equal(matrix, other)]):
            stack.append(matrix)
        return equal[0] if equal else len(stack) - 1

    names = data.fleet("profile")
    for name in dict.fromkeys(names):
        for field in ("distances", "durations"):
            matrix = getattr(data.problem.profiles[name] if name else data, field)
            drivers[field][names == name] = index_of(matrix)
            drivers[f"inbound_{field}"][names == name] = index_of(matrix.T)
    matrices = np.array(stack, order="C")
    np.einsum("mii->mi", matrices)[:] = 0
    return matrices


def _build_orders(data: ProblemData) -> dict[str, Any]:
    """Return the scheduler's fields for the locations, and for the breaks, which share windows."""
    problem, origin, requests = data.problem, time_origin(data.problem), data.requests
    rests = [own for vehicle in problem.vehicle_types for own in vehicle.breaks]
    single = enumerate(problem.time_windows.tolist())
    lists = [problem.multiple_windows.get(location, [window]) for location, window in single]
    lists += [tuple(own.windows) for own in rests]
    windows = Window.zeros(sum(map(len, lists)))
    windows["earliest"], windows["latest"] = np.concatenate(lists).T - origin
    orders, breaks = Order.zeros(problem.num_locations), BreakRecord.zeros(len(rests))
    for field, column in zip(
        ("first_window", "end_window"), _spans([*map(len, lists)]), strict=True
    ):
        orders[field], breaks[field] = np.split(column, [len(orders)])
    orders["setup"], orders["release"] = problem.setup_times, problem.release_times - origin
    orders["address"], orders["partner"] = problem._address_numbers, requests.partner
    orders["loads"] = (requests.partner != NO_PARTNER) * np.where(requests.is_first, 1, -1)
    breaks["duration"] = [own.duration for own in rests]
    return {"orders": orders, "breaks": breaks, "windows": windows}


def _build_loads(model: Model) -> dict[str, Any]:
    """Return the scheduler's goods and limits, in which the main dimension is like the others."""
    goods = Goods.table(1 + len(model.goods), len(model.sites))
    for field in ("delivery", "pickup"):
        goods[field] = np.vstack([model.sites[field], model.goods[field]])
    return {
        "goods": goods,
        "limits": np.ascontiguousarray(np.vstack([model.vehicles["capacity"], model.limits])),
    }
