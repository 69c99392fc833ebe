"""This module routes the trucks that supply the satellites, for a given order of the satellites.

Each gets as many full trucks of its own as it can use. What is left goes in chains: a truck serves
satellites in turn until it is empty, and the next truck starts where it ran out. The best cut of
the order into chains, within the fleet, is a shortest path.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.routes import Routes
from .compiler.decorators import compiled, entry, inline, int64
from .compiler.records import Record, RecordArray, RecordTable
from .compiler.references import by_reference
from .model import LOCATION, Model, arc_distance
from .rng import below, uniform


class Trucks(Record):
    """The trucks are identical vehicles that start at the main depot."""

    capacity: float
    fixed_cost: float
    distance_cost: float
    depot: int
    count: int


class Remainder(Record):
    """A remainder is what a satellite still needs after its full truckloads."""

    amount: float
    onward: float  # with all the remainders that follow it
    satellite: int


class Link(Record):
    """A link is the last chain of trucks on a shortest path."""

    cost: float  # of the whole path
    start: int  # the chain's first remainder
    trucks: int  # used before it


@by_reference
class TruckRouter(NamedTuple):
    """A truck router is one thread's state for the first echelon."""

    trucks: RecordArray[Trucks]  # one record
    order: np.ndarray  # of all satellites
    loads: np.ndarray  # by location
    remainders: RecordArray[Remainder]  # what full trucks leave, in order
    links: RecordTable[Link]  # by the number of remainders served, and of trucks
    backup: np.ndarray  # scratch: the order before a change


def allocate_truck_router(
    model: Model, trucks: RecordArray[Trucks], satellites: tuple[int, ...]
) -> TruckRouter:
    """Allocate a truck router for one thread."""
    order, size = np.array(satellites, LOCATION), len(satellites) + 1
    scratch = Remainder.zeros(size), Link.table(size, size), order.copy()
    return TruckRouter(trucks, order, np.zeros(len(model.sites)), *scratch)


def satellite_order(model: Model, routes: Routes, satellites: np.ndarray) -> list[int]:
    """List the satellites in the order of a plan's routes, and then the idle ones."""
    depots = model.vehicles["depot"][routes.vehicle_types]
    return list(dict.fromkeys([*depots.tolist(), *np.sort(satellites).tolist()]))


def in_satellite_order(model: Model, routes: Routes, satellites: np.ndarray) -> Routes:
    """Sort routes by the order of their satellites, which is how a plan carries that order."""
    depots = model.vehicles["depot"][routes.vehicle_types]
    return routes.take((depots[:, None] == satellites).argmax(axis=1).argsort(kind="stable"))


@inline
def _round_trip(model: Model, trucks: Trucks, satellite: int) -> float:
    return arc_distance(model, trucks.depot, satellite) + arc_distance(
        model, satellite, trucks.depot
    )


@inline
def direct_cost(model: Model, trucks: Trucks, satellite: int) -> float:
    """Return the cost of a truck that serves one satellite alone."""
    return trucks.fixed_cost + trucks.distance_cost * _round_trip(model, trucks, satellite)


@inline
def _send_full_trucks(model: Model, router: TruckRouter) -> tuple[float, int, int]:
    """Return the cost of full truckloads, the trucks left, and the number of remainders."""
    trucks, remainders, cost, count = router.trucks[0], router.remainders, 0.0, 0
    left = trucks.count
    for satellite in router.order:
        if router.loads[satellite] > 0:
            full = math.ceil(router.loads[satellite] / trucks.capacity) - 1
            cost, left = cost + full * direct_cost(model, trucks, satellite), left - full
            amount = min(router.loads[satellite] - full * trucks.capacity, trucks.capacity)
            remainders[count].satellite, remainders[count].amount = satellite, amount
            count += 1
    remainders[count].onward = 0.0
    for index in range(count - 1, -1, -1):
        remainders[index].onward = remainders[index].amount + remainders[index + 1].onward
    return cost, left, count


@inline
def _try_chains(
    model: Model, router: TruckRouter, start: int, before: int, count: int, most: int
) -> None:
    """Try every chain from a remainder on that leaves enough trucks for those that follow."""
    trucks = router.trucks[0]
    here, driven, used, room = int64(trucks.depot), 0.0, 1, trucks.capacity
    for end in range(start + 1, count + 1):
        remainder = router.remainders[end - 1]
        driven, here = (
            driven + arc_distance(model, here, remainder.satellite),
            int64(remainder.satellite),
        )
        if remainder.amount > room:
            driven += _round_trip(model, trucks, here)
            used, room = used + 1, room + trucks.capacity
        room -= remainder.amount
        distance = driven + arc_distance(model, here, trucks.depot)
        cost = used * trucks.fixed_cost + trucks.distance_cost * distance
        cost, link = cost + router.links[start, before].cost, router.links[end, before + used]
        if (
            router.remainders[end].onward <= (most - before - used) * trucks.capacity
            and cost < link.cost
        ):
            link.cost, link.start, link.trucks = cost, start, before


@compiled
def truck_cost(model: Model, router: TruckRouter) -> float:
    """Return the cost of the best cut into chains; infinite only if the trucks cannot cope."""
    direct, left, count = _send_full_trucks(model, router)
    for end in range(count + 1):
        for used in range(count + 1):
            router.links[end, used].cost = np.inf
    router.links[0, 0].cost = lowest = 0.0
    for start in range(count + 1):
        lowest = np.inf
        for used in range(start + 1):
            if router.links[start, used].cost < lowest:  # or fewer trucks do as well
                lowest = router.links[start, used].cost
                _try_chains(model, router, start, used, count, left)
    return direct + lowest


@inline
def _shuffle_part(order: np.ndarray, rng: np.ndarray) -> None:
    """Reverse a stretch, or move a satellite from one of its ends to the other."""
    one, other = below(rng, len(order)), below(rng, len(order))
    step, is_reversal = 1 if one < other else -1, uniform(rng) < 0.5
    while (other - one) * step > 0:
        partner = other if is_reversal else one + step
        order[one], order[partner] = order[partner], order[one]
        one, other = one + step, other - step * is_reversal


@compiled
def anneal_order(
    model: Model, router: TruckRouter, rng: np.ndarray, trials: int, temperature: float
) -> float:
    """Anneal the order, and return the cost that it ends at. Idle satellites drift along it."""
    cost = truck_cost(model, router)
    for _ in range(trials):
        for position, satellite in enumerate(router.order):
            router.backup[position] = satellite
        _shuffle_part(router.order, rng)
        found = truck_cost(model, router)
        if found <= cost - temperature * math.log(1.0 - uniform(rng)):
            cost = found
        else:
            for position, satellite in enumerate(router.backup):
                router.order[position] = satellite
    return cost


@entry
def optimise_order(model: Model, router: TruckRouter, rng: np.ndarray, trials: int) -> float:
    """Improve the order by descent, and leave its remainders and links to be read.

    Parameters
    ----------
    router
        Holds the satellites' loads and their first order.
    rng
        The random state, uint64 of shape (1,).
    trials
        How many changes are tried.

    Returns
    -------
    float
        The cost of the trucks.
    """
    anneal_order(model, router, rng, trials, 0.0)
    return truck_cost(model, router)
