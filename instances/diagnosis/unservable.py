"""This module proves that a customer cannot be served at all, even by a vehicle of its own."""

import math
from collections.abc import Iterable

import numpy as np

from ..checker.tolerance import exceeds
from ..dimensions import dimensions_of
from ..errors import figure
from ..features import is_straight, time_origin
from ..messages import label, moment
from ..problem import Problem
from ..skills import missing_skills
from ..vehicles import VehicleType
from .packing_bounds import why_unpackable
from .shortest_paths import Ends, is_too_far, stretches, trips

MAX_FOR_DETOURS = 5000  # locations. Shortest paths take time in proportion to their square.


def why_unservable(problem: Problem, customers: Iterable[int]) -> dict[int, str]:
    """Return the reason for each of the customers that no vehicle can serve."""
    fleet = [index for index, vehicle in enumerate(problem.vehicle_types) if vehicle.count != 0]
    if not (suspects := list(customers)) or not fleet:
        return {}
    # Rounding or a road matrix can make a detour the shorter way, so a direct trip that fails
    # only raises suspicion. Shortest paths cost more, and prove it.
    for detours in (False,) if is_straight(problem) else (False, True):
        single_trips = _SingleTrips(problem, fleet, detours)
        suspects = [c for c in suspects if all(single_trips.obstacle(t, c) for t in fleet)]
        if not suspects:
            return {}
    others = "; no other vehicle type can serve it either" if len(fleet) > 1 else ""
    return {c: single_trips.obstacle(_best_suited(problem, fleet, c), c) + others for c in suspects}


def _best_suited(problem: Problem, fleet: list[int], customer: int) -> int:
    """Return the type with the most telling obstacle: the best skilled, and then the roomiest."""
    needed = set(problem.skills[customer] if problem.skills else ())

    def suitability(index: int) -> tuple[int, float, int]:
        vehicle = problem.vehicle_types[index]
        return len(needed.intersection(vehicle.skills)), vehicle.capacity, cargo_volume(vehicle)

    return max(fleet, key=suitability)


def cargo_volume(vehicle: VehicleType) -> int:
    """Return the volume of a vehicle's cargo space, the area of its floor, or 0 for neither."""
    return math.prod(vehicle.cargo_space or (0,))


class _SingleTrips:
    """This class tests routes that serve a single customer."""

    def __init__(self, problem: Problem, fleet: list[int], detours: bool) -> None:
        self._problem, self._dimensions = problem, dimensions_of(problem)
        self._origin, size = time_origin(problem), problem.num_locations
        is_known = not detours or size <= MAX_FOR_DETOURS  # or else only 0 is a sure bound
        types = [problem.vehicle_types[vehicle_type] for vehicle_type in fleet]
        self._trips = {
            ends: trips(problem, ends, detours) if is_known else np.zeros((size, 4))
            for ends in set(map(Ends.of, types))
        }
        self._stretches = {
            (ends, battery): stretches(problem, ends, battery, detours)
            for ends, battery in {(Ends.of(v), v.battery) for v in types}
            if battery and is_known
        }

    def obstacle(self, vehicle_type: int, customer: int) -> str:
        """Return what keeps a vehicle type from serving a customer, or "" if nothing does."""
        vehicle = self._problem.vehicle_types[vehicle_type]
        rule, cause = (
            self._skills(vehicle, customer)
            or self._capacity(vehicle_type, customer)
            or self._travel(vehicle, customer)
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

    def _skills(self, vehicle: VehicleType, customer: int) -> tuple[str, str] | None:
        """Return the rule and cause if a vehicle lacks a skill that a customer needs."""
        needed = self._problem.skills[customer] if self._problem.skills else ()
        if missing := missing_skills(needed, vehicle.skills):
            which = f"vehicle {vehicle.name!r}" if vehicle.name else "the vehicle"
            return "skills", f"needs {missing}, which {which} lacks"
        return None

    def _capacity(self, vehicle_type: int, customer: int) -> tuple[str, str] | None:
        """Return the rule and cause if a customer's demand or pickup is over a capacity."""
        for dimension in self._dimensions:
            for what, amounts in (("demand", dimension.demands), ("pickup", dimension.pickups)):
                if exceeds(amounts[customer], capacity := dimension.capacities[vehicle_type]):
                    has = f"has a {what} of {figure(amounts[customer])}{dimension.suffix}"
                    return "capacity", f"{has}, over the capacity of {figure(capacity)}"
        return None

    def _travel(self, vehicle: VehicleType, customer: int) -> tuple[str, str] | None:
        """Return the rule and cause if arcs, windows or route limits rule out the trip."""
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
        """Return the rule and cause if a customer is beyond the battery's range."""
        if not (battery := vehicle.battery) or (Ends.of(vehicle), battery) not in self._stretches:
            return None
        if not is_too_far(stretch := self._stretches[Ends.of(vehicle), battery][customer], battery):
            return None
        needs = f"needs an energy of {figure(battery.consumption * stretch)} between charges"
        holds = f"a full battery holds {figure(battery.capacity)}"
        return "battery", f"{needs} at the nearest stations or depot within reach, and {holds}"
