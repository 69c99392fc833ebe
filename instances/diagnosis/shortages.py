"""This module proves that the vehicles together have too little room, time or stops."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..checker.tolerance import exceeds
from ..dimensions import dimensions_of
from ..errors import figure
from ..features import has_boxes, working_hours
from ..messages import vehicle_label
from ..problem import Problem
from ..requests import NO_PARTNER, requests_of
from ..vehicles import VehicleType, most_reloads
from .eligibility import Eligibility, requests_at
from .single_trip import sure_stays
from .unservable import cargo_volume

MAX_PARTS = 32  # of the fleet, which are tested for the customers that only they may serve
MAX_NAMED = 3


class _Part(NamedTuple):
    """A part is some vehicle types, with the work that only they may do."""

    types: list[int]
    customers: np.ndarray  # that are required
    groups: list[tuple[int, ...]]
    whose: str = ""  # for messages


def required_groups(problem: Problem) -> list[tuple[int, ...]]:
    """Return the groups of which a customer must be served."""
    is_required = np.isinf(problem.prizes) & np.isinf(problem.priorities)
    return [group for group in problem.groups if is_required[group[0]]]


def most_requests(problem: Problem) -> int:
    """Return how many requests with a linehaul a plan can serve. Each trip needs one."""
    linehauls = np.setdiff1d(problem.customers, np.array(problem.backhauls, int))
    return len(np.unique(requests_of(problem).leader[linehauls]))


def shortages(problem: Problem) -> Iterator[str]:
    """Yield each reason why the fleet, or a part that some customers need, is too small."""
    totals = _Totals(problem)
    for part in _parts(problem):
        for test in (totals.capacity, totals.space, totals.stops, totals.hours):
            yield from test(part)


def _parts(problem: Problem) -> Iterator[_Part]:
    """Yield the whole fleet, and then the sets of types that the most customers are limited to."""
    eligibility = Eligibility(problem)
    yield _Part(sorted(eligibility.fleet), problem.required, required_groups(problem))
    if not (problem.skills or problem.allowed_vehicles):
        return
    requests = requests_at(problem, problem.required.tolist())
    needs = {customer: eligibility.types(request) for customer, request in requests.items()}
    counts = Counter(types for types in needs.values() if types and types != eligibility.fleet)
    for types, _ in counts.most_common(MAX_PARTS):
        within = {own for own in counts if own <= types}
        customers = np.array([customer for customer, own in needs.items() if own in within])
        names = [vehicle_label(problem, index) for index in sorted(types)[:MAX_NAMED]]
        names += [f"{len(types) - MAX_NAMED} more"] if len(types) > MAX_NAMED else []
        yield _Part(sorted(types), customers, [], f" that only {' or '.join(names)} may serve")


class _Totals:
    """This class compares what customers need in all with what the best vehicles offer."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._requests = problem, requests_of(problem)
        self._most_trips = most = most_requests(problem)
        self._most_routes = (
            most if problem.max_vehicles is None else min(most, problem.max_vehicles)
        )

    def capacity(self, part: _Part) -> Iterator[str]:
        """Yield reasons why the loads to or from the depots are too much in some dimension."""
        trips, whose = self._offers(part, self._trips), part.whose and f" of customers{part.whose}"
        if not len(trips):
            return
        is_alone = self._requests.partner == NO_PARTNER  # shipments can take turns in one space
        in_trips = f" in {figure(trips.sum())} trips" if trips.sum() > len(trips) else ""
        for dimension in dimensions_of(self._problem):
            room = self._offers(part, self._trips, dimension.capacities).sum()
            largest = dimension.capacities[part.types].max()
            for what, column in (("demands", dimension.demands), ("pickups", dimension.pickups)):
                what, amounts = (
                    what + dimension.suffix + whose,
                    self._needs(part, column * is_alone),
                )
                if exceeds(total := amounts.sum(), room):
                    carried = f"{_vehicles(len(trips), 'carries', 'carry')} at most {figure(room)}"
                    yield f"fleet: the {what} add up to {figure(total)}, but {carried}{in_trips}"
                if (bulky := np.sum(exceeds(2 * amounts, largest))) > trips.sum():
                    each = f"{bulky} {what} are each over half the capacity of {figure(largest)}"
                    loads = f"{figure(trips.sum())} {'trips' if in_trips else 'vehicles'}"
                    yield f"fleet: {each}, but there are only {loads}"

    def space(self, part: _Part) -> Iterator[str]:
        """Yield a reason if the items to deliver or collect overfill the largest vehicles."""
        if (items := (problem := self._problem).items) is None or part.whose:
            return
        rooms = self._offers(part, lambda own: self._trips(own) * float(cargo_volume(own)))
        volumes = np.array([float(sum(math.prod(item.size) for item in own)) for own in items])
        is_collected = np.isin(np.arange(len(items)), problem.backhauls)
        is_3d = has_boxes(problem)
        measure, spaces = ("a volume", "cargo spaces") if is_3d else ("an area", "floors")
        for what, counts in (("deliver", ~is_collected), ("collect", is_collected)):
            if exceeds(total := self._needs(part, volumes * counts).sum(), rooms.sum()):
                room = f"the {spaces} of {len(rooms)} vehicles have at most {rooms.sum():.0f}"
                yield f"fleet: the items to {what} have {measure} of {total:.0f}, but {room}"

    def stops(self, part: _Part) -> Iterator[str]:
        """Yield a reason if there are more stops than the vehicles may make."""
        limits = self._offers(
            part, lambda own: math.inf if own.max_stops is None else own.max_stops
        )
        total = self._needs(part, np.ones(self._problem.num_locations)).sum()
        if total > limits.sum():
            limit = f"{_vehicles(len(limits), 'makes', 'make')} at most {figure(limits.sum())}"
            yield f"stops: there are {figure(total)} customers{part.whose}, but {limit}"

    def hours(self, part: _Part) -> Iterator[str]:
        """Yield a reason if the stops alone take longer than all the shifts."""
        problem = self._problem
        if all(problem.vehicle_types[index].shift_end is None for index in part.types):
            return

        def working_time(vehicle: VehicleType) -> float:
            start, end = working_hours(problem, vehicle)
            rests = sum(own.duration for own in vehicle.breaks)
            return max(min(end - start, vehicle.max_duration) - rests, 0)

        times = self._offers(part, working_time)
        if exceeds(total := self._needs(part, sure_stays(problem)).sum(), times.sum()):
            needed = f"{figure(total)} {problem.time_unit or ''}".rstrip()
            limit = f"{_vehicles(len(times), 'works', 'work')} at most {figure(times.sum())}"
            yield f"shift: service at the customers{part.whose} takes {needed}, but {limit}"

    def _trips(self, vehicle: VehicleType) -> float:
        return min(1 + most_reloads(vehicle), max(self._most_trips, 1))

    def _needs(self, part: _Part, values: np.ndarray) -> np.ndarray:
        """Return the value of each required customer, and the least request's of each group."""
        summed = self._requests.summed(values)
        return np.append(values[part.customers], [summed[list(own)].min() for own in part.groups])

    def _offers(
        self, part: _Part, offer: Callable[[VehicleType], float], factors: np.ndarray | None = None
    ) -> np.ndarray:
        """Return the highest offers of as many vehicles as a plan can use. `factors` is by type."""
        most, fleet = self._most_routes, [self._problem.vehicle_types[t] for t in part.types]
        values = np.array([offer(own) for own in fleet], float)
        values *= 1 if factors is None else factors[part.types]
        counts = np.array(
            [most if own.count is None else min(most, own.count) for own in fleet], int
        )
        order = np.argsort(-values)
        return np.repeat(values[order], np.diff(np.cumsum(counts[order]).clip(max=most), prepend=0))


def _vehicles(count: int, singular: str, plural: str) -> str:
    """Return a number of vehicles with a verb."""
    return f"1 vehicle {singular}" if count == 1 else f"{count} vehicles {plural}"
