"""`solve` and the command with boxes, and the water-drop method, from end to end."""

import json
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest

import jaxvrp as product
from jaxvrp import InputError, Item, Problem, VehicleType, check
from jaxvrp.instances.generator import generate_with_boxes
from jaxvrp.instances.samples import BOXES
from tests.brute_force import optimum
from tests.problems import BOX_RULES, electric_problem, random_problem

pytestmark = [pytest.mark.family("boxes"), pytest.mark.slow]


def solve(problem, **options):
    plan = product.solve(problem, **{"iterations": 10, "threads": 2} | options)
    assert check(problem, plan).violations == ()
    return plan


def pile_up(order, fragile=()):
    """A hold that takes three boxes, one on top of the other."""
    return Problem(
        coordinates=[(0, 0), (10, 0), (10, 10), (0, 10)],
        items={c: [Item(*size, 2, fragile=c in fragile)] for c, size in enumerate(order, 1)},
        vehicle_types=[VehicleType(cargo_space=(10, 10, 6))],
    )


@pytest.mark.parametrize("method", ["auto", "memetic", "water-drops", "population"])
def test_a_route_runs_the_way_that_its_boxes_stack(method):
    """Each box only carries smaller ones, and the top one leaves first."""
    for order in [*permutations([(6, 6), (8, 8), (10, 10)])][:: 1 if method == "auto" else 5]:
        (route,) = solve(pile_up(order), method=method).routes
        assert [order[customer - 1] for customer in route.locations] == sorted(order)


def test_a_fragile_box_at_the_bottom_costs_a_vehicle():
    assert len(solve(pile_up([(6, 6), (8, 8), (10, 10)], fragile=[3])).routes) == 2


@pytest.mark.parametrize(
    ("rule", "method"),
    [
        *((rule, "auto") for rule in BOX_RULES),
        ("boxes", "water-drops"),
        ("boxes-everything", "water-drops"),
    ],
)
def test_boxes_bind_and_combine_with_the_other_rules(rule, method):
    problem = random_problem(rule, 0, customers=7)
    freer = optimum(replace(problem, items=None, loading=None))
    assert solve(problem, method=method).cost >= freer - 1e-9


def test_population_keeps_boxes_in_balance():
    assert solve(random_problem("boxes-balanced", 0), method="population", iterations=3).routes


def test_population_refuses_a_customer_with_more_boxes_than_it_can_pack():
    problem = replace(pile_up([(1, 1)] * 3), items={2: [(1, 1, 1)] * 100})
    with pytest.raises(InputError, match="customer 2 has 100 items, and method population"):
        product.solve(problem, method="population")


def test_boxes_combine_with_batteries():
    problem = electric_problem("electric-windows", 0)
    fleet = [replace(problem.vehicle_types[0], cargo_space=(6, 4, 4))]
    items = dict.fromkeys(problem.customers, ((3, 4, 2), (3, 2, 2)))
    plan = solve(replace(problem, items=items, vehicle_types=fleet))
    assert any(stop.charge for route in plan.routes for stop in route.stops)
    assert max(len(route.items) for route in plan.routes) == 4


@pytest.mark.parametrize("method", ["auto", "water-drops"])
def test_a_seed_repeats_exactly(method):
    problem = random_problem("boxes", 0, customers=7)
    assert solve(problem, method=method) == solve(problem, method=method)


def test_an_initial_plan_with_backhauls_is_not_made_worse():
    problem = random_problem("boxes-everything", 1, customers=12)
    start = solve(problem)
    assert solve(problem, initial=start, iterations=1).cost <= start.cost


@pytest.mark.parametrize("rule", ["capacity", "everything"])
def test_water_drops_find_the_optimum_of_a_tiny_problem_without_cargo(rule):
    problem = random_problem(rule, 0, customers=7)
    assert solve(problem, method="water-drops").cost == pytest.approx(optimum(problem))


def test_the_command_solves_checks_and_draws_the_sample(jaxvrp):
    assert jaxvrp("sample boxes").out == BOXES.read_text() == generate_with_boxes(20, seed=1)
    flags = "--no-lifo --support 0.5 --centre-of-gravity 0.3-0.6,0.4-0.6,0-0.5"
    solved = jaxvrp(f"solve {BOXES} {flags} --iterations 2 --out plan.json --plot plan.svg")
    assert "volume use" in solved.out
    route = json.loads(Path("plan.json").read_text())["routes"][0]
    assert 0 < route["mass_use"] < 1 > route["volume_use"] > 0
    assert "dashed boxes are fragile" in Path("plan.svg").read_text()
    assert "feasible" in jaxvrp(f"check {BOXES} plan.json {flags}").out
    assert "against the order" in jaxvrp(f"check {BOXES} plan.json").out
