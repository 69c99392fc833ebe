"""How each output shows a fleet's rules, on a day along one road that is timed by hand."""

import csv
import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console

import jaxvrp as api
from jaxvrp import Battery, Break, Item, Placement, Plan, Problem, Profile, VehicleType
from jaxvrp._cli.summary import summarise
from jaxvrp._plot.geometry import break_points, charge_curve, map_points, path_of
from jaxvrp.instances import samples, table_generator
from jaxvrp.instances.checker.plan import replay, route_through
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.instances.features import FLEET_RULES
from jaxvrp.instances.formats.json import problem_json
from jaxvrp.instances.generator import delivery_day
from jaxvrp.instances.schedule import rows_of
from tests.fleets import CUSTOMERS, NEW_RULES, tiny_problem
from tests.front.test_outputs import SCRIPT, Page

NAMES = ["yard", "mill", "loft", "farm", "shop", "inn", "home", "locker", "far"]
VAN = VehicleType(
    name="van",
    capacity=10,
    shift_start=480,
    latest_start=480,
    breaks=[Break(duration=30, windows=[(525, 525)], name=SCRIPT)],
    overtime_after=180,
    overtime_cost=1,
    reload_depots=[0],
    reload_time=15,
    battery=Battery(capacity=200),
)
BIKE = VehicleType(name="bike", shift_start=540, open_start=True, end="open", profile="lanes")
ROAD = np.array([0, 10, 10, 40, 20, 30, 5, 6, 900])
DAY = Problem(
    names=NAMES,
    coordinates=[(x, 0) for x in ROAD],
    speed=60,
    time_unit="minutes",
    vehicle_types=[VAN, BIKE],
    profiles={"lanes": Profile(distances=2 * abs(ROAD[:, None] - ROAD))},
    demands=[0, 4, 5, 1, 0, 3, 2, 2, 1],
    pickups=[0, 0, 0, 0, 3, 0, 0, 0, 0],
    service_times=[0, 5, 5, 5, 5, 5, 5, 5, 5],
    setup_times=[0, 10, 10, 0, 0, 0, 0, 0, 0],
    multiple_windows={3: [(480, 500), (560, 600)]},
    release_times=[None] * 6 + [660, None, None],
    shipments=[(4, 5)],
    groups=[(6, 7)],
    priorities=[None, 3, *[None] * 6, 2],
    longest_route_cost=0.5,
)
PLAN = plan_of(DAY, api.check(DAY, [route_through([1, 2, 3, 0, 6], 0), route_through([4, 5], 1)]))


def listed(path, *titles):
    rows = csv.DictReader(Path(path).read_text("utf-8-sig").splitlines())
    return [",".join(row[title] for title in titles) for row in rows]


def test_the_list_of_stops_accounts_for_every_minute_and_every_order(tmp_path):
    api.write_plan(path := tmp_path / "plan.csv", DAY, PLAN)
    assert listed(
        path, "stop", "type", "location", "arrival", "start", "departure", "distance"
    ) == [
        "0,depot,0,,,08:00,0",
        "1,customer,1,08:10,08:10,08:25,10",
        "2,customer,2,08:25,08:25,08:30,10",
        ",break,,08:45,08:45,09:15,25",
        "3,customer,3,09:30,09:30,09:35,40",
        "4,reload,0,10:15,10:15,11:00,80",
        "5,customer,6,11:05,11:05,11:10,85",
        "6,depot,0,11:15,,,90",
        "1,pickup,4,09:00,09:00,09:05,0",
        "2,delivery,5,09:25,09:25,09:30,20",
        ",customer,8,,,,",
        ",customer,7,,,,",
    ]
    assert listed(path, "trip", "load", "setup", "latest", "release", "release wait")[:7] == [
        *("1,10,,,,", "1,6,10,,,", "1,1,,,,", "1,1,,08:45,,", "1,0,,10:00,,"),
        *("2,2,,,11:00,30", "2,0,,,,"),
    ]
    assert listed(path, "shipment", "group", "priority")[6:] == [
        *(",1,", ",,", "1,,", "1,,", ",,2", ",1,")
    ]
    assert listed(path, "skipped")[-1] == "group: customer 6 (home) is served instead"


def test_lines_pass_the_depot_only_where_the_vehicle_does(tmp_path):
    with pytest.warns(api.InputWarning, match="x and y"):
        api.write_plan(path := tmp_path / "plan.geojson", DAY, PLAN)
    van, bike, *points = json.loads(path.read_text())["features"]
    assert [x for x, _ in van["geometry"]["coordinates"]] == [0, 10, 10, 40, 0, 5, 0]
    assert [x for x, _ in bike["geometry"]["coordinates"]] == [20, 30]
    assert [own["properties"]["type"] for own in points if not own["geometry"]] == ["break"]
    assert 0 not in path_of(PLAN.routes[1])
    assert np.ravel(break_points(DAY, PLAN.routes[0], DAY.coordinates)).tolist() == [25, 0]


def test_the_battery_rests_through_a_break_a_setup_and_a_release():
    times, shares = charge_curve(DAY, PLAN.routes[0]).T
    levels = 200 * np.interp([490, 505, 525, 555, 570, 615, 660, 675], times, shares)
    assert levels == pytest.approx([190, 190, 175, 175, 160, 120, 120, 110])


