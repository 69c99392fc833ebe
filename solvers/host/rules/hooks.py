"""The hooks are the only way in which the search asks the whole-route rules anything.

A new rule gets a module beside this one, and a line in each hook that concerns it. Hooks named
`add_...` take the penalised cost so far, and return it with the rules' terms added.

A cheap rule is switched by a flag of the model. A costly one takes its state as an argument, and
Numba compiles none of it if that is None.
"""

from typing import NamedTuple

import numpy as np

from ....instances.penalties import BATTERY, LOAD, SKILLS, SPACE, STOPS
from ..compiler.decorators import compiled, expanded, inline, int64
from ..model import Model
from ..packing.loader import Loader
from ..scheduling.scheduler import Scheduler
from ..segments import Segment
from ..solution import Route, Solution, customers_of, is_scheduled
from . import (
    capacities,
    charging,
    first_echelon,
    loading,
    longest_route,
    skills,
    soft_windows,
    trip_loading,
)


class RuleScore(NamedTuple):
    """A rule score is what the whole-route rules add to a route's score."""

    cost: float
    penalty: float
    reducible_cost: float  # the part that one more customer might take away
    violated: int  # a bit for each penalty


class SplitState(NamedTuple):
    """The split state is what the rules sum up as Split extends a route, customer by customer."""

    linehaul_volume: float
    backhaul_volume: float


# Keeping routes up to date


@inline
def on_route_changed(model: Model, solution: Solution, index: int) -> None:
    """Update the rules' fields of a route whose stops or vehicle type have changed."""
    route = solution.routes[index]
    if model.is_soft:
        depot = solution.stops[index, 0]
        route.window_cost = soft_windows.route_cost(model, depot, customers_of(solution, index))
    if model.has_dimensions:
        customers = customers_of(solution, index)
        route.extra_excess_load = capacities.excess_load(model, route.vehicle, customers)
    if model.has_skills:
        customers = customers_of(solution, index)
        route.skill_violation = skills.violation(model, route.vehicle, customers)
    if is_scheduled(solution.scheduler):
        trip_loading.update_route(
            model, solution, solution.loader, solution.scheduler, index, False
        )
    else:
        loading.look_up_loads(model, solution, solution.loader, index)
    charging.choose_stations(model, solution, solution.charger, index)


@inline
def route_score(model: Model, solution: Solution, route: Route) -> RuleScore:
    """Weigh the rules' fields of a route by the current penalties."""
    penalties = solution.penalties
    penalty = penalties[SPACE] * route.space_violation + penalties[BATTERY] * route.deficit
    penalty += penalties[LOAD] * route.extra_excess_load + penalties[SKILLS] * route.skill_violation
    penalty += penalties[STOPS] * route.excess_stops
    violated = (route.space_violation > 0) << SPACE | (route.deficit > 0) << BATTERY
    violated |= (route.excess_stops > 0) << STOPS
    violated |= (route.extra_excess_load > 0) << LOAD | (route.skill_violation > 0) << SKILLS
    reducible = charging.REDUCIBLE_SHARE * charging.detour_cost(model, route)
    if model.early_cost > 0:  # one more stop makes the later ones less early
        reducible += route.window_cost
    return RuleScore(route.window_cost, penalty, reducible, violated)


# Steps of the search


@expanded
def on_step(solution: Solution) -> None:
    """Let the rules draw anew what they will assume during the next step."""
    loading.redraw_assumptions(solution, solution.loader)


@expanded
def wants_reversal(model: Model, solution: Solution) -> bool:
    """Draw whether to reverse a ruined route, because a rule may then be easier to keep."""
    return loading.wants_reversal(model, solution, solution.loader)


@expanded
def on_plan_changed(model: Model, solution: Solution) -> None:
    """Update the costs that depend on all routes together, once a step's edits are complete."""
    first_echelon.update_cost(model, solution, solution.truck_router)
    longest_route.update_cost(solution, solution.scheduler)


@expanded
def improve_plan(model: Model, solution: Solution, temperature: float, is_new: bool) -> None:
    """Let the rules improve their own part of the plan, at length if it `is_new`, with no undo."""
    first_echelon.reroute(model, solution, solution.truck_router, temperature, is_new)


