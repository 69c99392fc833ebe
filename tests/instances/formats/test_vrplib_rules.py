"""PyVRP's dialect of VRPLIB, Li and Lim's files, and the `.sol` plans of both."""

import json
import math
from pathlib import Path

import pytest

from jaxvrp import (
    InputError,
    InputWarning,
    Plan,
    Route,
    Stop,
    VehicleType,
    check,
    read,
    read_plan,
    write_plan,
    write_problem,
)
from jaxvrp.instances.formats.json.problem_json import dumps

# Eight lines, with the nodes on the corners of a 4 by 3 rectangle.
HEAD = "NAME: t\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
HEAD += "NODE_COORD_SECTION\n1 0 0\n2 0 3\n3 4 3\n4 4 0"
DEMANDS = "DEMAND_SECTION|1 0|2 6|3 6|4 6"
TWO_LOADS = "DEMAND_SECTION|1 0 0|2 1 6|3 1 6|4 1 0"
GROUPS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION"
ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
PAIRS = "PICKUP_AND_DELIVERY_SECTION|1 0 0 99 0 0 0|2 {} 0 99 1 {}|3 {} 0 99 1 {}|4 0 0 99 0 0 0"
SHIPMENT = PAIRS.format(5, "0 3", -5, "2 0")
ROWS = "0 0 0 0 0 99 0 0 0\n1 0 3 5 0 99 1 0 2\n2 4 3 -5 10 50 2 1 0\n"
LI_AND_LIM = f"2 10 1\n{ROWS}"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parsed(text, **flags):
    Path("problem").write_text(text)
    return read("problem", **flags)


def rectangle(lines, **flags):
    """Read the rectangle with further lines, parted by bars, of which the first is line 9."""
    return parsed("\n".join([HEAD, *lines.split("|"), "EOF\n"]), **flags)


def from_sol(problem, text):
    Path("plan.sol").write_text(text)
    return read_plan("plan.sol", problem)


def route(*locations, **fields):
    return Route(stops=tuple(Stop(location=location) for location in locations), **fields)


def test_a_prize_of_0_makes_a_customer_required():
    problem = rectangle("PRIZE_SECTION|1 0|2 0|3 2|4 0.5")
    assert problem.prizes.tolist() == [math.inf, math.inf, 2, 0.5]
    assert (check(problem, [[1]]).cost, check(problem, [[2, 3]]).feasible) == (8.5, False)


@pytest.mark.parametrize("lines", ["RELEASE_TIME_SECTION|1 0|2 0|3 20|4 0", "RELEASE_TIME: 20"])
def test_a_trip_waits_for_its_release_times(lines):
    problem = rectangle(f"TIME_WINDOW_SECTION|1 0 99|2 0 99|3 0 99|4 0 99|{lines}")
    assert check(problem, [[1, 2, 3]]).routes[0].departure == 20


@pytest.mark.parametrize("fleet", ["CAPACITY: 9 10", "CAPACITY_SECTION|1 9 10|2 9 10"])
def test_each_column_of_loads_is_a_dimension(fleet):
    problem = rectangle(f"{TWO_LOADS}|BACKHAUL_SECTION|1 0 0|2 0 0|3 0 0|4 2 3|{fleet}")
    (vehicle,) = problem.vehicle_types
    assert (vehicle.capacity, dict(vehicle.extra_capacities)) == (9, {"load 2": 10})
    assert problem.extra_pickups["load 2"].tolist() == [0, 0, 0, 3]
    assert (check(problem, [[1, 2, 3]]).feasible, check(problem, [[1], [2, 3]]).cost) == (False, 18)


def test_a_listed_backhaul_collects_in_every_dimension():
    problem = rectangle(f"{TWO_LOADS}|BACKHAUL_SECTION|3 -1")
    assert problem.extra_demands["load 2"].tolist() == [0, 6, 0, 0]
    assert problem.extra_pickups["load 2"].tolist() == [0, 0, 6, 0]


def test_one_node_of_each_group_is_served():
    problem = rectangle(f"{GROUPS}|2 4|1 3 2")
    assert (problem.groups, problem.required.tolist()) == (((1, 2),), [3])


def test_a_prize_does_not_make_a_group_optional():
    with pytest.warns(InputWarning, match="line 11: prizes in groups are ignored"):
        problem = rectangle(f"PRIZE_SECTION|1 0|2 5|3 7|4 1|{GROUPS}|1 2 3")
    assert (check(problem, [[1]]).cost, check(problem, [[3]]).feasible) == (7, False)


