"""Electric problems, as a user of the command meets them."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from jaxvrp import Battery, Loading, check, read, read_plan, solve, write_plan
from jaxvrp._plot.picture import write_picture
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.generator import generate_electric
from jaxvrp.instances.samples import ELECTRIC

# The only plan stops at the station on both ways, and must charge 6 and then 8.
ROAD = """\
StringID Type x y demand ReadyTime DueDate ServiceTime
D0 d 0 0 0 0 100 0
S0 f 8 0 0 0 100 0
C1 c 12 0 1 0 100 0

Q Vehicle fuel tank capacity /10/
C Vehicle load capacity /5/
r fuel consumption rate /1/
g inverse refueling rate /2/
v average Velocity /1/
"""


@pytest.fixture
def road(arms):
    Path("road.txt").write_text(ROAD)
    Path("road.sol").write_text("Route #1: 1 2 1\n")


pytestmark = [pytest.mark.usefixtures("road"), pytest.mark.family("batteries")]


def test_a_plan_carries_its_charges_and_check_replays_them(jaxvrp):
    status, out, _ = jaxvrp("solve road.txt --iterations 2 --json --out plan.json")
    (route,) = (plan := json.loads(out))["routes"]
    figures = [(stop["arrival"], stop["battery"], stop.get("charge")) for stop in route["stops"]]
    assert (status, figures) == (0, [(8, 2, 6), (24, 4, None), (28, 0, 8)])
    assert (route["arrival"], route["battery"]) == (52, 0)
    assert jaxvrp("check road.txt plan.json")[::2] == (0, "")
    route["stops"][0]["charge"] = 5
    Path("plan.json").write_text(json.dumps(plan))
    status, out, _ = jaxvrp("check road.txt plan.json")
    assert status == 1
    assert "battery: route 1 runs flat on the way to station 1 (S0), short of 1" in out


def test_a_sol_file_lists_the_stations_and_gets_its_charges_again():
    problem = read("road.txt")
    plan = read_plan("road.sol", problem)
    plan = replace(plan, routes=check(problem, plan).routes)
    for name in ("again.sol", "again.json"):
        write_plan(name, problem, plan)
        assert check(problem, read_plan(name, problem)).routes == plan.routes
    assert read_plan("again.json", problem) == plan
    assert Path("again.sol").read_text() == "Route #1: 1 2 1\nCost 24\n"


@pytest.mark.parametrize(
    ("flag", "charged", "rule"), [("", 14, "partial"), ("--full-recharge", 16, "full")]
)
def test_summary_gives_the_distance_and_the_charging(jaxvrp, flag, charged, rule):
    status, out, _ = jaxvrp(f"check road.txt road.sol --fixed-cost 100 {flag}")
    lines = {re.sub("  +", " ", line).strip() for line in out.splitlines()}
    assert status == 0
    assert {"Cost 124", "Distance 24", f"Charged {charged}, in 2 stops"} <= lines
    assert f"Battery 10, 1 station, {rule} recharging" in lines
    assert "(S0) C1 (S0)" in out


def test_full_recharge_needs_a_battery(jaxvrp):
    status, _, err = jaxvrp("check arms.vrp arms.sol --full-recharge")
    assert status == 2
    assert "no vehicle has one" in err


def test_a_customer_out_of_reach_is_named(jaxvrp):
    Path("far.txt").write_text(ROAD.replace("c 12", "c 14"))
    status, out, _ = jaxvrp("solve far.txt --json --plot far.svg")
    assert (status, json.loads(out)["status"]) == (1, "infeasible")
    assert re.search(r"customer 2 \(C1\) needs an energy of 12 .* holds 10", out)


def test_bench_records_vehicles_and_distance_apart(jaxvrp):
    status, out, _ = jaxvrp("bench quality road.txt --iterations 2 --fixed-cost 9 --out runs.csv")
    (row,) = csv.DictReader(Path("runs.csv").read_text().splitlines())
    assert (status, row["cost"], row["routes"], row["distance"]) == (0, "33", "1", "24")
    assert "partial recharging" in out


def test_the_sample_is_what_the_generator_makes(jaxvrp):
    assert jaxvrp("sample electric").out == ELECTRIC.read_text() == generate_electric(25, 6, seed=1)


@pytest.mark.parametrize("stations", [0, 1, 12])
def test_generated_problems_are_feasible(stations):
    Path("generated.txt").write_text(generate_electric(60, stations, seed=stations))
    problem = read("generated.txt", full_recharge=True)
    assert (len(problem.customers), len(problem.stations)) == (60, stations)
    for customer in problem.customers.tolist():
        trips = [customer], *([hub, customer, hub] for hub in problem.stations)
        assert any(not replay(problem, route_through(trip))[1] for trip in trips), customer


@pytest.mark.slow
def test_batteries_combine_with_floors_and_vehicle_types():
    problem = read(ELECTRIC)
    van = replace(problem.vehicle_types[0], cargo_space=(480, 245), fixed_cost=400)
    battery = Battery(capacity=180, consumption=0.2, charge_time=1)
    lorry = replace(van, count=1, cargo_space=(720, 245), fixed_cost=300, battery=battery)
    items = {c: [(120, 80)] * (1 + c % 2) for c in problem.customers.tolist()}
    problem = replace(problem, vehicle_types=[van, lorry], items=items, loading=Loading(lifo=True))
    plan = solve(problem, iterations=10, threads=1)
    write_plan("plan.json", problem, plan)
    assert check(problem, read_plan("plan.json", problem)).violations == ()
    assert {route.vehicle_type for route in plan.routes} == {0, 1}
    assert any(stop.charge for route in plan.routes for stop in route.stops)
    write_picture(Path("plan.svg"), problem, plan, "title")
    assert all(title in Path("plan.svg").read_text() for title in ("Floors from", "Battery of"))