def test_check_totals_the_work(jaxvrp):
    api.write_problem("day.json", DAY)
    api.write_plan("plan.json", DAY, PLAN)
    status, out, _ = jaxvrp("check day.json plan.json")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert {
        *("Routes 2, for 6 of 8 customers", "Skipped 1", "Priority 3 of 5 served"),
        *("Hours worked 3 h 45 min", "Overtime 15 min", "Trips 3", "Breaks 1, lasting 30 min"),
        *("Longest route 3 h 15 min, costing 97.5", "Skipped stop Name Priority Group Reason"),
        "Not needed 1, since another of the same group is served",
    } <= set(lines)
    assert any(line.startswith("1 yard van yard 4 2 105 10/10 08:00 11:15") for line in lines)
    assert any(line.startswith("2 open bike open 2 1 20 ") for line in lines)


def test_a_narrow_terminal_loses_the_visits_and_no_digit():
    console = Console(width=78, markup=False)
    with console.capture() as capture:
        console.print(summarise(DAY, PLAN))
    assert "Visits" not in capture.get()
    assert "1 yard van yard 4 2 105 10/10 08:00 11:15 0" in " ".join(capture.get().split())


def test_check_names_every_rule_even_if_the_plan_is_broken(jaxvrp):
    api.write_problem("day.json", delivery_day(20, seed=1))
    Path("plan.json").write_text('{"routes": []}')
    status, out, _ = jaxvrp("check day.json plan.json")
    assert status == 1
    assert all(rule.value in " ".join(out.split()) for rule in FLEET_RULES)


def test_the_report_tells_the_driver_what_happens_at_each_row(tmp_path):
    api.plot(path := tmp_path / "report.html", DAY, PLAN)
    page = Page(path.read_text())
    assert page.count("script") == 2  # the report's own
    assert {
        *(SCRIPT, "break on the road", "setup 10 min", "one of 2 windows", "09:20 to 10:00"),
        *("reload for trip 2, waits 30 min for a release", "pickup for inn", "delivery from shop"),
        *(
            "6 of 8",
            "3 of 5",
            "3 h 45 min",
            "3 h 15 min, costing 97.5",
            "10 + 2",
            "1+",
            "from 08:00",
        ),
    } <= set(page.texts)
    assert page.texts.count("setup 10 min") == 1
    assert "Prizes forgone" not in page.texts


@pytest.mark.parametrize("size", [(4, 2), (4, 2, 1)])
def test_each_trip_has_its_own_load(jaxvrp, size):
    half = (2, *size[1:])
    problem = Problem(
        coordinates=[(0, 0), (1, 0), (0, 1)],
        items={1: [Item(*size)], 2: [Item(*half)]},
        vehicle_types=[VehicleType(cargo_space=size, reload_depots=[0])],
    )
    items = tuple(
        Placement(customer=customer, item=0, position=(0,) * len(size), size=own)
        for customer, own in ((1, size), (2, half))
    )
    plan = Plan(routes=(replace(route_through([1, 0, 2]), items=items),))
    api.write_problem("day.json", problem)
    api.write_plan("plan.json", problem, plan)
    assert "100% 50%  1 [0] 2" in jaxvrp("check day.json plan.json").out
    api.plot("plan.html", problem, plan)
    assert Page(Path("plan.html").read_text()).labels()[-2:] == ["Load of trip 1", "Load of trip 2"]
    api.plot("plan.svg", problem, plan)
    captions = [text for text in Page(Path("plan.svg").read_text()).texts if ", trip" in text]
    assert [own.split(" of ")[0] for own in captions] == [
        *("Route 1, trip 1  ·  100%", "Route 1, trip 2  ·  50%")
    ]


def test_shared_rows_without_coordinates_get_a_map(tmp_path):
    problem = Problem(
        distances=[[0, 3, 4], [3, 0, 5], [4, 5, 0]],
        matrix_rows=[0, 1, 1, 2],
        vehicle_types=[VehicleType(open_start=True, breaks=[Break(duration=1)])],
    )
    _, first, second, third = map_points(problem)
    assert np.linalg.norm(first - second) < 1e-9 < np.linalg.norm(first - third)
    api.plot(path := tmp_path / "plan.svg", problem, Plan(routes=(route_through([1, 2, 3]),)))
    assert {"1 and 1 more", "break"} <= set(Page(path.read_text()).texts)


@pytest.mark.parametrize("rule", [*NEW_RULES, "ends", "soft_windows"])
def test_the_gaps_between_rows_add_up_to_the_driving_time(rule):
    for seed in range(6):
        problem = tiny_problem({rule, "breaks", "reloads", "release_times"}, seed)
        stops = np.random.default_rng(seed).permutation([*CUSTOMERS, 0]).tolist()
        vehicle = problem.vehicle_types[seed % 2]
        route, _ = replay(problem, route_through(stops, seed % 2))
        rows = rows_of(problem, route)
        path = [row.location for row in rows if row.kind != "break"]
        gaps = [after.arrival - before.departure for before, after in pairwise(rows)]
        assert min(gaps) > -1e-9
        assert sum(gaps) == pytest.approx(
            problem.for_vehicle(vehicle).duration(path[:-1], path[1:]).sum()
        )
        assert [row.start for row in rows if row.kind == "break"] == [b.start for b in route.breaks]


def test_the_sample_of_shifts_is_what_the_generator_makes():
    problem = table_generator.generate_shifts(15, seed=1)
    assert samples.SHIFTS.read_text("utf-8") == problem_json.dumps(problem)


@pytest.mark.slow
@pytest.mark.family("fleets")
def test_the_sample_of_shifts_charges_reloads_and_rests(jaxvrp):
    status, out, _ = jaxvrp("demo shifts --iterations 3 --threads 1 --plot day.html")
    texts = Page(Path("day.html").read_text()).texts
    assert status == 0
    assert "Breaks" in out
    assert {"station", "Lunch", "reload for trip 2"} <= set(texts)
