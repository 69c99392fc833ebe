"""This module holds the public kernels that score routes and plans."""

from functools import partial, reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..model import Model
from ..prefixes import COST, LENGTH, PRIORITY, RULES, USUAL_RULES, Terms, add, weighted_violations
from ..route_cost import follow_route, measure_route
from ..row_fitness import measure_plan
from ..rows import parse_route, row_data
from .arguments import as_array, as_penalties, as_vehicle_types, check_model, over_rows


class RouteScores(NamedTuple):
    """Route scores are what `route_cost` returns. Each array has an entry for each route.

    Attributes
    ----------
    cost
        The costs of the vehicle, its distance, its time and soft windows, without penalties.
    distance
        In the problem's unit. As in `check`, a forbidden arc is a violation and has no length.
    feasible
        Whether every violation is 0. Items count only by their area or volume.
    violations
        How far each rule is broken, in a dictionary by the names of `Violation.rule`. It always has
        "arc", "battery", "capacity", "distance", "duration", "fleet", "loading", "order", "skills",
        "time window", "vehicle" and "visits". It has "driving time", "group", "shift", "shipment"
        and "stops" if the problem's rules can give them.
    """

    cost: Array
    distance: Array
    feasible: Array
    violations: dict[str, Array]


class PlanScores(NamedTuple):
    """Plan scores are what `fitness` returns. Each array has an entry for each plan.

    Attributes
    ----------
    cost, distance, feasible, violations
        As in `RouteScores`, for all routes together. The cost includes the prizes of the optional
        customers that are left out, and the cost of the longest route.
    penalised
        The cost plus each violation times its penalty. A priority that is left out adds so much
        that plans rank by it first, and float32 may then lose their difference in cost.
    """

    cost: Array
    distance: Array
    feasible: Array
    violations: dict[str, Array]
    penalised: Array


def route_cost(
    model: Model, routes: ArrayLike, vehicle_type: ArrayLike | None = None
) -> RouteScores:
    """Score many separate routes under every rule.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`.
    routes
        Integers of shape (routes, stops), or one route: customers and stations in order, padded at
        the end with the depot or -1. A route may start with its depot. Any other entry, and a
        repeated customer, counts under "visits".
    vehicle_type
        An index in `problem.vehicle_types`, or one for each route. Default: the first type at the
        depot that a route starts with, or else type 0.

    Returns
    -------
    RouteScores
        Arrays of shape (routes,). An empty route costs 0.

    Raises
    ------
    InputError
        If an argument has the wrong shape or type.
    """
    check_model(model)
    routes = as_array(routes, "routes", "integers", "routes, stops", is_single=True)
    return _route_cost(model, routes, as_vehicle_types(model, vehicle_type, routes.shape[:-1]))


def fitness(
    model: Model, plans: ArrayLike, penalties: dict[str, ArrayLike] | None = None
) -> PlanScores:
    """Score many whole plans under every rule, and add penalties for their violations.

    Parameters
    ----------
    model
        From `jaxvrp.to_device`.
    plans
        Integers of shape (plans, entries), or one row: locations with the depot between routes,
        padded at the end with the depot or -1.
    penalties
        The cost of one unit of a violation, by the rule's name. The rules that are left out get
        penalties from the problem's scale, so high that a violation seldom pays.

    Returns
    -------
    PlanScores
        Arrays of shape (plans,).

    Raises
    ------
    InputError
        If an argument has the wrong shape or type, or a penalty is negative, not finite or for no
        known rule.
    """
    check_model(model)
    plans = as_array(plans, "plans", "integers", "plans, entries", is_single=True)
    return _fitness(model, plans, row_data(model).penalties | as_penalties(penalties))


def score_route(model: Model, row: Array, vehicle_type: Array | None) -> RouteScores:
    """Compute `route_cost` for one route."""
    vehicle, locations, faults = parse_route(model, row, vehicle_type)
    terms = measure_route(model, vehicle, locations, follow_route(model, vehicle, locations))
    return _report(add(terms, faults))


def score_plan(model: Model, row: Array, penalties: dict[str, Array]) -> PlanScores:
    """Compute `fitness` for one plan."""
    terms = measure_plan(model, row)
    penalised = terms[COST] + weighted_violations(terms, penalties)
    if PRIORITY in terms:
        penalised += terms[PRIORITY]
    return PlanScores(*_report(terms), penalised)


@jax.jit
def _route_cost(model: Model, routes: Array, vehicle_types: Array | None) -> RouteScores:
    return over_rows(partial(score_route, model), routes, vehicle_types)


@jax.jit
def _fitness(model: Model, plans: Array, penalties: dict[str, Array]) -> PlanScores:
    return over_rows(lambda row: score_plan(model, row, penalties), plans)


def _report(terms: Terms) -> RouteScores:
    """Convert terms to the public result, which has an entry for each usual rule at least."""
    is_feasible = reduce(jnp.logical_and, (terms[rule] == 0 for rule in RULES if rule in terms))
    violations = dict.fromkeys(USUAL_RULES, jnp.float32(0))
    violations |= {rule: terms[rule] for rule in RULES if rule in terms}
    return RouteScores(terms[COST], terms[LENGTH], is_feasible, violations)
