"""Branch-and-price and the Lagrangian bound, against brute force and the compact model."""

import math
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import jaxvrp as product
from jaxvrp import InputError, InputWarning, Problem, VehicleType, check
from jaxvrp.solvers.core.routes import Routes
from jaxvrp.solvers.methods import lagrangian_bound
from jaxvrp.solvers.methods.branch_and_price import method, pricing
from tests.brute_force import optimum
from tests.compact import compact_optimum
from tests.problems import RULES, electric_problem, random_problem, two_echelon_problem
from tests.solvers.methods.branch_and_price.cases import VARIANTS, exact_problem
from tests.solvers.support import new_run

# A RuntimeWarning may mean a false bound.
pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.family("floors"),
    pytest.mark.slow,
]
each_variant = pytest.mark.parametrize("variant", VARIANTS)
# One item is as long as the floor and one as wide, which only CP-SAT sees.
CROSS = [(8, 1), (4, 5), (4, 3)]


@cache
def known(variant, seed):
    problem = exact_problem(variant, seed)
    return problem, optimum(problem)


def prove(problem, **options):
    return product.solve(problem, method="branch-and-price", **{"iterations": 2000} | options)


@pytest.fixture
def unaided(monkeypatch):
    """The tree must find the plans too."""
    monkeypatch.setattr(method, "_improve", lambda run, parameters: Routes.of())


@each_variant
def test_brute_force_the_compact_model_and_the_tree_agree(variant, unaided):
    for seed in range(2):
        problem, best = known(variant, seed)
        plan = prove(problem)
        assert check(problem, plan)
        assert (plan.status, plan.lower_bound) == ("optimal", plan.cost)
        assert plan.cost == pytest.approx(best) == compact_optimum(problem)


@each_variant
def test_branching_alone_proves_what_enumeration_does(variant, unaided):
    problems = [
        exact_problem(variant, seed, 8 if variant in VARIANTS[4:] else 11) for seed in range(3)
    ]
    enumerated = [prove(problem) for problem in problems]
    branching = {"max_enumerated": 0}
    for problem, expected in zip(problems, enumerated, strict=True):
        plan = prove(problem, parameters=branching)
        assert (plan.status, plan.cost) == (expected.status, pytest.approx(expected.cost))
        if expected.cost:
            root = prove(problem, iterations=1, parameters=branching)
            assert root.lower_bound <= expected.cost + 1e-9


@each_variant
def test_it_starts_from_the_heuristics_plan(variant):
    problem, best = known(variant, 0)
    plan = prove(problem, iterations=20)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("fixed_cost", [1e9, 1e12])
def test_a_huge_fixed_cost_does_not_drown_the_distance(fixed_cost, unaided):
    problem = exact_problem("rounded", 0)
    fleet = [replace(problem.vehicle_types[0], fixed_cost=fixed_cost)]
    plan = prove(problem := replace(problem, vehicle_types=fleet))
    assert plan.lower_bound <= plan.cost == optimum(problem)


def test_an_exact_fleet_is_kept(unaided):
    problem = replace(exact_problem("plain", 0), exact_fleet=True)
    assert prove(problem).cost == pytest.approx(optimum(problem))


def test_a_fleet_that_no_plan_fits_is_proven_infeasible(unaided):
    fleet = [VehicleType(count=2, capacity=10)]
    problem = Problem(coordinates=np.eye(6, 2), demands=[0, *[4] * 5], vehicle_types=fleet)
    assert prove(problem).status == "infeasible"


def test_without_cp_sat_it_says_so_and_claims_only_a_bound(monkeypatch):
    problem = Problem(
        coordinates=[(0, 0), (10, 0), (10, 1)],
        items={1: CROSS[:1], 2: CROSS[1:]},
        vehicle_types=[VehicleType(cargo_space=(8, 5))],
    )
    pytest.importorskip("ortools")
    assert prove(problem, iterations=5).status == "optimal"
    monkeypatch.setitem(sys.modules, "jaxvrp.solvers.methods.branch_and_price.cp_sat", None)
    with pytest.warns(InputWarning) as caught:
        plan = prove(problem, iterations=5)
    assert "pip install ortools" in str(caught[0].message)
    assert "neither packed nor ruled out" in str(caught[1].message)
    assert plan.status == "feasible"
    assert plan.lower_bound == pytest.approx(11 + math.hypot(10, 1))


def test_too_many_labels_end_the_proof_and_keep_the_plan(monkeypatch):
    monkeypatch.setattr(pricing, "MAX_LABELS", 10)
    with pytest.warns(InputWarning, match="labels would take too much memory"):
        assert prove(exact_problem("plain", 0), iterations=5).status == "feasible"


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        ("windows", "time windows"),
        ("pickups", "pickups"),
        ("backhauls", "backhauls"),
        ("types", "several vehicle types"),
        ("limits", "a longest distance"),
        ("floor-lifo", "an unloading order"),
        ("boxes", "boxes"),
        ("electric", "batteries"),
    ],
)
def test_a_rule_that_it_cannot_prove_under_is_refused_by_name(rule, name):
    with pytest.raises(InputError, match=f"cannot prove anything with {name}"):
        prove(random_problem(rule, 0))


@pytest.mark.parametrize("rule", [*RULES, *VARIANTS[2:]])
def test_no_multipliers_give_a_bound_over_the_optimum(rule):
    problem = random_problem(rule, 0, customers=6) if rule in RULES else known(rule, 0)[0]
    run, rng, best = new_run(problem), np.random.default_rng(0), optimum(problem)
    relaxed, multipliers, highest = lagrangian_bound.relax(run.data), np.zeros(6), -math.inf
    for _ in range(40):
        trial = multipliers + rng.normal(0.1, 0.3, 6)
        if (
            bound := run.data.cost_scale * lagrangian_bound.evaluate(relaxed, trial, run.budget)
        ) > highest:
            multipliers, highest = trial, bound
    assert 0 < highest <= best


def test_the_ascent_comes_near_the_optimum():
    problem = exact_problem("plain", 0, customers=20)
    plan, best = product.solve(problem, iterations=5, bound=True), prove(problem, iterations=50)
    assert best.status == "optimal"
    assert 0.85 * best.cost < plan.lower_bound <= best.cost


def test_stations_that_are_shortcuts_lower_the_bounds_arcs():
    run = new_run(electric_problem("electric-windows-asymmetric", 0))
    direct = run.data.distances[0, run.data.problem.customers] + 40
    out = run.data.cost_scale * lagrangian_bound.relax(run.data).out
    assert (out < direct + 1e-9).all()
    assert (out < direct - 1e-9).any()


def test_there_is_no_bound_with_trucks():
    with pytest.raises(InputError, match="trucks"):
        product.solve(two_echelon_problem(0), bound=True)


def test_the_summary_states_the_proof(jaxvrp):
    assert "optimal" in jaxvrp("solve arms.vrp --method branch-and-price --time 30").out
    assert "Bound" in jaxvrp("solve arms.vrp --bound --iterations 1").out
