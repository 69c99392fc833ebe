"""Two-echelon problems, as a user of the command meets them."""

import csv
import json
import re
from pathlib import Path

import pytest

from jaxvrp import read
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible
from jaxvrp.instances.generator import generate_two_echelon
from jaxvrp.instances.samples import SATELLITES

pytestmark = pytest.mark.family("trucks")

# Satellite 2 is too far to use. Both trucks drive 20 to supply satellite 1, whose handling costs
# 6, and both vehicles drive 10.
CITY = """\
! trucks, vehicles, depots, customers
2,8,1,0
2,2,6,1,0
0,0   10,0,0.5   -50,0
13,4,6   13,-4,6
"""
PLAN = {
    "routes": [{"depot": 1, "stops": [{"location": customer}]} for customer in (3, 4)],
    "trunk_routes": [{"stops": [{"location": 1, "amount": amount}]} for amount in (8, 4)],
}


@pytest.fixture(autouse=True)
def _city(arms):
    Path("city.dat").write_text(CITY)
    Path("city.json").write_text(json.dumps(PLAN))


def test_a_plan_carries_its_trunk_routes_to_check_and_to_the_next_search(jaxvrp):
    status, out, _ = jaxvrp("solve city.dat --iterations 2 --json --out plan.json --plot plan.svg")
    plan = json.loads(out)
    assert (status, plan["cost"], len(plan["trunk_routes"])) == (0, 66, 2)
    assert "truck, and what it brings" in Path("plan.svg").read_text()
    assert jaxvrp("check city.dat plan.json")[::2] == (0, "")
    status, _, err = jaxvrp("solve city.dat --iterations 1 --initial plan.json")
    assert (status, "warning" in err) == (0, False)


def test_summary_shows_both_echelons(jaxvrp):
    status, out, _ = jaxvrp("check city.dat city.json --vehicles 5")
    lines = {re.sub("  +", " ", line).strip() for line in out.splitlines()}
    assert status == 0
    assert lines >= {
        "Cost 66",
        "Trucks 2 of 2, costing 46, of which 6 is handling",
        "Satellites 1 of 2 (1)",
        "Vehicles 2 of 5, costing 20",
        "Trunk route Cost Load Visits",
        "2 22 4/8 1 (4)",
        "Route Satellite Stops Cost Load Visits",
    }


def test_summary_leaves_out_trunk_routes_past_the_twelfth(jaxvrp):
    Path("city.dat").write_text(CITY.replace("2,8,1,0", "16,1,1,0"))
    trunk_routes = [{"stops": [{"location": 1, "amount": 0.75}]}] * 16
    Path("city.json").write_text(json.dumps(PLAN | {"trunk_routes": trunk_routes}))
    assert "and 4 more trunk routes;" in jaxvrp("check city.dat city.json").out


def test_check_names_the_faults_of_both_echelons(jaxvrp):
    Path("city.json").write_text(json.dumps(PLAN | {"trunk_routes": PLAN["trunk_routes"][:1]}))
    status, out, _ = jaxvrp("check city.dat city.json --vehicles 1")
    assert status == 1
    assert "balance: satellite 1 receives 8, but its routes deliver 12" in out
    assert "fleet: 2 routes for 1 vehicles in all" in out


@pytest.mark.parametrize(
    ("trucks", "flags", "room"), [("2,5", "", 10), ("0,8", "", 0), ("2,8", "--vehicles 1", 6)]
)
def test_a_fleet_too_small_is_infeasible_with_both_numbers(jaxvrp, trucks, flags, room):
    Path("city.dat").write_text(CITY.replace("2,8", trucks))
    status, out, _ = jaxvrp(f"solve city.dat --json --plot none.svg {flags}")
    assert (status, json.loads(out)["status"]) == (1, "infeasible")
    assert re.search(f"add up to 12, but .* at most {room}$", json.loads(out)["reason"])


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--out plan.SOL", "cannot hold trunk routes"),
        ("--initial arms.sol", "cannot hold trunk routes"),
        ("--exact-fleet", "an exact fleet cannot be combined"),
        ("--vehicles many", "a whole number or 'any'"),
    ],
)
def test_refusals_come_before_the_search(jaxvrp, flags, cause):
    status, _, err = jaxvrp(f"solve city.dat {flags}")
    assert (status, cause in err) == (2, True)


def test_bench_measures_against_the_json_plan_beside_the_file(jaxvrp):
    status, _, _ = jaxvrp("bench quality city.dat --iterations 2 --out runs.csv")
    (row,) = csv.DictReader(Path("runs.csv").read_text().splitlines())
    assert (status, row["cost"], row["reference"], row["distance"]) == (0, "66", "66", "60")


def test_the_sample_is_what_the_generator_makes(jaxvrp):
    made = generate_two_echelon(50, 5, seed=1)
    assert jaxvrp("sample satellites").out == SATELLITES.read_text() == made


@pytest.mark.parametrize(("customers", "satellites"), [(1, 1), (3, 8), (200, 1), (200, 7)])
def test_generated_problems_are_feasible(customers, satellites):
    Path("generated.dat").write_text(generate_two_echelon(customers, satellites, seed=customers))
    problem = read("generated.dat")
    assert (len(problem.customers), len(problem.satellites)) == (customers, satellites)
    assert why_infeasible(problem) is None
    van, loads = problem.vehicle_types[0], [0]
    for demand in problem.demands:
        if loads[-1] + demand > van.capacity:
            loads.append(0)
        loads[-1] += demand
    assert len(loads) <= min(problem.max_vehicles, satellites * (van.count or len(loads)))
