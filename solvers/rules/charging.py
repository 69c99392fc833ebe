"""What the threads of a run share about charging, and the stations of a plan.

The search only knows what stations add to each route. Which they are is found again when a plan is
written out, with room for so many labels that the choice is exact.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...instances.battery import Battery
from ...instances.checker.plan import replay, route_through
from ...instances.penalties import BATTERY as BATTERY_RULE
from ...instances.penalties import TIME
from ...instances.plan import Route
from ..core.problem_data import ProblemData
from ..core.run import Run
from ..core.station_arcs import shortest_arcs, station_durations
from ..host.model import LOCATION, TOLERANCE, Model, build_model
from ..host.rules.charging import Charger
from ..host.stations.chains import find_chains, stations_of
from ..host.stations.labelling import SCRATCH, Labeller, allocate_labeller, label_route
from ..host.stations.labels import BATTERY, FORWARD, HOURS
from ..host.stations.paths import Network

SEARCH_WIDTH, EXACT_WIDTH = 8, 512  # labels for each stop
ENDLESS = 1e30  # a range or a time that never binds, and that can still be subtracted
_NO_BATTERY = Battery(capacity=0, consumption=0)


class ChargingRule:
    def __init__(self, run: Run) -> None:
        self._data = data = run.data
        bounds = shortest_arcs(data)
        # The search may be given another model, but labels need this one.
        self.model = self._bounds = build_model(bounds)
        self._has_shortcuts = bounds is not data
        self.batteries, self._hours = build_batteries(data), build_hours(data)
        self._network = _build_network(data, self._bounds, np.unique(self.batteries["range"]))
        self._labeller = self._new_labeller(EXACT_WIDTH)
        next(self._ways([], 0), None)  # compiles off the clock

    def new_charger(self) -> Charger:
        """Memory for one thread."""
        return Charger(self.batteries, self._has_shortcuts, self._new_labeller(SEARCH_WIDTH), None)

    def with_stations(self, route: Route) -> Route:
        """A route of customers with its best stations. If none do, that is left for the checker."""
        problem = self._data.problem
        ways = self._ways(route.locations, route.vehicle_type or 0)
        options = (replace(route, stops=route_through(stops).stops) for stops in ways)
        if self._labeller.is_limited:  # then the shortest way may take too long
            options = (option for option in options if not replay(problem, option)[1])
        return self._without_idle_stops(next(options, route))

    def _without_idle_stops(self, route: Route) -> Route:
        """A label is no worse for a station that lies on its way, but a driver would wonder."""
        data = self._data
        depot = data.problem.vehicle_types[route.vehicle_type or 0].depot
        for index in reversed(np.flatnonzero(~data.is_customer[route.locations]).tolist()):
            before, station, after = [depot, *route.locations, depot][index : index + 3]
            way = data.distances[before, station] + data.distances[station, after]
            shorter = replace(route, stops=route.stops[:index] + route.stops[index + 1 :])
            is_on_the_way = math.isclose(way, data.distances[before, after], rel_tol=TOLERANCE)
            if is_on_the_way and not replay(data.problem, shorter)[1]:
                route = shorter
        return route

    def _ways(self, customers: list[int], vehicle: int) -> Iterator[list[int]]:
        """The stops of each way to serve the customers that no other beats, shortest first."""
        label_route(self._bounds, self._labeller, np.array(customers, LOCATION), vehicle)
        labels, chains = self._labeller.labels[FORWARD], self._network.chains
        for label in labels[SCRATCH, : self._labeller.fronts["count"][FORWARD, SCRATCH]]:
            stops = stations_of(chains, label["chain"])
            for customer in reversed(customers):
                label = labels[customer, label["parent"]]
                stops[:0] = [*stations_of(chains, label["chain"]), customer]
            yield stops

    def _new_labeller(self, width: int) -> Labeller:
        return allocate_labeller(self._bounds, self._network, self.batteries, self._hours, width)


def build_batteries(data: ProblemData) -> np.ndarray:
    """A range is a hair longer than it is, so that compiled code can compare without tolerance."""
    given = [vehicle.battery or _NO_BATTERY for vehicle in data.problem.vehicle_types]
    batteries = np.zeros(len(given), BATTERY)
    batteries["range"] = [min(battery.range * (1 + TOLERANCE), ENDLESS) for battery in given]
    batteries["pace"] = [b.charge_time * b.consumption * data.is_timed for b in given]
    batteries["rate"] = [1 / pace if pace else math.inf for pace in batteries["pace"]]
    batteries["speed"] = data.penalties[TIME] / data.penalties[BATTERY_RULE]
    batteries["reach"] = np.unique(batteries["range"], return_inverse=True)[1]
    batteries["is_full"] = data.problem.full_recharge
    return batteries


def build_hours(data: ProblemData) -> np.ndarray:
    """The windows, and their mirror images."""
    earliest, service = data.earliest, data.problem.service_times
    latest = np.minimum(data.latest + TOLERANCE * np.abs(data.latest), ENDLESS)
    hours = np.zeros((2, len(service)), HOURS)
    hours["earliest"] = (earliest, -latest - service)
    hours["latest"] = (latest, -earliest - service)
    hours["service"] = service
    return hours


def _build_network(data: ProblemData, model: Model, reaches: np.ndarray) -> Network:
    distances, stations = data.distances, np.array(data.problem.stations, np.int64)
    durations, fastest = station_durations(data), model.durations
    if not data.is_timed:  # then no passage or label is better for being faster
        durations = fastest = np.zeros(distances.shape)
    chains, chain_spans = find_chains(distances, durations, stations, reaches)
    return Network(
        distances=distances,
        durations=durations,
        fastest=fastest,
        stations=stations,
        nearest=np.ascontiguousarray(distances[:, stations].argsort(axis=1, kind="stable")),
        least_trails=distances[stations].min(axis=0, initial=np.inf),
        reaches=reaches,
        chains=chains,
        chain_spans=chain_spans,
        is_full=data.problem.full_recharge,
    )
