from itertools import permutations

import jax
import numpy as np
import pytest

from jaxvrp.kernels.moves import RELOCATE_AFTER, RELOCATE_BEFORE, SWAP, best_moves, evaluate_moves
from jaxvrp.solvers.core.routes import Routes
from tests.kernels.cases import Case, assert_close, row
from tests.reference import plan_figures, route_figures

pytestmark = pytest.mark.family("kernels")


def plain_move(routes, u, v, move):
    """The lists of stops after a move, or None if there is no such move."""
    routes = [list(route) for route in routes]
    one, other = (next(route for route in routes if stop in route) for stop in (u, v))
    i, j = one.index(u), other.index(v)
    if move in (RELOCATE_AFTER, RELOCATE_BEFORE):
        one.remove(u)
        other.insert(other.index(v) + (move == RELOCATE_AFTER), u)
    elif move == SWAP:
        one[i], other[j] = v, u
    elif one is other:
        return None
    else:
        one[i + 1 :], other[j:] = other[j:], one[i + 1 :]
    return routes


def plain_change(problem, plan, u, v, move):
    before = plan.lists()
    if (after := plain_move(before, u, v, move)) in (None, before):
        return np.inf
    changed = [(own, k) for own, old, k in zip(after, before, plan[2], strict=True) if own != old]
    if any(route_figures(problem, *route).violations.max() > 1e-9 for route in changed):
        return np.inf
    if problem.exact_fleet and not all(after):
        return np.inf
    moved = Routes.of([*filter(None, after)], plan.vehicle_types[[*map(bool, after)]])
    return plan_figures(problem, moved).cost - plan_figures(problem, plan).cost


@pytest.mark.parametrize("rule", ["asymmetric", "windows", "depots", "everything", "skills"])
def test_every_move_changes_the_cost_as_in_the_reference(rule):
    allowed = 0
    for seed in (0, 3):
        case = Case(rule, seed)
        customers, plans = case.problem.customers, case.encode([case.planted])
        neighbours = np.tile(customers.astype("i4"), (len(case.model.distances), 1))
        changes = np.asarray(jax.jit(evaluate_moves)(case.model, row(plans, 0), neighbours).change)
        for (_, u), (column, v) in permutations(enumerate(customers.tolist()), 2):
            expected = [plain_change(case.problem, case.planted, u, v, move) for move in range(4)]
            assert_close(changes[u, column], expected)
            allowed += np.isfinite(expected).sum()
    assert allowed > 3


def test_the_best_moves_are_those_of_the_customers_with_most_to_gain():
    case = Case("asymmetric")
    plans = case.encode([case.planted])
    neighbours = np.tile(case.problem.customers.astype("i4"), (len(case.model.distances), 1))
    changes = jax.jit(evaluate_moves)(case.model, row(plans, 0), neighbours).change
    best = best_moves(case.model, plans, neighbours, count=3)
    assert_close(best.change[0], np.sort(np.min(changes, axis=(1, 2)))[:3])
