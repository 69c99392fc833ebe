"""Two-echelon files, and the trunk routes of their plans."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from jaxvrp import (
    InputError,
    InputWarning,
    Plan,
    Problem,
    Trucks,
    TrunkRoute,
    TrunkStop,
    VehicleType,
    check,
    read,
    read_plan,
    write_plan,
)
from jaxvrp.instances.checker.plan import route_through
from jaxvrp.instances.diagnosis.infeasibility import why_infeasible

Edit = Callable[..., Problem]


def contents(problem: Problem) -> list[Any]:
    tables = problem.coordinates, problem.demands, problem.handling_costs
    fleets = problem.trucks, problem.vehicle_types, problem.max_vehicles
    return [*(table.tolist() for table in tables if table is not None), *fleets]


@pytest.fixture
def sample(files: Path) -> Path:
    return files / "two-echelon.dat"


@pytest.fixture
def edited(sample: Path, tmp_path: Path) -> Edit:
    def read_edited(old: str, new: str, **overrides: Any) -> Problem:
        text = sample.read_text("utf-8")
        assert old in text
        (tmp_path / "edited").write_text(text.replace(old, new), "utf-8")
        return read(tmp_path / "edited", **overrides)

    return read_edited


def test_every_figure_finds_its_field(sample: Path) -> None:
    van = VehicleType(count=1, capacity=10, distance_cost=0.5, fixed_cost=7)
    assert contents(problem := read(sample)) == [
        [[0, 0], [0, 3], [4, 0], [4, 3], [-4, 3], [4, -3]],
        [0, 0, 0, 5, 4.5, 10],
        [0, 0.25, 0, 0, 0, 0],
        Trucks(depot=0, count=3, capacity=8, distance_cost=3, fixed_cost=20),
        (replace(van, depot=1), replace(van, depot=2)),
        2,
    ]
    assert (problem.satellites, problem.round) == ((1, 2), "none")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", " \n\n"])
def test_however_it_is_saved(sample: Path, tmp_path: Path, encoding: str, line_end: str) -> None:
    text = sample.read_text("utf-8").replace("\n", line_end)
    (tmp_path / "misleading.vrp").write_bytes(text.encode(encoding))
    assert contents(read(tmp_path / "misleading.vrp")) == contents(read(sample))


@pytest.mark.parametrize(
    ("old", "new"), [("!", "#"), ("   ", "\t"), ("   ", " "), (",", ", "), (",", " , ")]
)
def test_however_it_is_typed(sample: Path, edited: Edit, old: str, new: str) -> None:
    assert contents(edited(old, new)) == contents(read(sample))


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("3,8,3,20", "3,8,3", "line 2", "expected 4 values (number of trucks, capacity,"),
        ("3,8,3,20", "2.5,8,3,20", "line 2", "the number of trucks must be a whole number"),
        ("3,8,3,20", "3,-8,3,20", "line 2", "the capacity must be zero or more, not -8"),
        ("1,2,10,0.5,7", "1,2,10,0,5,7", "line 4", "expected 5 values"),
        ("1,2,10,0.5,7", "-1,2,10,0.5,7", "line 4", "vehicles per satellite must be a whole"),
        ("1,2,10,0.5,7", "1,2,10,inf,7", "line 4", "the cost per distance must be at most"),
        ("1,2,10,0.5,7", "", "line 8", "ends after 3 of its 4 lines"),
        ("0,0 ", "0,0,1 ", "line 6, position 1 ('0,0,1')", "expected 2 values (x, y), found 3"),
        ("   0,3,0.25   4,0", "", "line 6", "one satellite or more"),
        ("0.25", "0,25", "line 6, position 2 ('0,3,0,25')", "(x, y, handling cost), found 4"),
        ("0.25", "-1", "line 6, position 2 ('0,3,-1')", "-1 is negative"),
        ("4,0\n", "4\n", "line 6, position 3 ('4')", "expected 2 values (x, y), found 1"),
        ("4,3,5", "4,3", "line 8, position 1 ('4,3')", "(x, y, demand), found 2"),
        ("4,3,5", "4,3,", "line 8, position 1 ('4,3,')", "'' is not a number"),
        ("4.5", "nan", "line 8, position 2 ('-4,3,nan')", "'nan' is not a number"),
        ("4,-3,10", "4,-3,-10", "line 8, position 3 ('4,-3,-10')", "location 5: -10 is negative"),
        ("4,-3,10", "4,inf,10", "line 8, position 3 ('4,inf,10')", "inf is over the limit"),
        ("! Customers", "Customers", "line 7, position 1 ('Customers')", "expected 3 values"),
        ("   4,-3,10", "\n4,-3,10", "line 9", "'4,-3,10' is one line too many"),
    ],
)
def test_a_fault_is_refused_at_its_place(
    edited: Edit, tmp_path: Path, old: str, new: str, place: str, cause: str
) -> None:
    with pytest.raises(InputError) as refusal:
        edited(old, new)
    assert str(refusal.value).startswith(f"{tmp_path / 'edited'}, {place}: ")
    assert cause in str(refusal.value)


def test_a_fault_is_named_without_comments_to_go_by(tmp_path: Path) -> None:
    (tmp_path / "bare").write_text("3,8,3\n1,2,10,1,0\n0,0 0,3\n4,3,5\n")
    with pytest.raises(InputError, match="line 1: expected 4 values"):
        read(tmp_path / "bare")


def test_another_table_is_not_taken_for_one(tmp_path: Path) -> None:
    (tmp_path / "table").write_text("0, 0, 0, 0\n1, 0, 3, 4\n2, 4, 3, 5\n3, 4, 0, 6\n")
    with pytest.raises(InputError, match="does not start a CSV"):
        read(tmp_path / "table")


def test_a_cut_at_any_byte_is_reported(sample: Path, tmp_path: Path) -> None:
    whole = sample.read_bytes()
    for length in range(len(whole)):
        (tmp_path / "cut").write_bytes(whole[:length])
        with pytest.raises((InputError, InputWarning)):
            read(tmp_path / "cut")


@pytest.mark.parametrize(("limit", "count"), [(0, 0), (1, 1), (2, None), (3, None)])
@pytest.mark.parametrize(("vehicles", "total"), [(None, 2), (5, 5), (0, 0), ("any", None)])
def test_vehicles_sets_the_total_and_leaves_a_true_limit_per_satellite(
    edited: Edit, limit: int, count: int | None, vehicles: Any, total: int | None
) -> None:
    problem = edited("1,2,10", f"{limit},2,10", vehicles=vehicles)
    assert problem.max_vehicles == total
    assert [vehicle.count for vehicle in problem.vehicle_types] == [count, count]


def test_flags_leave_the_trucks_alone(sample: Path) -> None:
    problem = read(sample, vehicles=9, capacity=99, fixed_cost=1, distance_cost=2)
    assert problem.trucks == read(sample).trucks
    assert {(v.capacity, v.fixed_cost, v.distance_cost) for v in problem.vehicle_types} == {
        (99, 1, 2)
    }


def planned(problem: Problem) -> Plan:
    """Satellite 1 needs 9.5, and satellite 2 needs 10. The third truck makes up both."""
    loads = [{1: 8}, {2: 8}, {1: 1.5, 2: 2}]
    trunk_routes = tuple(
        TrunkRoute(stops=tuple(TrunkStop(location=s, amount=a) for s, a in load.items()))
        for load in loads
    )
    routes = route_through([3, 4], 0), route_through([5], 1)
    verdict = check(problem, Plan(routes=routes, trunk_routes=trunk_routes))
    assert verdict
    return Plan(cost=verdict.cost, routes=verdict.routes, trunk_routes=verdict.trunk_routes)


def test_json_keeps_trunk_routes(sample: Path, tmp_path: Path) -> None:
    problem, path = replace(read(sample), names=list("DSTabc")), tmp_path / "plan.json"
    write_plan(path, problem, plan := planned(problem))
    assert read_plan(path, problem) == plan
    assert json.loads(path.read_text())["trunk_routes"][0] == {
        "cost": 20 + 3 * 6 + 0.25 * 8,
        "distance": 6,
        "load": 8,
        "stops": [{"location": 1, "name": "S", "amount": 8}],
    }


@pytest.mark.parametrize(
    ("trunk_routes", "cause"),
    [
        ("{}", "trunk_routes must be a list"),
        ("[[1]]", "trunk_routes.0. must be an object"),
        ('[{"stops": [{"location": 1}]}]', 'stops.0. must have "amount"'),
        ('[{"stops": [{"location": 1, "amount": NaN}]}]', "stops.0..amount must be a number"),
        ('[{"stops": [{"location": 1.5, "amount": 1}]}]', "location must be a whole number"),
    ],
)
def test_bad_trunk_routes(sample: Path, tmp_path: Path, trunk_routes: str, cause: str) -> None:
    (tmp_path / "plan").write_text(f'{{"routes": [], "trunk_routes": {trunk_routes}}}')
    with pytest.raises(InputError, match=cause):
        read_plan(tmp_path / "plan", read(sample))


def test_a_sol_file_is_neither_written_nor_read(sample: Path, tmp_path: Path) -> None:
    problem, path = read(sample), tmp_path / "plan.sol"
    with pytest.raises(InputError, match="cannot hold trunk routes"):
        write_plan(path, problem, planned(problem))
    assert not path.exists()
    path.write_text("Route #1: 3 4\nRoute #2: 5\n")
    with pytest.raises(InputError, match="cannot hold trunk routes"):
        read_plan(path, problem)


def test_every_benchmark_file_is_read_whole(data: Path) -> None:
    paths = sorted((data / "2e-vrp").rglob("*.dat"))
    assert paths
    for path in paths:
        problem = read(path)
        rows = [row for row in path.read_text().splitlines() if row.strip() and row[0] != "!"]
        depots, customers = ([node.split(",") for node in row.split()] for row in rows[2:])
        assert contents(problem)[:3] == [
            [[float(x), float(y)] for x, y, *_ in depots + customers],
            [0] * len(depots) + [float(demand) for _, _, demand in customers],
            [sum(map(float, depot[2:])) for depot in depots] + [0] * len(customers),
        ], path
        assert why_infeasible(problem) is None, path
