"""Skills in the model, the files, the checker and every method."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jaxvrp
from jaxvrp import InputError, Problem, Route, Stop, VehicleType
from jaxvrp.solvers.core.routes import Routes
from tests import problems
from tests.brute_force import optimum

pytestmark = pytest.mark.family("plain")

DRY = VehicleType(name="dry", count=1)
REEFER = VehicleType(name="reefer", count=1, fixed_cost=10, skills=["chilled"])
HEURISTICS = ("auto", "memetic", "population", "aco", "water-drops")


def farm(**changes):
    """A triangle with sides 3, 4 and 5, whose far corner needs the dearer vehicle."""
    fields = {"skills": {2: "chilled"}, "vehicle_types": [DRY, REEFER]} | changes
    return Problem(coordinates=[(0, 0), (0, 3), (4, 3)], names=["yard", "mill", "farm"], **fields)


def tour(vehicle_type):
    return [Route(vehicle_type=vehicle_type, stops=(Stop(location=1), Stop(location=2)))]


def test_the_checker_names_the_stop_and_the_skill():
    (violation,) = jaxvrp.check(farm(), tour(0)).violations
    assert violation.rule == "skills"
    assert "farm" in violation.message
    assert "'chilled'" in violation.message
    assert jaxvrp.check(farm(), tour(1)).cost == 22


def test_a_vehicle_needs_all_of_a_stops_skills():
    fleet = [replace(DRY, skills=["crane"]), REEFER]
    plan = jaxvrp.solve(farm(skills={2: ["chilled", "crane"]}, vehicle_types=fleet))
    assert plan.status == "infeasible"
    assert plan.reason.startswith("skills: ")
    assert "farm" in plan.reason


@pytest.mark.parametrize(
    ("skills", "cause"),
    [
        ({0: "chilled"}, "cannot need skills"),
        ({3: "chilled"}, "not among 0 to 2"),
        ({1: [7]}, "must be names"),
        ({1: ""}, "must be names"),
        ([[], ["chilled"]], "2 rows for 3 locations"),
        ("chilled", "a dict or a list"),
    ],
)
def test_bad_skills_are_refused(skills, cause):
    with pytest.raises(InputError, match=cause):
        farm(skills=skills)


def test_json_keeps_skills_and_omits_them_when_there_are_none(tmp_path):
    path = tmp_path / "farm.json"
    jaxvrp.write_problem(path, farm())
    again = jaxvrp.read(path)
    assert (again.skills, again.vehicle_types) == (((), (), ("chilled",)), (DRY, REEFER))
    jaxvrp.write_problem(path, farm(skills={}, vehicle_types=[DRY]))
    assert "skills" not in json.dumps(json.loads(path.read_text()))


def test_tables_ignore_case_and_spacing(tmp_path):
    stops, fleet = tmp_path / "stops.csv", tmp_path / "fleet.csv"
    stops.write_text('name,x,y,Skills\nyard,0,0,\nfarm,4,3,"Chilled, tail  lift"\n')
    fleet.write_text("name,count,skills\ndry,1,\nreefer,1,Tail lift;chilled\n")
    problem = jaxvrp.read(stops, fleet=fleet)
    assert problem.skills == ((), ("chilled", "tail lift"))
    assert [vehicle.skills for vehicle in problem.vehicle_types] == [(), problem.skills[1]]


def test_branch_and_price_refuses_skills_by_name():
    with pytest.raises(InputError, match="skills"):
        jaxvrp.solve(farm(vehicle_types=[REEFER]), method="branch-and-price")


def test_evaluate_gives_an_infinite_cost_without_the_skill():
    routes = np.array([[1, 2], [1, -1]])
    assert jaxvrp.evaluate(farm(), routes).cost.tolist() == [np.inf, 6]
    assert jaxvrp.evaluate(farm(), routes, vehicle_type=1).cost.tolist() == [22, 16]


@pytest.mark.slow
@pytest.mark.parametrize("method", HEURISTICS)
def test_every_heuristic_finds_the_optimum_where_skills_bind(method):
    problem = problems.random_problem("skills", 1, 6)
    best = optimum(problem)
    assert best > optimum(replace(problem, skills=None)) + 1
    plan = jaxvrp.solve(problem, method=method, iterations=10, threads=2)
    assert plan.cost == pytest.approx(best)


def test_a_stop_that_no_route_is_skilled_for_is_skipped_with_that_reason():
    problem = farm(vehicle_types=[DRY, replace(REEFER, fixed_cost=99)], prizes=[np.inf, np.inf, 50])
    plan = jaxvrp.solve(replace(problem, max_vehicles=1), iterations=5)
    assert plan.cost == 56
    assert plan.skipped[0].reason.startswith("skills: ")


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["floor-everything", "electric-windows-types-limits", "trucks"])
def test_skills_combine_with_the_costly_rules(rule):
    """The skills are drawn round a first plan, so a plan as cheap as that one exists."""
    is_echelon = rule == "trucks"
    free = problems.two_echelon_problem(1) if is_echelon else problems.random_problem(rule, 1)
    first = jaxvrp.solve(free, iterations=20)
    served = [[s for s in route.locations if s in free.customers] for route in first.routes]
    routes = Routes.of(served, [route.vehicle_type for route in first.routes])
    plan = jaxvrp.solve(problems.with_skills(free, routes, 1), iterations=20)
    assert plan.cost <= first.cost * (1 + 1e-9)
