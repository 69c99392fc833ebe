"""Charging adds detours to stations, and may leave a route with a battery deficit.

A solution holds customers only, and the model's arcs are as short and as fast as stations could
make them. So the cheap rules are a necessary test, and stations can only add a detour. A route that
no stations make feasible has a deficit, which violates the rule of the battery.

Every function does nothing if `charger` is None, and Numba then compiles none of what it calls.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import BATTERY
from ..compiler.decorators import compiled, inline, int64
from ..model import Model
from ..segments import Segment, penalised_cost, score, with_detour
from ..solution import Route, Solution, vehicle_of
from ..stations.charger import Charger
from ..stations.labelling import SCRATCH, Labeller, Step, depot_row, extend, meet
from ..stations.labels import BACKWARD, FORWARD, Detour
from ..stations.ssi import Inserter, insert_stations

NOBODY = NO_ROUTE = -1
REDUCIBLE_SHARE = 0.5  # of a detour: one more customer may bring a station onto the way


class Trial(NamedTuple):
    """A trial is a route, or `NO_ROUTE`, with one more customer, or `NOBODY`, before a position."""

    route: int
    position: int
    customer: int
    vehicle: int
    distance: float  # without stations


@compiled
def _labels_of_side(
    model: Model, solution: Solution, labeller: Labeller, trial: Trial, side: int
) -> int:
    """Return the row with the labels of one side of a trial. They are kept like segments."""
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
    """Write a trial out, and find its stations by sequential insertion."""
    path = inserter.paths[0]
    size = 0 if trial.route == NO_ROUTE else solution.routes[trial.route].size
    is_joined = trial.customer != NOBODY
    for position in range(1, size + 1):
        is_shifted = is_joined and position >= trial.position
        path[position + is_shifted] = solution.stops[trial.route, position]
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
    """Find a trial's stations by joining the labels of its head and its tail."""
    battery, head = labeller.batteries[trial.vehicle], depot_row(trial.vehicle)
    tail = head
    if trial.route != NO_ROUTE:
        head = _labels_of_side(model, solution, labeller, trial, FORWARD)
        tail = _labels_of_side(model, solution, labeller, trial, BACKWARD)
    if trial.customer != NOBODY:
        allowance = limit - labeller.labels[BACKWARD, tail, 0].detour
        step = Step(int64(FORWARD), head, trial.customer, int64(SCRATCH))
        extend(model, labeller, battery, step, allowance)
        head = SCRATCH
    return meet(model, labeller, battery, head, tail, limit)


@inline
def _find_stations(
    model: Model,
    solution: Solution,
    charger: Charger,
    labeller: Labeller | None,
    inserter: Inserter | None,
    trial: Trial,
    limit: float,
) -> Detour:
    """Ask the labeller or the inserter. Numba leaves out only an argument that is None."""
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
    """Return a trial's detour, with charging in its delay. At `limit`, it becomes infinite."""
    battery = charger.batteries[trial.vehicle]
    if trial.distance <= battery.range and not charger.has_shortcuts:
        return Detour(0.0, 0.0, 0.0)
    deficit, distance, delay = _find_stations(
        model, solution, charger, charger.labeller, charger.inserter, trial, limit
    )
    if distance < np.inf:
        delay += battery.charge_time * max(trial.distance + distance - battery.range, 0.0)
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
def _trial_cost(
    model: Model,
    solution: Solution,
    charger: Charger,
    trial: Trial,
    whole: Segment,
    allowance: float,
) -> float:
    """Return the penalised cost of a trial's stations; infinite if they cost `allowance`."""
    vehicle, penalties = model.vehicles[trial.vehicle], solution.penalties
    limit = allowance / vehicle.distance_cost if vehicle.distance_cost else np.inf
    detour = _detour(model, solution, charger, trial, limit)
    if detour.distance == np.inf:
        return np.inf
    bare = penalised_cost(model, penalties, score(vehicle, whole))
    full = score(vehicle, with_detour(whole, detour.distance, detour.delay))
    return penalised_cost(model, penalties, full) - bare + penalties[BATTERY] * detour.deficit


@inline
def detour_cost(model: Model, route: Route) -> float:
    """Return what a route's detours to stations cost."""
    return vehicle_of(model, route).distance_cost * route.detour


@inline
def _least_cost(model: Model, solution: Solution, route: Route) -> float:
    """Estimate the least penalised cost of a route's stations, whichever customer joins it."""
    cost = detour_cost(model, route)
    return solution.penalties[BATTERY] * route.deficit + (1 - REDUCIBLE_SHARE) * cost


@inline
def insertion_cost(
    model: Model,
    solution: Solution,
    charger: Charger | None,
    trial: Trial,
    whole: Segment,
    allowance: float,
) -> float:
    """Return the penalised cost of stations after an insertion; infinite from `allowance` on."""
    if charger is None:
        return 0.0
    least = 0.0
    if trial.route != NO_ROUTE:
        least = _least_cost(model, solution, solution.routes[trial.route])
    if least >= allowance:
        return np.inf
    return max(_trial_cost(model, solution, charger, trial, whole, allowance), least)
