"""Two routes exchange their tails by 2-opt*, and 2-opt reverses a stretch of one route."""

import numpy as np

from .....instances.penalties import LOAD
from ...compiler.decorators import compiled, int64
from ...edits import splice
from ...model import Model
from ...rng import below, uniform
from ...segments import excess, join, penalised_cost, score
from ...solution import Solution, can_open, head, tail, vehicle_of
from .cuts import Cuts, added_cost, write_string


@compiled
def _joined_cost(
    model: Model, solution: Solution, index: int, leg: int, other: int, other_leg: int
) -> float:
    """Return the change in a route's cost under the cheap rules if it takes another's tail."""
    route = solution.routes[index]
    if not leg and other_leg == solution.routes[other].size:
        return -route.penalised_cost
    front, back = head(model, solution, index, leg), tail(model, solution, other, other_leg + 1)
    whole = score(vehicle_of(model, route), join(model, front, back))
    return penalised_cost(model, solution.penalties, whole) - route.penalised_cost


@compiled
def estimate_two_opt(model: Model, solution: Solution, cuts: Cuts) -> float:
    """Estimate a move's change in penalised cost, as if both routes had one depot."""
    index, leg, other_index, other_leg, is_reversing = cuts
    if not is_reversing:
        cost = _joined_cost(model, solution, index, leg, other_index, other_leg)
        return cost + _joined_cost(model, solution, other_index, other_leg, index, leg)
    if index == other_index:
        return added_cost(model, solution, cuts)
    if not model.is_reversible:
        return np.inf
    one, other = solution.routes[index], solution.routes[other_index]
    heads = head(model, solution, index, leg).load.delivery
    heads += head(model, solution, other_index, other_leg).load.delivery
    over = excess(heads, vehicle_of(model, one).capacity) - one.excess_load - other.excess_load
    over += excess(one.delivery + other.delivery - heads, vehicle_of(model, other).capacity)
    return added_cost(model, solution, cuts) + solution.penalties[LOAD] * over


@compiled
def make_two_opt(model: Model, solution: Solution, cuts: Cuts) -> None:
    """Join the parts at two cuts anew, by 2-opt in one route or by 2-opt* in two."""
    index, leg, other, other_leg, is_reversing = cuts
    if index == other:
        count = write_string(solution, 0, index, leg, other_leg, True)
        start = min(leg, other_leg) + 1
        splice(model, solution, index, start, start + count, solution.incoming[:count])
    else:
        end = 0 if is_reversing else solution.routes[other].size
        exchange_strings(model, solution, cuts, solution.routes[index].size, end)


@compiled
def exchange_strings(
    model: Model, solution: Solution, cuts: Cuts, end: int, other_end: int
) -> None:
    """Let two routes exchange their stops between the cuts and the legs `end` and `other_end`."""
    index, leg, other, other_leg, is_reversing = cuts
    middle = write_string(solution, 0, other, other_leg, other_end, is_reversing)
    count = write_string(solution, middle, index, leg, end, is_reversing)
    start, other_start = min(leg, end) + 1, min(other_leg, other_end) + 1
    splice(model, solution, index, start, start + count - middle, solution.incoming[:middle])
    splice(
        model, solution, other, other_start, other_start + middle, solution.incoming[middle:count]
    )


@compiled
def exchange_ruined_tails(model: Model, solution: Solution, limit: float) -> None:
    """Let two ruined routes exchange tails at their cuts, if that seems to cost below `limit`."""
    touched, count = solution.journal.touched, solution.totals[0].num_touched
    if count < 2:
        return
    pair = int64(touched[0]), int64(touched[1 + below(solution.rng, count - 1)])
    for index in pair:
        route = solution.routes[index]
        if not (route.size or can_open(model, solution, route.vehicle)):
            return  # it was emptied, and another route has taken its vehicle
    legs = int64(solution.routes[pair[0]].kept_heads), int64(solution.routes[pair[1]].kept_heads)
    is_reversing = model.is_reversible and uniform(solution.rng) < 0.5
    cuts = Cuts(pair[0], legs[0], pair[1], legs[1], is_reversing)
    if limit == np.inf or (
        added_cost(model, solution, cuts) < limit
        and estimate_two_opt(model, solution, cuts) < limit
    ):
        make_two_opt(model, solution, cuts)