@inline
def check_next_assumption(model: Model, solution: Solution) -> int:
    """Evaluate the touched route least likely to be feasible, and return its index, or else -1."""
    index = loading.fullest_route(solution, solution.loader)
    if index >= 0 and is_scheduled(solution.scheduler):
        trip_loading.update_route(model, solution, solution.loader, solution.scheduler, index, True)
    elif index >= 0:
        loading.pack_route(model, solution, solution.loader, index)
    return index


# Insertions


@inline
def insertion_bound(model: Model, solution: Solution, route: Route, customer: int) -> float:
    """Bound from below, in constant time, what the rules add if a customer joins a route."""
    bound = loading.insertion_bound(model, solution, solution.loader, route, customer)
    if model.has_skills and model.cannot_serve[route.vehicle, customer]:
        bound += solution.penalties[SKILLS]
    return bound


@inline
def add_route_insertion_costs(
    model: Model, solution: Solution, index: int, customer: int, cost: float
) -> float:
    """Add what a customer costs in a route wherever it goes, before the positions are scanned."""
    if model.has_dimensions:
        cost += capacities.insertion_bound(model, solution, index, customer)
    if model.has_skills and model.cannot_serve[solution.routes[index].vehicle, customer]:
        cost += solution.penalties[SKILLS]
    return cost


@expanded
def plain_insertion_cost(
    model: Model, solution: Solution, index: int, position: int, customer: int
) -> float:
    """Return what the rules add for one position, in a problem that takes the plain fast path."""
    return loading.insertion_cost(model, solution, solution.loader, index, position, customer)


@inline
def kept_penalty(solution: Solution, route: Route) -> float:
    """Return a route's penalty under the rules that `add_insertion_costs` counts by increase."""
    penalties = solution.penalties
    return penalties[SPACE] * route.space_violation + penalties[SKILLS] * route.skill_violation


@compiled
def _cost_of_trial_route(
    model: Model, solution: Solution, index: int, position: int, customer: int
) -> float:
    """Write a route out with one more customer, and evaluate the rules that must walk along it."""
    others = customers_of(solution, index)
    for offset, other in enumerate(others):
        solution.trial[offset + (offset + 1 >= position)] = other
    solution.trial[position - 1] = customer
    customers = solution.trial[: len(others) + 1]
    excess = capacities.excess_load(model, solution.routes[index].vehicle, customers)
    depot = solution.stops[index, 0]
    cost = soft_windows.route_cost(model, depot, customers) if model.is_soft else 0.0
    return cost + solution.penalties[LOAD] * excess


@inline
def add_insertion_costs(
    model: Model,
    solution: Solution,
    index: int,
    position: int,
    customer: int,
    whole: Segment,
    cost: float,
    limit: float,
) -> float:
    """Add the rules' terms for an insertion that makes the route `whole`, cheapest rule first.

    The result is exact only below `limit`.
    """
    vehicle_type = int64(solution.routes[index].vehicle)
    if model.has_skills and model.cannot_serve[vehicle_type, customer]:
        cost += solution.penalties[SKILLS]
    if (model.is_soft or model.has_dimensions) and cost < limit:
        cost += _cost_of_trial_route(model, solution, index, position, customer)
    if cost < limit:
        cost += loading.insertion_cost(model, solution, solution.loader, index, position, customer)
    trial = charging.Trial(index, position, customer, vehicle_type, whole.distance)
    return cost + charging.insertion_cost(
        model, solution, solution.charger, trial, whole, limit - cost
    )


@inline
def new_route_cost(
    model: Model, solution: Solution, customer: int, vehicle_type: int, whole: Segment
) -> float:
    """Return what the rules add to a new route of one customer, whose segment is `whole`."""
    depot, customers = model.vehicles[vehicle_type].depot, solution.trial[:1]
    customers[0] = customer
    cost = soft_windows.route_cost(model, depot, customers) if model.is_soft else 0.0
    if model.has_dimensions:
        cost += solution.penalties[LOAD] * capacities.excess_load(model, vehicle_type, customers)
    if model.has_skills and model.cannot_serve[vehicle_type, customer]:
        cost += solution.penalties[SKILLS]
    cost += loading.new_route_cost(model, solution, solution.loader, vehicle_type, customer)
    trial = charging.Trial(
        int64(charging.NO_ROUTE), int64(1), customer, vehicle_type, whole.distance
    )
    cost += charging.insertion_cost(model, solution, solution.charger, trial, whole, np.inf)
    return cost + first_echelon.opening_cost(model, solution, solution.truck_router, depot)