def test_like_vehicles_merge_and_keep_their_numbers():
    problem = rectangle(f"{ALLOWED}|1 2 3|2 4 3 1|3 3 2 -1|4")
    assert [v.numbers for v in problem.vehicle_types] == [(0, 2), (1,), (3,)]
    assert dict(problem.allowed_vehicles) == {1: (0,), 2: (0, 1), 3: (1,)}
    write_problem("problem.json", problem)
    assert read("problem.json").vehicle_types == problem.vehicle_types


def test_no_vehicle_may_serve_a_customer_that_no_list_names():
    problem = rectangle(f"{ALLOWED}|1 2 3")
    assert dict(problem.allowed_vehicles) == {3: ()}
    assert not check(problem, [[1, 2, 3]])


def test_a_classic_file_keeps_the_types_that_its_saved_plans_name():
    problem = rectangle(f"{DEMANDS}|CAPACITY_SECTION|1 6|2 9|3 6|4 6.0")
    assert [v.numbers for v in problem.vehicle_types] == [(0,), (1,), (2, 3)]


def test_keys_hold_for_all_vehicles():
    keys = "VEHICLES: 2|VEHICLES_DEPOT: 4|VEHICLES_RELOAD_DEPOT: 1 4|VEHICLES_MAX_RELOADS: 3"
    assert rectangle(f"{keys}|DEPOT_SECTION|1|4").vehicle_types == (
        VehicleType(count=2, depot=3, reload_depots=[0, 3], max_reloads=3),
    )


def test_each_vehicle_has_its_own_reloads():
    limits = "VEHICLES_MAX_RELOADS_SECTION|1 2|2 2|3 0"
    problem = rectangle(f"VEHICLES: 3|{RELOADS}|1 1 4|2|3 1|{limits}|DEPOT_SECTION|1|4")
    reloads = [(v.depot, v.reload_depots, v.max_reloads) for v in problem.vehicle_types]
    assert reloads == [(0, (0, 3), 2), (0, (), None), (0, (0,), 0)]


@pytest.mark.parametrize(("vehicles", "numbers"), [(1, (0,)), (2, (0, 1)), (3, ()), ("any", ())])
def test_another_count_of_listed_vehicles(vehicles, numbers):
    (vehicle,) = rectangle(f"{RELOADS}|1 1|2 1", vehicles=vehicles).vehicle_types
    assert (vehicle.count or "any", vehicle.numbers) == (vehicles, numbers)


@pytest.mark.parametrize("header", ["", "TYPE: PDPTW|", "TYPE : pdptw (LKH)|", "TYPE: VRPSPDTW|"])
def test_rows_that_name_each_other_are_a_shipment(header):
    problem = rectangle(f"{header}CAPACITY: 5|{SHIPMENT}")
    assert problem.shipments == ((1, 2),)
    assert (check(problem, [[1, 2, 3]]).cost, check(problem, [[2, 1, 3]]).feasible) == (14, False)
    assert (problem.pickups.tolist(), problem.demands.tolist()) == ([0, 5, 0, 0], [0, 0, 5, 0])


@pytest.mark.parametrize(("header", "pickup"), [("", 4), ("TYPE: VRPMPD|", 2)])
def test_amounts_are_not_taken_for_shipments(header, pickup):
    problem = rectangle(header + PAIRS.format(0, "0 3", 0, f"{pickup} 0"))
    assert (problem.demands[1], problem.pickups[2], problem.shipments) == (3, pickup, ())


