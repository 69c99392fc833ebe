"""What it costs to bring the satellites their loads, with the satellites in a given order.

Each gets as many full trucks of its own as it can use. What is left goes in chains: a truck serves
satellites in turn until it is empty, and the next truck starts where it ran out. The best cut of
the order into chains, within the fleet, is a shortest path.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.routes import Routes
from .compiler.decorators import Record, compiled, entry, inline, int64
from .compiler.references import by_reference
from .model import LOCATION, Model, record
from .rng import below, uniform

TRUCKS = record(f8="capacity fixed_cost distance_cost", i8="depot count")
REST = record(f8="amount onward", i8="satellite")  # `onward` includes all that follow it
LINK = record(f8="cost", i8="start trucks")  # a chain, and the trucks used before it


@by_reference
class TruckRouter(NamedTuple):
    trucks: np.ndarray  # one record
    order: np.ndarray  # of all satellites
    loads: np.ndarray  # by location
    rests: np.ndarray  # what full trucks leave, in order
    links: np.ndarray  # by the number of rests served, and of trucks
    backup: np.ndarray  # scratch: the order before a change


def allocate_trunk(model: Model, trucks: np.ndarray, satellites: tuple[int, ...]) -> TruckRouter:
    order, size = np.array(satellites, LOCATION), len(satellites) + 1
    scratch = np.zeros(size, REST), np.zeros((size, size), LINK), order.copy()
    return TruckRouter(trucks, order, np.zeros(len(model.sites)), *scratch)


def order_of(model: Model, routes: Routes, satellites: np.ndarray) -> list[int]:
    """A plan lists its routes in the order of their satellites. The idle ones follow."""
    depots = model.vehicles["depot"][routes.vehicle_types]
    return list(dict.fromkeys([*depots.tolist(), *np.sort(satellites).tolist()]))


def in_order(model: Model, routes: Routes, satellites: np.ndarray) -> Routes:
    depots = model.vehicles["depot"][routes.vehicle_types]
    return routes.take((depots[:, None] == satellites).argmax(axis=1).argsort(kind="stable"))


@inline
def _round_trip(model: Model, trucks: Record, satellite: int) -> float:
    return model.distances[trucks.depot, satellite] + model.distances[satellite, trucks.depot]


@inline
def direct_cost(model: Model, trucks: Record, satellite: int) -> float:
    return trucks.fixed_cost + trucks.distance_cost * _round_trip(model, trucks, satellite)


@inline
def _send_full_trucks(model: Model, trunk: TruckRouter) -> tuple[float, int, int]:
    """Their cost, the trucks that are left, and the number of rests."""
    trucks, rests, cost, count = trunk.trucks[0], trunk.rests, 0.0, 0
    left = trucks.count
    for satellite in trunk.order:
        if trunk.loads[satellite] > 0:
            full = math.ceil(trunk.loads[satellite] / trucks.capacity) - 1
            cost, left = cost + full * direct_cost(model, trucks, satellite), left - full
            amount = min(trunk.loads[satellite] - full * trucks.capacity, trucks.capacity)
            rests[count].satellite, rests[count].amount = satellite, amount
            count += 1
    rests[count].onward = 0.0
    for index in range(count - 1, -1, -1):
        rests[index].onward = rests[index].amount + rests[index + 1].onward
    return cost, left, count


@inline
def _try_chains(
    model: Model, trunk: TruckRouter, start: int, before: int, count: int, most: int
) -> None:
    """Offer every chain from a rest on, if it leaves enough trucks for those that follow."""
    trucks, distances = trunk.trucks[0], model.distances
    here, driven, used, room = int64(trucks.depot), 0.0, 1, trucks.capacity
    for end in range(start + 1, count + 1):
        rest = trunk.rests[end - 1]
        driven, here = driven + distances[here, rest.satellite], int64(rest.satellite)
        if rest.amount > room:
            driven += _round_trip(model, trucks, here)
            used, room = used + 1, room + trucks.capacity
        room -= rest.amount
        distance = driven + distances[here, trucks.depot]
        cost = used * trucks.fixed_cost + trucks.distance_cost * distance
        cost, link = cost + trunk.links[start, before].cost, trunk.links[end, before + used]
        if trunk.rests[end].onward <= (most - before - used) * trucks.capacity and cost < link.cost:
            link.cost, link.start, link.trucks = cost, start, before


@compiled
def trunk_cost(model: Model, trunk: TruckRouter) -> float:
    """Infinite only if the trucks cannot carry the loads at all."""
    direct, left, count = _send_full_trucks(model, trunk)
    for end in range(count + 1):
        for used in range(count + 1):
            trunk.links[end, used].cost = np.inf
    trunk.links[0, 0].cost = lowest = 0.0
    for start in range(count + 1):
        lowest = np.inf
        for used in range(start + 1):
            if trunk.links[start, used].cost < lowest:  # or fewer trucks do as well
                lowest = trunk.links[start, used].cost
                _try_chains(model, trunk, start, used, count, left)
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
def reorder(
    model: Model, trunk: TruckRouter, rng: np.ndarray, trials: int, temperature: float
) -> float:
    """Anneal the order, and give the cost that it ends at. Idle satellites drift along it."""
    cost = trunk_cost(model, trunk)
    for _ in range(trials):
        for position, satellite in enumerate(trunk.order):
            trunk.backup[position] = satellite
        _shuffle_part(trunk.order, rng)
        found = trunk_cost(model, trunk)
        if found <= cost - temperature * math.log(1.0 - uniform(rng)):
            cost = found
        else:
            for position, satellite in enumerate(trunk.backup):
                trunk.order[position] = satellite
    return cost


@entry
def settle_order(model: Model, trunk: TruckRouter, rng: np.ndarray, trials: int) -> float:
    """Improve the order, and leave its rests and links to be read."""
    reorder(model, trunk, rng, trials, 0.0)
    return trunk_cost(model, trunk)