@expanded
def allows(
    model: Model, solution: Solution, customer: int, index: int, position: int, gain: float
) -> bool:
    """Return whether an optional customer's insertion adds less than `gain` to the joint cost."""
    router = solution.truck_router
    return first_echelon.can_supply(model, solution, router, customer, index, position, gain)


# Changes to scheduled routes


@inline
def path_penalty(
    model: Model, solution: Solution, vehicle_type: int, path: np.ndarray, least_space: float
) -> float:
    """Return a path's penalty under the rules that the scheduler leaves to the hooks.

    `least_space` is a violation of the cargo space that the path is known to have.
    """
    loads = trip_loading.judge_loads(model, solution, solution.loader, vehicle_type, path, False)
    lacking = skills.violation(model, vehicle_type, path) if model.has_skills else 0.0
    penalties = solution.penalties
    return penalties[SPACE] * max(loads.violation, least_space) + penalties[SKILLS] * lacking


@inline
def skill_penalty(model: Model, solution: Solution, vehicle_type: int, customer: int) -> float:
    """Return the penalty if a vehicle type cannot serve a customer, and otherwise 0."""
    is_unable = model.has_skills and model.cannot_serve[vehicle_type, customer]
    return solution.penalties[SKILLS] if is_unable else 0.0


@inline
def joint_cost_of_duration(solution: Solution, scheduler: Scheduler, duration: float) -> float:
    """Return by how much the cost of all routes together rises if one of them takes `duration`."""
    return longest_route.added_cost(solution, scheduler, duration)


# Moves of the local search, and Split


@expanded
def cost_outside_moves(model: Model, route: Route) -> float:
    """Return the part of a route's cost that the evaluation of a move leaves out."""
    return charging.detour_cost(model, route)


@inline
def add_move_bounds(
    model: Model,
    solution: Solution,
    index: int,
    start: int,
    end: int,
    coming: np.ndarray,
    cost: float,
) -> float:
    """Add a bound from below for a route once `coming` replaces its stops `start` up to `end`."""
    route, leaving = solution.routes[index], solution.stops[index][start:end]
    if model.has_dimensions:
        own = customers_of(solution, index)
        excess = capacities.least_excess_load(model, route.vehicle, own, start - 1, end - 1, coming)
        cost += solution.penalties[LOAD] * excess
    if model.has_skills:
        kept = route.skill_violation - skills.violation(model, route.vehicle, leaving)
        cost += solution.penalties[SKILLS] * (kept + skills.violation(model, route.vehicle, coming))
    return cost + loading.move_bound(model, solution, solution.loader, route, leaving, coming)


@inline
def extend_split_state(
    model: Model, loader: Loader | None, state: SplitState, customer: int
) -> SplitState:
    """Add one customer to the state of a route that Split is building."""
    volume = loading.volume_of(loader, customer)
    if model.sites[customer].is_backhaul:
        return SplitState(state.linehaul_volume, state.backhaul_volume + volume)
    return SplitState(state.linehaul_volume + volume, state.backhaul_volume)


@inline
def split_cost(
    model: Model,
    loader: Loader | None,
    penalties: np.ndarray,
    vehicle_type: int,
    state: SplitState,
    customers: np.ndarray,
) -> tuple[float, float]:
    """Return the rules' penalty for a route of Split, and its worst excess as a share of a limit.

    Soft windows, packing and stations are left to the local search.
    """
    share = loading.volume_violation(loader, vehicle_type, state.linehaul_volume)
    share += loading.volume_violation(loader, vehicle_type, state.backhaul_volume)
    excess = capacities.excess_load(model, vehicle_type, customers) if model.has_dimensions else 0.0
    penalty = penalties[SPACE] * share + penalties[LOAD] * excess
    if model.has_skills:
        penalty += penalties[SKILLS] * skills.violation(model, vehicle_type, customers)
    for limit in model.limits[:, vehicle_type]:
        share = max(share, excess / limit)
    return penalty, share
