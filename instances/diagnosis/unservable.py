"""Proofs that a customer cannot be served at all, even by a vehicle of its own."""

import math
from collections.abc import Iterable

import numpy as np

from ..checker.plan import exceeds
from ..dimensions import dimensions_of
from ..errors import figure
from ..features import is_straight, time_origin
from ..messages import label, moment
from ..problem import Problem
from ..vehicles import VehicleType
from .packing_bounds import why_unpackable
from .shortest_paths import Ends, is_too_far, stretches, trips

MAX_FOR_DETOURS = 5000  # locations. Shortest paths take time in proportion to their square.


def why_unservable(problem: Problem, customers: Iterable[int]) -> dict[int, str]:
    """For those of the customers that no vehicle can serve, the reason."""
    fleet = [kind for kind, vehicle in enumerate(problem.vehicle_types) if vehicle.count != 0]
    if not (suspects := list(customers)) or not fleet:
        return {}
    # Rounding or a road matrix can make a detour the shorter way, so a direct trip that fails
    # only raises suspicion. Shortest paths cost more, and prove it.
    for detours in (False, True)[: 1 + (not is_straight(problem))]:
        errands = _Errands(problem, fleet, detours)
        suspects = [c for c in suspects if all(errands.obstacle(kind, c) for kind in fleet)]
        if not suspects:
            return {}
    # The roomiest vehicle has the most telling obstacle.
    types = problem.vehicle_types
    kind = max(fleet, key=lambda kind: (types[kind].capacity, cargo_volume(types[kind])))
    others = "; no other vehicle type can serve it either" if len(fleet) > 1 else ""
    return {customer: errands.obstacle(kind, customer) + others for customer in suspects}


def cargo_volume(vehicle: VehicleType) -> int:
    return math.prod(vehicle.cargo_space or (0,))


class _Errands:
    """Trips to a single customer."""

    def __init__(self, problem: Problem, fleet: list[int], detours: bool) -> None:
        self._problem, self._dimensions = problem, dimensions_of(problem)
        self._origin, size = time_origin(problem), problem.num_locations
        is_known = not detours or size <= MAX_FOR_DETOURS  # or else only 0 is a sure bound
        types = [problem.vehicle_types[kind] for kind in fleet]
        self._trips = {
            ends: trips(problem, ends, detours) if is_known else np.zeros((size, 4))
            for ends in set(map(Ends.of, types))
        }
        self._stretches = {
            (ends, battery): stretches(problem, ends, battery, detours)
            for ends, battery in {(Ends.of(v), v.battery) for v in types}
            if battery and is_known
        }

    def obstacle(self, kind: int, customer: int) -> str:
        """What keeps a vehicle type from serving a customer; empty if nothing does."""
        vehicle = self._problem.vehicle_types[kind]
        rule, cause = (
            self._weight(kind, customer)
            or self._way(vehicle, customer)
            or self._battery(vehicle, customer)
            or ("", "")
        )
        if rule:
            return f"{rule}: {label(self._problem, customer)} {cause}"
        if (items := self._problem.items) and vehicle.cargo_space:
            sizes = [item.size for item in items[customer]]
            rotate = self._problem.loading.turnable(items[customer])
            if reason := why_unpackable(sizes, vehicle.cargo_space, rotate):
                return f"loading: for {label(self._problem, customer)}, {reason}"
        return ""

    def _weight(self, kind: int, customer: int) -> tuple[str, str] | None:
        for dimension in self._dimensions:
            for what, amounts in (("demand", dimension.demands), ("pickup", dimension.pickups)):
                if exceeds(amounts[customer], capacity := dimension.capacities[kind]):
                    has = f"has a {what} of {figure(amounts[customer])}{dimension.suffix}"
                    return "capacity", f"{has}, over the capacity of {figure(capacity)}"
        return None

    def _way(self, vehicle: VehicleType, customer: int) -> tuple[str, str] | None:
        problem, origin, windows = self._problem, self._origin, self._problem.time_windows
        way_out, way_home, time_out, time_home = self._trips[Ends.of(vehicle)][customer].tolist()
        if math.isinf(way_out + way_home):
            verb = "reached" if math.isinf(way_out) else "left"
            return "arc", f"can be {verb} only by way of a forbidden arc"
        (earliest, latest), service = windows[customer] - origin, problem.service_times[customer]
        arrival = windows[vehicle.depot, 0] - origin + time_out
        home = max(arrival, earliest) + service + time_home
        for needs, need, closes, closing in (
            (
                "cannot be reached before",
                arrival,
                "closes",
                np.inf if problem.soft_windows else latest,
            ),
            (
                "keeps a vehicle out until",
                home,
                "the depot closes",
                windows[vehicle.terminus, 1] - origin,
            ),
        ):
            if exceeds(need, closing):
                when, limit = moment(problem, origin + need), moment(problem, origin + closing)
                return "time window", f"{needs} {when}, and {closes} at {limit}"
        trip = "round trip" if vehicle.end is None else "trip"
        for rule, need, most in (
            ("distance", way_out + way_home, vehicle.max_distance),
            ("duration", time_out + service + time_home, vehicle.max_duration),
        ):
            if exceeds(need, most):
                return rule, f"needs a {trip} of {figure(need)}, over the limit of {figure(most)}"
        return None

    def _battery(self, vehicle: VehicleType, customer: int) -> tuple[str, str] | None:
        if not (battery := vehicle.battery) or (Ends.of(vehicle), battery) not in self._stretches:
            return None
        if not is_too_far(stretch := self._stretches[Ends.of(vehicle), battery][customer], battery):
            return None
        needs = f"needs an energy of {figure(battery.consumption * stretch)} between charges"
        holds = f"a full battery holds {figure(battery.capacity)}"
        return "battery", f"{needs} at the nearest stations or depot within reach, and {holds}"
