"""The methods other than `auto` honour a fleet's rules, or refuse them by name."""

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Problem, VehicleType
from jaxvrp.instances.features import FLEET_RULES, features_of, names_of
from jaxvrp.solvers.methods.registry import METHODS
from tests.fleets import NEW_RULES, best_rank, tiny_problem
from tests.kernels.fleet_cases import ANNEALED, alike, working_day

RESTATED = "shifts", "open_start", "allowed_vehicles"
TAKEN = dict.fromkeys(("aco", "water-drops"), RESTATED)
TAKEN |= {"memetic": (*RESTATED, "priorities"), "population": ANNEALED, "branch-and-price": ()}
POPULATION = {"method": "population", "threads": 1}


@pytest.mark.parametrize("method", TAKEN)
def test_a_method_names_each_rule_that_it_lacks(method):
    for rule in NEW_RULES.keys() - set(TAKEN[method]):
        problem = tiny_problem([rule], 1)
        names = names_of(features_of(problem) & FLEET_RULES - METHODS[method].features)
        with pytest.raises(InputError, match=names[0]):
            jaxvrp.solve(problem, method=method, iterations=1)
        with pytest.raises(InputError, match=names[0]):
            jaxvrp.solve_batch([problem], method=method, iterations=1)


def test_population_names_a_rule_that_it_lacks_with_batteries():
    with pytest.raises(InputError, match="batteries together with costs for working time"):
        jaxvrp.solve(tiny_problem(["batteries", "overtime"], 0), **POPULATION, iterations=1)


def assert_optimal(problems, plans):
    ranks = list(map(best_rank, problems))
    assert [plan.cost for plan in plans] == pytest.approx([own and own[-1] for own in ranks])
    assert sum(map(bool, ranks)) > 1


@pytest.mark.slow
@pytest.mark.family("kernels")
def test_population_finds_the_optimum_of_each_problem_of_a_stack():
    problems = alike(ANNEALED, 8)
    assert_optimal(problems, jaxvrp.solve_batch(problems, **POPULATION, iterations=5, population=4))


@pytest.mark.slow
@pytest.mark.family("kernels")
def test_population_improves_a_day_that_is_cut_into_subproblems():
    problem, parameters = working_day(60), {"subproblem_positions": 48}
    plan = jaxvrp.solve(problem, **POPULATION, iterations=20, parameters=parameters)
    assert jaxvrp.check(problem, plan)
    assert plan.cost < 0.95 * plan.history[0][1]


@pytest.mark.slow
@pytest.mark.family("kernels")
def test_population_has_room_for_a_route_to_each_stop_if_routes_are_open_at_both_ends():
    problem = Problem(
        coordinates=[(0, 0), (0, 9), (9, 0), (0, -9), (-9, 0)],
        vehicle_types=[VehicleType(open_start=True, end="open", fixed_cost=1)],
    )
    assert jaxvrp.solve(problem, **POPULATION, iterations=2).cost == 4


@pytest.mark.slow
@pytest.mark.family("kernels")
def test_fleet_minimisation_spares_vehicles_that_annealing_alone_keeps():
    rng, is_customer = np.random.default_rng(10), np.arange(41) > 0
    points, opens = rng.uniform(0, 100, (41, 2)), rng.uniform(70, 400, 41) * is_customer
    problem = Problem(
        coordinates=np.where(is_customer[:, None], points, 50),
        service_times=10 * is_customer,
        time_windows=np.column_stack([opens, np.where(is_customer, opens + 60, 560)]),
        vehicle_types=[VehicleType(count=12, fixed_cost=1e4)],
    )

    def vehicles(is_on):
        options = POPULATION | {"iterations": 12, "parameters": {"fleet_minimisation": is_on}}
        return sum(len(jaxvrp.solve(problem, **options, seed=seed).routes) for seed in range(6))

    assert vehicles(True) < vehicles(False)
