"""This module checks and prices a route under the commitments of a day that is planned anew."""

from collections.abc import Iterator
from itertools import pairwise

from ..messages import label
from ..problem import Problem
from .itinerary import trips_of
from .route_rules import Violation


def check_commitments(problem: Problem, vehicle_type: int, stops: list[int]) -> Iterator[Violation]:
    """Yield a violation for each stop on the wrong trip, and each locked one out of its order."""
    if not (commitments := problem._commitments):
        return
    ranks = commitments.ranks
    for first, second in pairwise(stop for stop in stops if stop in ranks):
        if ranks[first] > ranks[second]:
            pair = f"{label(problem, first)} before {label(problem, second)}"
            yield Violation("order", f"serves {pair}, against their locked order")
    if outing := commitments.outings.get(vehicle_type):
        first_trip = trips_of(problem, stops)[0][1]
        for stop in first_trip:
            if outing.must_reload or stop in commitments.at_depot:
                yield Violation("order", f"serves {label(problem, stop)} with no depot before it")
        for stop in sorted(commitments.on_first_trip.intersection(stops).difference(first_trip)):
            yield Violation("order", f"reloads with the shipment for {label(problem, stop)}")


def commitment_cost(problem: Problem, vehicle_type: int, stops: list[int]) -> float:
    """Return what a route costs for the orders that it takes over, and for its vehicle's outing."""
    if not (commitments := problem._commitments):
        return 0.0
    moves = sum(commitments.drivers.get(stop, vehicle_type) != vehicle_type for stop in stops)
    cost = commitments.move_cost * moves
    if outing := commitments.outings.get(vehicle_type):
        cost += outing.cost_offset + outing.reload_cost * (len(trips_of(problem, stops)) - 1)
    return cost


def time_already_out(problem: Problem, vehicle_type: int) -> float:
    """Return for how long a vehicle has been out before its route starts."""
    outing = problem._commitments and problem._commitments.outings.get(vehicle_type)
    return outing.elapsed if outing else 0.0
