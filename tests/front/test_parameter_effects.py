"""Changing a parameter changes the course of a seeded search, so none is silently ignored."""

from functools import cache
from typing import NamedTuple

import pytest

import jaxvrp
from jaxvrp.solvers.methods.branch_and_price import tree
from jaxvrp.solvers.methods.registry import METHODS
from tests.problems import random_problem
from tests.solvers.support import BackwardPool


class Setting(NamedTuple):
    """A setting is a short search, with another value for each parameter that it should feel."""

    family: str
    problem: jaxvrp.Problem
    options: dict
    changes: dict
    parameters: dict = {}  # noqa: RUF012


PLAIN = random_problem("capacity", 0, 60)
SISR = {"mean_removed": 3, "max_string_length": 1, "blink_rate": 0.3}
EDUCATION = {"granularity": 2, "feasible_share": 1, "penalty_rate": 5}
SETTINGS = {
    "annealing": Setting(
        "plain",
        random_problem("capacity", 0, 120),
        {"iterations": 12},
        SISR
        | {
            "start_temperature": 30,
            "end_temperature": 1,
            "subproblem_size": 10,
        },
    ),
    "genetic": Setting(
        "plain",
        random_problem("windows", 0, 250),
        {"iterations": 80, "population": 4},
        {
            "offspring_temperature": 5,
            "generations": 2,
            "diversity_weight": 0,
            "genetic_search": False,
        },
    ),
    "partitioning": Setting(
        "plain",
        random_problem("pickups", 0, 140),
        {"iterations": 60, "population": 8},
        {"set_partitioning": False},
    ),
    "large": Setting(
        "plain",
        random_problem("capacity", 0, 120),
        {"iterations": 12},
        SISR
        | {
            "large_scale_above": 500,
            "large_scale_temperature": 30,
            "sweeps": 2,
            "subproblem_size": 20,
        },
        {"large_scale_above": 50, "subproblem_size": 50},
    ),
    "memetic": Setting(
        "plain",
        PLAIN,
        {"method": "memetic", "iterations": 20, "population": 4},
        EDUCATION
        | {"offspring": 3, "growth": 1, "random_plans": 3, "restart_after": 1, "repair_rate": 0},
    ),
    "electric": Setting(
        "batteries",
        random_problem("electric-windows", 0, 30),
        {"method": "memetic", "iterations": 20},
        {"patience": 1, "constructions": 1, "station_share": 0.01, "removed_share": 0.9},
    ),
    "population": Setting(
        "plain",
        PLAIN,
        {"method": "population", "iterations": 3, "population": 4},
        {
            "max_string_length": 1,
            "blink_rate": 0.3,
            "max_removed": 3,
            "start_temperature": 30,
            "end_temperature": 5,
            "steps": 7,
            "feasible_share": 0,
            "penalty_rate": 1,
        },
    ),
    "aco": Setting(
        "plain",
        PLAIN,
        {"method": "aco", "iterations": 8},
        EDUCATION
        | {
            "alpha": 4,
            "beta": 0,
            "exploitation": 0,
            "elite": 1,
            "global_evaporation": 0.9,
            "local_evaporation": 0.9,
            "restart_after": 1,
            "candidates": 2,
        },
    ),
    "water-drops": Setting(
        "plain",
        PLAIN,
        {"method": "water-drops", "iterations": 8},
        EDUCATION
        | {
            "alpha": 9,
            "beta": 0,
            "erosion": 0.9,
            "soil_recovery": 0.9,
            "packed_plans": 1,
            "educated_plans": 1,
            "restart_after": 1,
            "candidates": 2,
        },
    ),
    "branch-and-price": Setting(
        "floors",
        random_problem("capacity", 0, 30),
        {"method": "branch-and-price", "iterations": 4},
        {"blink_rate": 0.3},
    ),
}


@pytest.fixture(autouse=True)
def one_task_at_a_time(monkeypatch):
    """Keep the history from depending on which thread is first, or any two runs would differ."""
    for module in ("search.worker_pool", "search.large_scale.sweeps", "methods.population"):
        monkeypatch.setattr(f"jaxvrp.solvers.{module}.ThreadPoolExecutor", BackwardPool)


def course(name, **changes):
    """Return what a search found, and the costs that it passed through."""
    own = SETTINGS[name]
    plan = jaxvrp.solve(own.problem, threads=2, parameters=own.parameters | changes, **own.options)
    assert jaxvrp.check(own.problem, plan).violations == ()
    return plan.routes, plan.lower_bound, [cost for _, cost in plan.history]


usual_course = cache(course)


def case(name, *values):
    return pytest.param(name, *values, marks=pytest.mark.family(SETTINGS[name].family))


def test_every_method_has_a_setting():
    assert {own.options.get("method", "auto") for own in SETTINGS.values()} == set(METHODS)


@pytest.mark.parametrize("name", [case(name) for name in SETTINGS])
@pytest.mark.slow
def test_stating_the_defaults_changes_nothing(name):
    own = SETTINGS[name]
    defaults = vars(METHODS[own.options.get("method", "auto")].parameters())
    assert course(name, **defaults | own.parameters) == usual_course(name)


@pytest.mark.parametrize(
    ("name", "parameter"),
    [case(name, key) for name, own in SETTINGS.items() for key in own.changes],
)
@pytest.mark.slow
def test_another_value_gives_another_course(name, parameter):
    assert course(name, **{parameter: SETTINGS[name].changes[parameter]}) != usual_course(name)


@pytest.mark.slow
@pytest.mark.family("floors")
def test_ng_neighbours_reach_the_pricer_and_leave_the_proof_as_it_is(monkeypatch):
    _, usual_bound, _ = usual_course("branch-and-price")
    seen, pricer = [], tree.Pricer
    monkeypatch.setattr(tree, "Pricer", lambda *own: seen.append(own[-1]) or pricer(*own))
    _, bound, _ = course("branch-and-price", ng_neighbours=1)
    assert set(seen) == {1}
    assert bound == pytest.approx(usual_bound)
