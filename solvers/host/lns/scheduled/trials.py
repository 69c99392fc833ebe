"""This module writes a route out with one more request, and prices or makes that insertion."""

from typing import NamedTuple

import numpy as np

from .....instances.penalties import DISTANCE, TIME
from ...compiler.decorators import compiled, inline
from ...edits import splice
from ...model import Model
from ...rng import uniform
from ...rules import hooks
from ...scheduling.commitments import first_reload
from ...scheduling.evaluation import evaluate, total_cost
from ...scheduling.gaps import find_gaps
from ...scheduling.scheduler import NO_RELOAD, Choice, Scheduler, time_cost
from ...segments import excess
from ...solution import Solution, path_of
from .pricing import Travel

BEST, ON_TRIAL = range(2)  # the scheduler's choices


class Candidate(NamedTuple):
    """A candidate is an insertion whose cost by the gaps is below the best so far."""

    cost: float
    route: int
    customer: int  # the first stop of the request
    position: int  # these four are those of a `Choice`
    partner_position: int
    reload: int
    is_reload_first: bool
    added: Travel


@inline
def update_gaps(model: Model, solution: Solution, scheduler: Scheduler, index: int) -> None:
    """Work out a route's gaps, unless they are up to date."""
    route = solution.routes[index]
    if not route.has_gaps:
        find_gaps(model, scheduler, index, route.vehicle, path_of(solution, index))
        route.has_gaps = True


@inline
def _put(scheduler: Scheduler, count: int, location: int, is_wanted: bool) -> int:
    """Write a location after `count` others if it is wanted, and return their new number."""
    scheduler.path[count] = location
    return count + is_wanted


@compiled
def _write_path(scheduler: Scheduler, old: np.ndarray, customer: int, choice: Choice) -> int:
    """Write a path with one more request to the scheduler, and return its length."""
    count, has_reload = 0, choice.reload != NO_RELOAD
    for position, stop in enumerate(old):
        if position == choice.position:
            count = _put(scheduler, count, choice.reload, has_reload & choice.is_reload_first)
            count = _put(scheduler, count, customer, True)
        if position and position == choice.partner_position:
            count = _put(scheduler, count, scheduler.orders[customer].partner, True)
        if position == choice.position:
            count = _put(scheduler, count, choice.reload, has_reload & (not choice.is_reload_first))
        count = _put(scheduler, count, stop, True)
    return count


@compiled
def path_cost(
    model: Model,
    solution: Solution,
    scheduler: Scheduler,
    vehicle_type: int,
    length: int,
    least_space: float,
) -> float:
    """Return the penalised cost of the scheduler's path, and what it adds to the longest route."""
    path = scheduler.path[:length]
    found = evaluate(model, scheduler, vehicle_type, path)
    cost = total_cost(model, solution.penalties, found)
    cost += hooks.joint_cost_of_duration(solution, scheduler, found.duration)
    return cost + hooks.path_penalty(model, solution, vehicle_type, path, least_space)


@inline
def _length_cost(
    model: Model, solution: Solution, scheduler: Scheduler, candidate: Candidate
) -> float:
    """Bound from below what a candidate costs by the route's duration, and by its limits."""
    route, summary = solution.routes[candidate.route], scheduler.summaries[candidate.route]
    vehicle, driver = model.vehicles[route.vehicle], scheduler.drivers[route.vehicle]
    busy = summary.busy + candidate.added.duration + model.sites[candidate.customer].service
    old = route.duration - driver.elapsed
    new = max(old, busy)
    cost = time_cost(driver, new) - time_cost(driver, old)
    cost += hooks.joint_cost_of_duration(solution, scheduler, new + driver.elapsed)
    late = excess(new, vehicle.max_duration) - excess(old, vehicle.max_duration)
    late += excess(summary.driving + candidate.added.duration, driver.max_driving_time)
    late -= excess(summary.driving, driver.max_driving_time)
    far = excess(summary.distance + candidate.added.distance, vehicle.max_distance)
    far -= excess(summary.distance, vehicle.max_distance)
    return cost + solution.penalties[TIME] * late + solution.penalties[DISTANCE] * far


@compiled
def consider(
    model: Model, solution: Solution, scheduler: Scheduler, candidate: Candidate, best: float
) -> float:
    """Make a candidate the best choice if its true cost is below `best`, and return the lower."""
    cost = candidate.cost
    route = solution.routes[candidate.route]
    trial = scheduler.choices[ON_TRIAL]
    trial.position, trial.partner_position, trial.reload, trial.is_reload_first = candidate[3:7]
    is_new_trip = candidate.reload != NO_RELOAD
    if not scheduler.has_exact_gaps or (is_new_trip and candidate.partner_position):
        if cost + _length_cost(model, solution, scheduler, candidate) >= best:
            return best
        old = path_of(solution, candidate.route)
        length = _write_path(scheduler, old, candidate.customer, trial)
        space = 0.0 if is_new_trip else route.space_violation
        cost = path_cost(model, solution, scheduler, route.vehicle, length, space)
        cost -= route.penalised_cost
    if cost >= best or uniform(solution.rng) <= solution.sisr.blink_rate:
        return best
    scheduler.choices[BEST] = trial
    return cost


@compiled
def new_route_cost(
    model: Model, solution: Solution, scheduler: Scheduler, customer: int, vehicle_type: int
) -> float:
    """Return the penalised cost of a new route for one request."""
    depot, partner = model.vehicles[vehicle_type].depot, scheduler.orders[customer].partner
    reload = first_reload(model, scheduler, vehicle_type, customer)
    count = _put(scheduler, _put(scheduler, 0, depot, True), reload, reload != NO_RELOAD)
    count = _put(scheduler, count, customer, True)
    count = _put(scheduler, _put(scheduler, count, partner, partner >= 0), depot, True)
    return path_cost(model, solution, scheduler, vehicle_type, count, 0.0)


@compiled
def insert_request(
    model: Model, solution: Solution, scheduler: Scheduler | None, index: int, customer: int
) -> None:
    """Insert a request into a route as the best choice says, or as all there is of an empty one."""
    if scheduler is None:
        return
    choice, old = scheduler.choices[BEST], path_of(solution, index)
    if not solution.routes[index].size:
        choice.position, choice.is_reload_first = 1, True
        choice.reload = first_reload(model, scheduler, solution.routes[index].vehicle, customer)
        choice.partner_position = scheduler.orders[customer].partner >= 0
    added = _write_path(scheduler, old, customer, choice) - len(old)
    start, end = choice.position, max(choice.position, choice.partner_position)
    splice(model, solution, index, start, end, scheduler.path[start : end + added])