@pytest.mark.parametrize(
    ("lines", "line", "cause"),
    [
        (PAIRS.format(5, "0 0", -5, "2 0"), 11, "node 2 is half a shipment: .* names no delivery"),
        (PAIRS.format(5, "0 3", -5, "0 0"), 12, "node 3 is half a shipment: .* names no pickup"),
        (PAIRS.format(5, "0 9", -5, "2 0"), 11, "its delivery, node 9, is not among 1 to 4"),
        (PAIRS.format(5, "0 2", -5, "2 0"), 11, "names itself"),
        (PAIRS.format(5, "0 4", -5, "2 0"), 11, "its delivery, node 4, names no pickup"),
        (PAIRS.format(5, "0 3", -5, "4 0"), 11, "its delivery, node 3, names the pickup 4"),
        (PAIRS.format(5, "0 3", -4, "2 0"), 11, "amount 5, but its delivery, node 3, has -4"),
        (PAIRS.format(-5, "0 3", 5, "2 0"), 11, "its amount must be positive, not -5"),
        ("TYPE: PDPTW|" + PAIRS.format(5, "4 3", -5, "2 0"), 12, "both a pickup and a delivery"),
        (f"{GROUPS}|1 2 3|2 4 5", 11, "node 5 is not among 1 to 4"),
        (f"{GROUPS}|1 2 3|2 4 3", 11, "node 3 is already in the group on line 10"),
        (f"{GROUPS}|1 1 3", 10, "node 1 is a depot"),
        (f"{ALLOWED}|1 2 3|2 4 7", 11, "node 7 is not among 1 to 4"),
        (f"VEHICLES: 3|{ALLOWED}|1 2 3|2 4", 12, "vehicle 3 is missing"),
        (f"{RELOADS}|1 1|2 3", 11, "node 3 is not a depot"),
        (f"VEHICLES_MAX_RELOADS: 1.5|{RELOADS}|1 1", 9, "must be a whole number"),
        ("PRIZE_SECTION|1 0|2 1|3 -1|4 1", 12, "-1 is negative"),
        ("RELEASE_TIME_SECTION|1 5|2 1|3 1|4 1", 10, "depot 0 cannot have a release time"),
        (f"CAPACITY: 9|{TWO_LOADS}", 9, "has 1 load dimension, but line 11 has 2"),
        (f"{DEMANDS}|CAPACITY_SECTION|1 9 9", 15, "has 2 load dimensions, but line 10 has 1"),
        ("DEMAND_SECTION|1 0|2 1 6|3 1 6|4 1 0", 10, "expected 3 values"),
        (f"VEHICLES_MAX_STOPS: 2|{RELOADS}|1 1", 9, "VEHICLES_MAX_STOPS is not supported"),
        ("VEHICLES_BREAK_SECTION|1 1", 9, "VEHICLES_BREAK_SECTION is not supported"),
        # These names also stand for split deliveries and for green routing.
        (f"TYPE: SDVRP|{DEMANDS}", 15, "without the allowed vehicles of a SDVRP"),
        (f"TYPE: GVRP|{DEMANDS}", 15, "without the groups of a GVRP"),
    ],
)
def test_a_fault_is_named_with_its_line(lines, line, cause):
    with pytest.raises(InputError, match=f"problem, line {line}: .*{cause}"):
        rectangle(lines)


@pytest.mark.parametrize(
    ("lines", "count", "message"),
    [
        ("VEHICLES: 2|DEPOT_SECTION|1|4", 2, "line 9: .* all vehicles start at the first depot"),
        ("VEHICLES_MAX_RELOADS: 2", None, "line 9: VEHICLES_MAX_RELOADS is ignored without"),
        (f"{GROUPS}|1", None, "line 10: the group has no node"),
    ],
)
def test_a_doubt_is_a_warning(lines, count, message):
    with pytest.warns(InputWarning, match=message):
        assert rectangle(lines).vehicle_types == (VehicleType(count=count),)


