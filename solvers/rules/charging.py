"""This module holds what a run's threads share about charging, and finds a plan's stations.

The search only knows what stations add to each route. Which they are is found again when a plan is
written out, with room for so many labels that the choice is exact.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...instances.battery import Battery
from ...instances.checker.plan import replay, route_through
from ...instances.penalties import BATTERY, TIME
from ...instances.plan import Plan, Route
from ..core.problem_data import ProblemData
from ..core.routes import Routes
from ..core.run import Run
from ..core.station_arcs import shortest_arcs, station_durations
from ..host.compiler.records import RecordArray, RecordTable
from ..host.model import LOCATION, TOLERANCE, Model, build_model
from ..host.solution import RuleState
from ..host.stations.chains import find_chains, stations_of
from ..host.stations.charger import Charger
from ..host.stations.labelling import SCRATCH, Labeller, allocate_labeller, label_route
from ..host.stations.labels import FORWARD, BatteryRecord, TimeWindow
from ..host.stations.paths import Network

SEARCH_WIDTH, EXACT_WIDTH = 8, 512  # labels for each stop
_UNLIMITED = 1e30  # a range or a time that never binds, and that can still be subtracted
_NO_BATTERY = Battery(capacity=0, consumption=0)


class ChargingRule:
    """The charging rule chooses stations by labelling, for the search and for finished routes."""

    def __init__(self, run: Run) -> None:
        self._data = data = run.data
        bounds = shortest_arcs(data)
        # The search may be given another model, but labels need this one.
        self.model = self._relaxed_model = build_model(bounds)
        self._has_shortcuts = bounds is not data
        self.batteries, self._windows = build_batteries(data), build_windows(data)
        self._network = build_network(data, self._relaxed_model, np.unique(self.batteries["range"]))
        self._labeller = self._new_labeller(EXACT_WIDTH)
        next(self._station_choices([], 0), None)  # warm-up: compiles off the clock

    def new_charger(self) -> Charger:
        """Allocate the memory with which one thread chooses stations."""
        return Charger(self.batteries, self._has_shortcuts, self._new_labeller(SEARCH_WIDTH), None)

    def equip(self, state: RuleState) -> RuleState:
        """Add a new charger to one thread's state."""
        return state._replace(charger=self.new_charger())

    def write_out(self, routes: Routes, plan: Plan) -> Plan:
        """Insert the best stations into the routes of a plan."""
        return replace(plan, routes=tuple(map(self.with_stations, plan.routes)))

    def with_stations(self, route: Route) -> Route:
        """Return a route of customers with its best stations inserted.

        If no stations make it feasible, that is left for the checker to report.
        """
        problem = self._data.problem
        choices = self._station_choices(route.locations, route.vehicle_type or 0)
        options = (replace(route, stops=route_through(stops).stops) for stops in choices)
        if self._labeller.is_limited:  # then the shortest choice may take too long
            options = (option for option in options if not replay(problem, option)[1])
        return without_idle_stations(self._data, next(options, route))

    def _station_choices(self, customers: list[int], vehicle: int) -> Iterator[list[int]]:
        """Yield the stops of each non-dominated way to serve the customers, shortest first."""
        label_route(self._relaxed_model, self._labeller, np.array(customers, LOCATION), vehicle)
        labels, chains = self._labeller.labels[FORWARD], self._network.chains
        for label in labels[SCRATCH, : self._labeller.fronts["count"][FORWARD, SCRATCH]]:
            stops = stations_of(chains, label["chain"])
            for customer in reversed(customers):
                label = labels[customer, label["parent"]]
                stops[:0] = [*stations_of(chains, label["chain"]), customer]
            yield stops

    def _new_labeller(self, width: int) -> Labeller:
        return allocate_labeller(
            self._relaxed_model, self._network, self.batteries, self._windows, width
        )


def without_idle_stations(data: ProblemData, route: Route) -> Route:
    """Remove the stations that lie on the way and that the route does not need.

    A label is no worse for such a station, but a driver would wonder.
    """
    depot = data.problem.vehicle_types[route.vehicle_type or 0].depot
    for index in reversed(np.flatnonzero(np.isin(route.locations, data.problem.stations)).tolist()):
        before, station, after = [depot, *route.locations, depot][index : index + 3]
        way = data.distances[before, station] + data.distances[station, after]
        shorter = replace(route, stops=route.stops[:index] + route.stops[index + 1 :])
        is_on_the_way = math.isclose(way, data.distances[before, after], rel_tol=TOLERANCE)
        if is_on_the_way and not replay(data.problem, shorter)[1]:
            route = shorter
    return route


def build_batteries(data: ProblemData) -> RecordArray[BatteryRecord]:
    """Build the battery of each vehicle type, for compiled code.

    A range is slightly lengthened, so that compiled code can compare without a tolerance.
    """
    given = [vehicle.battery or _NO_BATTERY for vehicle in data.problem.vehicle_types]
    batteries = BatteryRecord.zeros(len(given))
    batteries["range"] = [min(battery.range * (1 + TOLERANCE), _UNLIMITED) for battery in given]
    batteries["charge_time"] = [b.charge_time * b.consumption * data.is_timed for b in given]
    batteries["rate"] = [
        1 / charge_time if charge_time else math.inf for charge_time in batteries["charge_time"]
    ]
    batteries["speed"] = data.penalties[TIME] / data.penalties[BATTERY]
    batteries["range_index"] = np.unique(batteries["range"], return_inverse=True)[1]
    batteries["is_full"] = data.problem.full_recharge
    return batteries


def build_windows(data: ProblemData) -> RecordTable[TimeWindow]:
    """Build the time windows by side and location; the backward ones are mirrored in time."""
    earliest, service = data.earliest, data.problem.service_times
    latest = np.minimum(data.latest + TOLERANCE * np.abs(data.latest), _UNLIMITED)
    windows = TimeWindow.table(2, len(service))
    windows["earliest"] = (earliest, -latest - service)
    windows["latest"] = (latest, -earliest - service)
    windows["service"] = service
    return windows


def build_network(data: ProblemData, model: Model, ranges: np.ndarray) -> Network:
    """Build the true arcs, and the chains of stations for each battery range."""
    distances, stations = data.distances, np.array(data.problem.stations, np.int64)
    durations, fastest = station_durations(data), model.durations
    if not data.is_timed:  # then no path or label is better for being faster
        durations = fastest = np.zeros(distances.shape)
    chains, chain_spans = find_chains(distances, durations, stations, ranges)
    return Network(
        distances=distances,
        durations=durations,
        fastest=fastest,
        stations=stations,
        nearest=np.ascontiguousarray(distances[:, stations].argsort(axis=1, kind="stable")),
        least_trails=distances[stations].min(axis=0, initial=np.inf),
        ranges=ranges,
        chains=chains,
        chain_spans=chain_spans,
        is_full=data.problem.full_recharge,
    )
