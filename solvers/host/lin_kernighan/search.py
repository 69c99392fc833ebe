"""This module improves long routes by chained Lin-Kernighan: a double bridge, and then a descent.

It follows Applegate, Cook and Rohe, "Chained Lin-Kernighan for Large Traveling Salesman Problems",
whose kicks choose their arcs by random walks.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiler.decorators import compiled, entry, inline, int64
from ..edits import commit, confirm, splice, undo
from ..model import Model
from ..rng import below, uniform
from ..snapshot import Snapshot, save_if_best
from ..solution import Solution, vehicle_of
from .chains import descend
from .tour import (
    NUM_CANDIDATES,
    Tour,
    activate,
    length,
    position_of,
    read_route,
    reverse,
    roll_back,
    write_route,
)

KICK_WALK = 25  # steps from a kick's centre to each of its arcs
# A few kicks in a row lie close together, so that their distances stay in the processor's cache.
NEAR_KICKS, CENTRE_WALK = 8, 10


class KickSettings(NamedTuple):
    """These settings hold for one call of `reorder_routes`."""

    kicks: int  # in all, if every customer is on a route that is searched
    temperature: float  # at which a kick's result is accepted, in the problem's units of cost
    shortest: int  # the customers of the shortest route to search


@inline
def _walk(tour: Tour, node: int, rng: np.ndarray, steps: int) -> int:
    """Return the end of a random walk from candidate to candidate."""
    for _ in range(steps):
        node = tour.candidates[node, below(rng, NUM_CANDIDATES)].node
    return node


@inline
def _leg(model: Model, tour: Tour, origin: int, destination: int) -> float:
    """Return the length of the arc between the nodes at two positions."""
    return length(model, tour, tour.order[origin], tour.order[destination])


@compiled
def _kick(model: Model, tour: Tour, node: int, rng: np.ndarray) -> float:
    """Make a double bridge on four arcs near a node, and return the distance that it adds."""
    cuts = tour.chain[:4]
    for count in range(4):
        cut = position_of(tour, _walk(tour, node, rng, KICK_WALK)) - below(rng, 2)
        cut = min(max(cut, 0), tour.totals[0].size - 2)
        while count and cuts[count - 1] > cut:
            cuts[count] = cuts[count - 1]
            count -= 1
        cuts[count] = cut
    a, b, c, d = cuts[0], cuts[1], cuts[2], cuts[3]
    if not a < b < c < d:
        return 0.0
    added = _leg(model, tour, a, c + 1) + _leg(model, tour, d, b + 1)
    added += _leg(model, tour, c, a + 1) + _leg(model, tour, b, d + 1)
    for cut in cuts:
        added -= _leg(model, tour, cut, cut + 1)
        activate(tour, tour.order[cut])
        activate(tour, tour.order[cut + 1])
    for first, last in ((a + 1, b), (b + 1, c), (c + 1, d), (a + 1, d)):
        reverse(tour, first, last)
    return added


@compiled
def _search(model: Model, tour: Tour, kicks: int, temperature: float, rng: np.ndarray) -> None:
    """Descend from every node, and then anneal by kicks. `temperature` is a distance."""
    totals, node = tour.totals[0], int64(0)
    for start in range(totals.size):
        activate(tour, start)
        descend(model, tour)
        totals.num_logged = 0
    for kick in range(kicks):
        node = _walk(tour, node, rng, CENTRE_WALK) if kick % NEAR_KICKS else below(rng, totals.size)
        change = _kick(model, tour, node, rng) - descend(model, tour)
        if change > -temperature * math.log(1.0 - uniform(rng)):
            roll_back(tour, 0)
        totals.num_logged = 0


@entry
def reorder_routes(
    model: Model, solution: Solution, tour: Tour, settings: KickSettings, best: Snapshot
) -> None:
    """Reorder the stops of each long route by its distances alone.

    Parameters
    ----------
    solution
        A complete plan without reloads, which is changed in place and committed. A route keeps its
        order if the new one would violate another rule.
    tour
        Scratch.
    best
        Receives the plan if it is feasible and cheaper than the one that it holds.
    """
    for index in range(solution.totals[0].num_routes):
        route = solution.routes[index]
        rate, violated = vehicle_of(model, route).distance_cost, route.violated
        if route.size < settings.shortest or not rate:
            continue
        read_route(model, solution, index, tour)
        kicks = settings.kicks * route.size // solution.totals[0].num_customers
        _search(model, tour, kicks, settings.temperature / rate, solution.rng)
        write_route(solution, index, tour)
        splice(model, solution, index, 1, route.size + 1, solution.incoming[: route.size])
        if confirm(model, solution, np.inf) and not route.violated & ~violated:
            commit(solution)
        else:
            undo(solution)
    save_if_best(model, solution, best)