@pytest.mark.parametrize(
    "text",
    [
        LI_AND_LIM,
        LI_AND_LIM.replace(" ", "\t").replace("\n", "\r\n"),
        LI_AND_LIM.replace(" ", ";"),
        f"2 10 0\n{ROWS}-1\n",
        f"VEHICLE\nNUMBER CAPACITY\n2 10\nCUSTOMER\nCUST NO. X Y\n{ROWS}",
        "2 10\n1 0 0 0 0 99 0 0 0\n2 0 3 5 0 99 1 0 3\n3 4 3 -5 10 50 2 2 0",
    ],
)
def test_li_and_lim_s_format(text):
    problem = parsed(text)
    assert (problem.shipments, problem.round) == (((1, 2),), "none")
    assert problem.vehicle_types == (VehicleType(count=2, capacity=10),)
    (own,) = check(problem, [[1, 2]]).routes
    assert (own.distance, own.stops[0].load, own.arrival - own.stops[1].start) == (12, 5, 7)
    assert problem.time_windows[2].tolist() == [10, 50]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS, "line 1: no line above gives the vehicles"),
        (f"2 10 3\n{ROWS}", "line 1: the speed 3 is ignored"),
        (f"lc101\n{LI_AND_LIM}", "line 1: 'lc101' is taken for a title"),
    ],
)
def test_a_doubt_in_li_and_lim_s_format(text, message):
    with pytest.warns(InputWarning, match=message):
        assert parsed(text).shipments == ((1, 2),)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2 4 3 -5 10 50 2 1 0\n", "", "line 3: node 1 is half a shipment: its delivery, node 2"),
        ("1 0 2\n", "1 0 0\n", "line 3: node 1 is half a shipment: .* names no delivery"),
        ("2 4 3", "3 4 3", "line 4: expected node 2, found 3"),
        ("2 1 0\n", "2 1\n", "line 4: expected 9 values"),
        ("10 50", "50 10", "line 4: customer 2 has the window 50 to 10"),
        ("2 10 1", "2 -10 1", "line 1: capacity must be a number, zero or more"),
    ],
)
def test_a_fault_in_li_and_lim_s_format(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parsed(LI_AND_LIM.replace(old, new))


def test_li_and_lim_s_instances_are_the_same_in_both_formats(data):
    path = data / "pdptw" / "lr104.vrp"
    rows = [line.split() for line in path.read_text().splitlines() if line[0].isdigit()]
    places, tasks = ([row for row in rows if len(row) == width] for width in (3, 7))
    lines = [
        "\t".join([str(node), *place[1:], *task[1:5], *(str(max(int(n) - 1, 0)) for n in task[5:])])
        for node, (place, task) in enumerate(zip(places, tasks, strict=True))
    ]
    assert dumps(parsed("\n".join(["25\t200\t1", *lines]))) == dumps(read(path, round="none"))


def test_a_depot_inside_a_route_is_a_reload():
    problem = rectangle(f"CAPACITY: 12|{DEMANDS}|{RELOADS}|1 1|2 1")
    text = "Route #1:\nRoute #2: 1 2 0 3\nCost 20\n"
    plan = from_sol(problem, f"{text}Optimal: True\nComment: by hand\n")
    assert [(own.vehicle, own.cost) for own in check(problem, plan).routes] == [(1, 20)]
    write_plan("again.sol", problem, plan)
    assert Path("again.sol").read_text() == text


def test_route_k_is_vehicle_k_s_among_merged_types():
    problem = rectangle(f"{ALLOWED}|1 2 3|2 4|3 2 3|4 2 3")
    routes = route(1, vehicle_type=0), route(2, vehicle=0), route(3, vehicle_type=1)
    write_plan("plan.sol", problem, Plan(routes=routes))
    assert Path("plan.sol").read_text() == "Route #1: 2\nRoute #2: 3\nRoute #3: 1\n"
    verdict = check(problem, read_plan("plan.sol", problem))
    write_plan("plan.json", problem, Plan(cost=verdict.cost, routes=verdict.routes))
    written = json.loads(Path("plan.json").read_text())["routes"]
    assert [(own["vehicle"], own["vehicle_type"]) for own in written] == [(0, 0), (1, 1), (2, 0)]
    assert not check(problem, from_sol(problem, "Route #1: 1 2\nRoute #3: 3"))
    with pytest.raises(InputError, match=r"line 1: route 5 has no vehicle: .* 1 to 4"):
        from_sol(problem, "Route #5: 1")
    with pytest.warns(InputWarning, match="line 2: route 1 is already on line 1"):
        from_sol(problem, "Route #1: 1\nRoute #1: 2\nRoute #2: 3")
    with pytest.raises(InputError, match="two routes for vehicle 2"):
        write_plan("plan.sol", problem, Plan(routes=(route(1, vehicle=2), route(2, vehicle=2))))


# One customer, at a distance of 2.6907.
NEAR = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1.8 2\n{}EOF\n"


@pytest.mark.parametrize(
    ("rounding", "stated", "cost"), [("none", 5382, 5.3814), ("dimacs", 52, 5.2)]
)
def test_a_cost_may_be_stated_in_tenths_or_thousandths(rounding, stated, cost):
    text = f"Route #1: 1\nCost: {stated}"
    plan = from_sol(parsed(NEAR.format(""), round=rounding), text)
    assert plan.cost == pytest.approx(cost, abs=1e-4)
    with pytest.warns(InputWarning, match=f"6 with rounding nearest; .* --round {rounding}, in t"):
        from_sol(parsed(NEAR.format(""), round="nearest"), text)
    with pytest.warns(InputWarning, match=f"with rounding {rounding}$"):
        from_sol(parsed(NEAR.format(""), round=rounding), f"Route #1: 1\nCost: {stated + 1}")


def test_the_rounding_that_mends_a_plan_is_named():
    problem = parsed(NEAR.format("TIME_WINDOW_SECTION\n1 0 9\n2 0 2.8\n"), round="nearest")
    with pytest.warns(InputWarning, match="feasible at its stated cost with --round dimacs"):
        assert not check(problem, from_sol(problem, "Route #1: 1\nCost: 52"))
