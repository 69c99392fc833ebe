"""Charging as a rule of the search.

A draft holds customers only, and the model's arcs are as short and as fast as stations could make
them. So the cheap rules are a necessary test, and stations can only add a detour. A route that no
stations make feasible has a deficit, which breaks the rule of the battery.

Every function does nothing if `charger` is None, and Numba then compiles none of what it calls.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import BATTERY
from ..compiler.decorators import Record, compiled, inline, int64
from ..compiler.references import by_reference
from ..model import Model
from ..segments import Segment, price, score, stretch
from ..solution import Solution, vehicle_of
from ..stations.labelling import SCRATCH, Labeller, Step, depot_row, extend, meet
from ..stations.labels import BACKWARD, FORWARD, Detour
from ..stations.ssi import Inserter, insert_stations

NOBODY = NO_ROUTE = -1
CURABLE_SHARE = 0.5  # of a detour: one more customer may bring a station onto the way


@by_reference
class Charger(NamedTuple):
    """It has either a labeller or an inserter."""

    batteries: np.ndarray  # by vehicle type
    has_shortcuts: bool
    labeller: Labeller | None
    inserter: Inserter | None


class Trial(NamedTuple):
    """A route, or `NO_ROUTE`, with one more customer before a position, or with `NOBODY`."""

    route: int
    position: int
    customer: int
    vehicle: int
    distance: float  # without stations


@compiled
def _front(model: Model, solution: Solution, labeller: Labeller, trial: Trial, side: int) -> int:
    """The row with the labels of one side of a trial's route. They are kept like its summaries."""
    route, stops = solution.routes[trial.route], solution.stops[trial.route]
    if side == FORWARD:
        depot, stride, wanted, known = 0, 1, trial.position - 1, route.labelled_heads
        route.labelled_heads = max(known, wanted)
    else:
        depot, stride, known = route.size + 1, -1, route.labelled_tails
        wanted = depot - trial.position
        route.labelled_tails = max(known, wanted)
    start, battery = min(known, wanted), labeller.batteries[trial.vehicle]
    row = int64(stops[depot + stride * start]) if start else depot_row(trial.vehicle)
    for count in range(start + 1, wanted + 1):
        stop = int64(stops[depot + stride * count])
        extend(model, labeller, battery, Step(side, row, stop, stop), np.inf)
        row = stop
    return row


@inline
def _insert(
    model: Model, solution: Solution, charger: Charger, inserter: Inserter, trial: Trial
) -> Detour:
    path, size = (
        inserter.paths[0],
        0 if trial.route == NO_ROUTE else solution.routes[trial.route].size,
    )
    is_joined = trial.customer != NOBODY
    for position in range(1, size + 1):
        path[position + (is_joined and position >= trial.position)] = solution.stops[
            trial.route, position
        ]
    if is_joined:
        path[trial.position] = trial.customer
    end = size + is_joined + 1
    path[0] = path[end] = model.vehicles[trial.vehicle].depot
    return insert_stations(
        model, inserter, charger.batteries[trial.vehicle], trial.vehicle, end + 1
    )


@inline
def _label(
    model: Model, solution: Solution, labeller: Labeller, trial: Trial, limit: float
) -> Detour:
    battery, head = labeller.batteries[trial.vehicle], depot_row(trial.vehicle)
    tail = head
    if trial.route != NO_ROUTE:
        head = _front(model, solution, labeller, trial, FORWARD)
        tail = _front(model, solution, labeller, trial, BACKWARD)
    if trial.customer != NOBODY:
        room = limit - labeller.labels[BACKWARD, tail, 0].detour
        extend(
            model,
            labeller,
            battery,
            Step(int64(FORWARD), head, trial.customer, int64(SCRATCH)),
            room,
        )
        head = SCRATCH
    return meet(model, labeller, battery, head, tail, limit)


@inline
def _ask(
    model: Model,
    solution: Solution,
    charger: Charger,
    labeller: Labeller | None,
    inserter: Inserter | None,
    trial: Trial,
    limit: float,
) -> Detour:
    """The two come as arguments, because only then does Numba leave out the one that is None."""
    found = Detour(np.inf, np.inf, 0.0)
    if labeller is not None:
        found = _label(model, solution, labeller, trial, limit)
    if inserter is not None:
        found = _insert(model, solution, charger, inserter, trial)
    return found


@compiled
def _detour(
    model: Model, solution: Solution, charger: Charger, trial: Trial, limit: float
) -> Detour:
    """Its distance is infinite if it would reach `limit`. Its delay counts charging too."""
    battery = charger.batteries[trial.vehicle]
    if trial.distance <= battery.range and not charger.has_shortcuts:
        return Detour(0.0, 0.0, 0.0)
    deficit, distance, delay = _ask(
        model, solution, charger, charger.labeller, charger.inserter, trial, limit
    )
    if distance < np.inf:
        delay += battery.pace * max(trial.distance + distance - battery.range, 0.0)
    return Detour(deficit, distance, delay)


@compiled
def choose_stations(model: Model, solution: Solution, charger: Charger | None, index: int) -> None:
    """Find what stations add to a changed route."""
    if charger is None:
        return
    route = solution.routes[index]
    position = min(route.labelled_heads, route.size) + 1
    trial = Trial(
        index, position, int64(NOBODY), int64(route.vehicle), route.distance * (route.size > 0)
    )
    route.deficit, route.detour, route.delay = _detour(model, solution, charger, trial, np.inf)


@compiled
def _toll(
    model: Model, solution: Solution, charger: Charger, trial: Trial, whole: Segment, room: float
) -> float:
    """What stations add to the price of a trial; infinite if their cost alone reaches `room`."""
    vehicle, penalties = model.vehicles[trial.vehicle], solution.penalties
    limit = room / vehicle.distance_cost if vehicle.distance_cost else np.inf
    detour = _detour(model, solution, charger, trial, limit)
    if detour.distance == np.inf:
        return np.inf
    bare = price(model, penalties, score(model, vehicle, whole))
    full = score(model, vehicle, stretch(whole, detour.distance, detour.delay))
    return price(model, penalties, full) - bare + penalties[BATTERY] * detour.deficit


@inline
def detour_cost(model: Model, route: Record) -> float:
    return vehicle_of(model, route).distance_cost * route.detour


@inline
def least_toll(model: Model, solution: Solution, route: Record) -> float:
    """What stations are taken to add to a route's price, whichever customer joins it."""
    cost = detour_cost(model, route)
    return solution.penalties[BATTERY] * route.deficit + (1 - CURABLE_SHARE) * cost


@inline
def toll(
    model: Model,
    solution: Solution,
    charger: Charger | None,
    trial: Trial,
    whole: Segment,
    room: float,
) -> float:
    """What stations add to the price of an insertion, or infinity if that would reach `room`."""
    if charger is None:
        return 0.0
    least = (
        0.0
        if trial.route == NO_ROUTE
        else least_toll(model, solution, solution.routes[trial.route])
    )
    if least >= room:
        return np.inf
    return max(_toll(model, solution, charger, trial, whole, room), least)
