from dataclasses import replace
from itertools import pairwise, product

import jax
import numpy as np
import pytest

from jaxvrp import InputError, check, kernels, to_device
from tests.kernels.cases import assert_close
from tests.kernels.public.cases import KEY, as_row, case, padded
from tests.problems import planted_problem

pytestmark = pytest.mark.family("kernels")


def some_tours(problem, planted):
    rng = np.random.default_rng(0)
    return np.array([planted.stops, *(rng.permutation(problem.customers) for _ in range(5))])


def rank(problem, plan):
    """Whether a route breaks a rule, by how many routes the fleet is missed, and the cost."""
    verdict, count = check(problem, plan), problem.vehicle_types[0].count
    over = len(verdict.routes) - (count or len(verdict.routes))
    is_broken = any(violation.rule != "fleet" for violation in verdict.violations)
    return is_broken, abs(over) if problem.exact_fleet else max(over, 0), verdict.cost


def every_cut(tour):
    for cuts in product([False, True], repeat=len(tour) - 1):
        ends = [0, *(np.flatnonzero(cuts) + 1), len(tour)]
        yield [tour[first:last].tolist() for first, last in pairwise(ends)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "count"), [("windows", None), ("soft", None), ("asymmetric", 3), ("exact", 4)]
)
def test_split_finds_the_best_of_all_cuts(rule, count):
    problem, planted = planted_problem(rule, 2, customers=7)
    problem = replace(problem, vehicle_types=[replace(problem.vehicle_types[0], count=count)])
    tours = some_tours(problem, planted)
    for tour, row in zip(tours, np.asarray(kernels.split(to_device(problem), tours)), strict=True):
        assert row[row > 0].tolist() == tour.tolist()
        found, best = rank(problem, row), min(rank(problem, cut) for cut in every_cut(tour))
        assert found[0] == best[0]
        if not best[0]:
            assert_close(found[1:], best[1:])


@pytest.mark.slow
def test_split_of_long_tours_equals_a_plain_shortest_path():
    problem, model = case("capacity", 0, 90)
    tour, capacity = np.random.default_rng(0).permutation(90) + 1, problem.vehicle_types[0].capacity
    assert model.rows.max_stops < len(tour)
    costs = [0.0]
    for last in range(1, 91):
        fitting = (
            first for first in range(last) if problem.demands[tour[first:last]].sum() <= capacity
        )
        paths = {first: np.array([0, *tour[first:last], 0]) for first in fitting}
        costs.append(
            min(costs[k] + problem.distance(p[:-1], p[1:]).sum() for k, p in paths.items())
        )
    verdict = check(problem, kernels.split(model, tour))
    assert verdict.feasible
    assert_close(verdict.cost, costs[-1])


@pytest.mark.slow
def test_split_chooses_vehicles_for_a_list_of_problems_whatever_the_padding():
    pairs = [
        planted_problem(*own) for own in [("types", 0, 8), ("depots", 0, 11), ("skills", 0, 6)]
    ]
    tours = [
        padded(some_tours(*pair), 12, fill) for pair, fill in zip(pairs, (0, -1, -1), strict=True)
    ]
    model = to_device([problem for problem, _ in pairs])
    plans = np.asarray(jax.vmap(kernels.split)(model, np.array(tours)))
    for (problem, planted), rows in zip(pairs, plans, strict=True):
        verdicts = [check(problem, row) for row in rows]
        assert {v.rule for verdict in verdicts for v in verdict.violations} <= {"fleet"}
        assert verdicts[0].feasible
        assert verdicts[0].cost <= check(problem, as_row(problem, planted)).cost * (1 + 1e-6)


def every_child(mother, father):
    size = len(mother)
    for start, length in product(range(size), range(1, size)):
        kept = [mother[(start + index) % size] for index in range(length)]
        rest = [stop for stop in np.roll(father, -start - length) if stop not in kept]
        yield tuple(np.roll(kept + rest, start))


def test_order_crossover_makes_every_child_of_the_definition_and_no_other():
    mother, father = [7, 300, 2, 41, 5], [41, 5, 300, 7, 2]
    children = np.asarray(
        kernels.order_crossover(*(padded([own] * 400, 7) for own in (mother, father)), KEY)
    )
    assert (children[:, 5:] == -1).all()
    assert set(map(tuple, children[:, :5])) == set(every_child(mother, father))
    assert sorted(kernels.order_crossover(mother, father, jax.random.PRNGKey(0))) == sorted(mother)


@pytest.mark.parametrize("entrants", [2, 3])
def test_a_tournament_selects_as_often_as_it_should(entrants):
    winners = kernels.tournament([5, np.nan, 1, 3], KEY, 20_000, entrants)
    shares = -np.diff(np.linspace(1, 0, 5) ** entrants)
    np.testing.assert_allclose(np.bincount(winners) / 20_000, shares[[2, 3, 0, 1]], atol=0.01)


def test_wrong_arguments_are_refused():
    model = case("capacity")[1]
    refusals = {
        "tours must be integers": lambda: kernels.split(model, [[1.5]]),
        "locations from 0 to 8": lambda: kernels.split(model, [[1, 9]]),
        "at least one entry": lambda: kernels.split(model, [[]]),
        "one shape": lambda: kernels.order_crossover([1, 2], [[1, 2]], KEY),
        "the same entries": lambda: kernels.order_crossover([1, 2], [1, 3], KEY),
        "key must be": lambda: kernels.order_crossover([1, 2], [2, 1], 7),
        "costs must be numbers": lambda: kernels.tournament([[1.0]], KEY),
        "must not be empty": lambda: kernels.tournament([], KEY),
        "count must be": lambda: kernels.tournament([1], KEY, 1.5),
    }
    for message, call in refusals.items():
        with pytest.raises(InputError, match=message):
            call()
