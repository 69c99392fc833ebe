"""This module proves that a customer cannot be served at all, even by a vehicle of its own."""

import math
from collections.abc import Iterable

from ..checker.tolerance import exceeds
from ..dimensions import dimensions_of
from ..errors import figure
from ..features import is_straight
from ..messages import label, vehicle_label
from ..problem import Problem
from ..skills import missing_skills
from ..vehicles import VehicleType
from .eligibility import Eligibility, Request, is_allowed, request_label, requests_at, skills_of
from .packing_bounds import why_unpackable
from .shortest_paths import Ways
from .single_trip import SingleTrips

FULL_EFFORT = 1e9  # arcs, which the searches for shortest paths may look at


def why_unservable(
    problem: Problem, customers: Iterable[int], effort: float = FULL_EFFORT
) -> dict[int, str]:
    """Return the reason for each of the customers that no vehicle can serve.

    Both ends of a shipment get the same reason.
    """
    requests, eligibility = requests_at(problem, customers), Eligibility(problem)
    if not requests or not eligibility.fleet:
        return {}
    suspects, loads = list(dict.fromkeys(requests.values())), _Loads(problem)
    # Rounding or a road matrix can make a detour the shorter way, so a direct trip that fails
    # only raises suspicion. Shortest paths cost more, and prove it.
    for own_effort in (0,) if is_straight(problem) else (0, effort):
        trips = SingleTrips(problem, Ways(problem, own_effort))

        def obstacle(vehicle_type: int, request: Request, trips: SingleTrips = trips) -> str:
            return (
                loads.obstacle(vehicle_type, request)
                or trips.obstacle(vehicle_type, request)
                or loads.packing_obstacle(vehicle_type, request)
            )

        suspects = [r for r in suspects if all(obstacle(t, r) for t in eligibility.types(r))]
        if not suspects:
            return {}
    reasons = {}
    for request in suspects:
        if types := eligibility.types(request):
            reason = obstacle(max(sorted(types), key=lambda t: _room(problem, t)), request)
            reasons[request] = reason + _nor_others(eligibility)
        else:
            reasons[request] = _why_ineligible(problem, eligibility, request)
    return {customer: reasons[own] for customer, own in requests.items() if own in reasons}


def _nor_others(eligibility: Eligibility) -> str:
    return "; no other vehicle type can serve it either" if len(eligibility.fleet) > 1 else ""


def _room(problem: Problem, vehicle_type: int) -> tuple[float, int]:
    """Return a type's room. The roomiest type has the most telling obstacle."""
    vehicle = problem.vehicle_types[vehicle_type]
    return vehicle.capacity, cargo_volume(vehicle)


def _why_ineligible(problem: Problem, eligibility: Eligibility, request: Request) -> str:
    """Return what the best skilled of the allowed types lacks, or that none is allowed."""
    who, needed = request_label(problem, request), skills_of(problem, request)
    if not (allowed := [t for t in sorted(eligibility.fleet) if is_allowed(problem, request, t)]):
        return f"vehicle: {who} {eligibility.why_none(request)}"
    skilled = {t: len(set(needed).intersection(problem.vehicle_types[t].skills)) for t in allowed}
    vehicle = problem.vehicle_types[max(allowed, key=lambda t: (skilled[t], _room(problem, t)))]
    which = f"vehicle {vehicle.name!r}" if vehicle.name else "the vehicle"
    lacks = f"needs {missing_skills(needed, vehicle.skills)}, which {which} lacks"
    return f"skills: {who} {lacks}{_nor_others(eligibility)}"


def cargo_volume(vehicle: VehicleType) -> int:
    """Return the volume of a vehicle's cargo space, the area of its floor, or 0 for neither."""
    return math.prod(vehicle.cargo_space or (0,))


class _Loads:
    """This class tests whether an empty vehicle can take a request."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._columns = [
            (what, own.suffix, amounts.tolist(), own.capacities.tolist())
            for own in dimensions_of(problem)
            for what, amounts in (("demand", own.demands), ("pickup", own.pickups))
        ]

    def obstacle(self, vehicle_type: int, request: Request) -> str:
        """Return the reason if a request has too many stops or is over a capacity, or else ""."""
        problem = self._problem
        most = problem.vehicle_types[vehicle_type].max_stops
        if most is not None and len(request) > most:
            needs = "needs 1 stop" if len(request) == 1 else "needs 2 stops"
            limit = f"{vehicle_label(problem, vehicle_type)} may make {most}"
            return f"stops: {request_label(problem, request)} {needs}, and {limit}"
        for what, suffix, amounts, capacities in self._columns:
            if exceeds(amount := amounts[request[0]], capacity := capacities[vehicle_type]):
                has = f"has a {what if len(request) == 1 else 'load'} of {figure(amount)}{suffix}"
                over = f"over the capacity of {figure(capacity)}"
                return f"capacity: {request_label(problem, request)} {has}, {over}"
        return ""

    def packing_obstacle(self, vehicle_type: int, request: Request) -> str:
        """Return the reason if a request's items cannot be on board together, or else ""."""
        problem, space = self._problem, self._problem.vehicle_types[vehicle_type].cargo_space
        if problem.items and space:
            items = problem.items[request[0]]  # a shipment has none
            sizes, rotate = [item.size for item in items], problem.loading.turnable(items)
            if reason := why_unpackable(sizes, space, rotate):
                return f"loading: for {label(problem, request[0])}, {reason}"
        return ""
