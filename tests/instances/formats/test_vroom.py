"""VROOM's input keeps its meaning, and plans come out with the figures that VROOM gives them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jaxvrp import (
    Battery,
    Break,
    InputError,
    InputWarning,
    Plan,
    Problem,
    VehicleType,
    check,
    read,
    read_plan,
    write_plan,
    write_problem,
)
from jaxvrp.instances.checker.plan import route_through

TIMES = [[0, 101, 203], [107, 0, 311], [209, 301, 0]]
METRES = [[0, 1001, 2003], [1007, 0, 3011], [2009, 3001, 0]]
EPOCH = 1_790_000_000


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def day(vehicle=(), job=(), matrices=(), **others):
    """Return a day with one vehicle and one job, to which the arguments add keys."""
    return {
        "vehicles": [{"id": 5, "start_index": 0, **dict(vehicle)}],
        "jobs": [{"id": 17, "location_index": 1, **dict(job)}],
        "matrices": {"car": {"durations": TIMES, **dict(matrices)}},
    } | others


def shipment(number=1, **keys):
    ends = {"pickup": 2, "delivery": 1}
    return {end: {"id": number, "location_index": row} for end, row in ends.items()} | keys


def problem_of(given, **keywords):
    Path("day.json").write_text(json.dumps(given, indent=1))
    return read("day.json", **keywords)


def plan_of(problem, routes):
    """Read a plan from the least that VROOM's output says: {5: "job 17, pickup 1"}."""
    listed = [
        {
            "vehicle": vehicle,
            "steps": [{"type": t, "id": int(n)} for t, n in map(str.split, tasks.split(","))],
        }
        for vehicle, tasks in routes.items()
    ]
    Path("given.json").write_text(json.dumps({"code": 0, "routes": listed}))
    return read_plan("given.json", problem)


def written(problem, plan):
    write_plan("plan.vroom.json", problem, plan)
    return json.loads(Path("plan.vroom.json").read_text())


def output(given, routes, **keywords):
    """Return the output for some routes, which must be the same after `convert`."""
    write_problem("converted.json", problem := problem_of(given, **keywords))
    found, again = (written(p, plan_of(p, routes)) for p in (problem, read("converted.json")))
    assert found == again
    assert read_plan("plan.vroom.json", problem) == plan_of(problem, routes)
    return found


def column(found, key):
    return [step.get(key) for step in found["routes"][0]["steps"]]


@pytest.mark.parametrize("origin", [0, EPOCH])
def test_a_route_has_the_figures_of_vroom_1_15(origin):
    rest = {"id": 9, "service": 10, "description": "tea"}
    vehicle = {"id": 2**60 + 1, "description": "van", "end_index": 0, "capacity": [9, 1]}
    vehicle |= {"speed_factor": 0.7, "costs": {"fixed": 10, "per_hour": 2000, "per_km": 35}}
    vehicle["breaks"] = [rest | {"time_windows": [[origin + 1100, origin + 1200]]}]
    first = {"id": 1, "location_index": 1, "amount": [2, 0], "setup": 5, "priority": 3}
    jobs = [
        first | {"time_windows": [[origin + 1000, origin + 1000]]},
        {"id": 2, "location_index": 1, "skills": [4], "description": "job 2"},
    ]
    given = day(matrices={"distances": METRES}, vehicles=[vehicle], jobs=jobs)
    given["shipments"] = [shipment(priority=10, amount=[1, 1])]
    found = output(given, {2**60 + 1: "job 1, pickup 1, delivery 1"})

    totals = {"cost": 827, "delivery": [3, 1], "amount": [3, 1], "pickup": [1, 1], "setup": 5}
    totals |= {"service": 10, "duration": 1028, "waiting_time": 0, "priority": 23}
    totals |= {"distance": 3011 + 3001 + 1007, "violations": []}
    (route,) = found["routes"]
    assert route == totals | {"vehicle": 2**60 + 1, "description": "van", "steps": route["steps"]}
    assert found["summary"].items() >= (totals | {"routes": 1, "unassigned": 1}).items()
    assert found["unassigned"] == [
        {"id": 2, "type": "job", "location_index": 1, "description": "job 2"}
    ]
    assert column(found, "type") == ["start", "job", "break", "pickup", "delivery", "end"]
    assert column(found, "id") == [None, 1, 9, 1, 1, None]
    assert column(found, "description") == [None, None, "tea", None, None, None]
    assert column(found, "location_index") == [1, 1, None, 2, 1, 0]
    assert [time - origin for time in column(found, "arrival")] == [
        *(1000, 1000, 1100, 1459, 1890, 2043)
    ]
    assert column(found, "duration") == [0, 0, 95, 444, 875, 1028]
    assert column(found, "load") == [[2, 0], [0, 0], [0, 0], [1, 1], [0, 0], [0, 0]]


def test_a_diagonal_is_driven_between_tasks_at_one_index_and_setup_is_paid_once():
    jobs = [{"id": number, "location_index": 1, "setup": 30} for number in (1, 2)]
    given = {"vehicles": day()["vehicles"], "jobs": jobs, "matrix": [[0, 101], [107, 7]]}
    found = output(given, {5: "job 1, job 2"})
    assert column(found, "arrival") == [0, 101, 138, 138]
    assert column(found, "location_index") == [0, 1, 1, 1]
    assert found["summary"]["cost"] == 108
    assert not found["summary"].keys() & {"distance", "delivery"}


@pytest.mark.parametrize(("distances", "metres"), [({}, None), ({"distances": TIMES}, 101)])
def test_a_matrix_of_costs_gives_the_cost_and_no_distance(distances, metres):
    given = day({"speed_factor": 2, "costs": {"fixed": 3}}, matrices={"costs": METRES} | distances)
    summary = output(given, {5: "job 17"})["summary"]
    assert (summary["cost"], summary["duration"], summary.get("distance")) == (1004, 50, metres)


def test_each_profile_has_its_own_times_and_none_stands_for_a_distance():
    given = day(matrices={"distances": METRES})
    given["vehicles"].append({"id": 6, "start_index": 0, "profile": "bike"})
    given["matrices"]["bike"] = {"durations": (3 * np.array(TIMES)).tolist()}
    summaries = [output(given, {vehicle: "job 17"})["summary"] for vehicle in (5, 6)]
    assert [(own["cost"], own.get("distance")) for own in summaries] == [(101, None), (303, None)]


def test_times_by_type_follow_the_vehicle():
    types = {5: {"type": "fast"}, 6: {"type": "slow"}, 7: {}}
    given = day(job={"service": 60, "service_per_type": {"fast": 20}}, shipments=[shipment()])
    given["shipments"][0]["pickup"]["setup_per_type"] = {"slow": 8}
    given["vehicles"] = [{"id": number, "start_index": 0} | own for number, own in types.items()]
    summaries = [output(given, {n: "job 17, pickup 1, delivery 1"})["summary"] for n in types]
    assert [(s["service"], s["setup"], s["unassigned"]) for s in summaries] == [
        *((20, 0, 0), (60, 8, 0), (60, 0, 0))
    ]
    assert [task["type"] for task in output(given, {})["unassigned"]] == [
        *("job", "pickup", "delivery")
    ]
    problem = problem_of(given)
    assert not check(problem, plan_of(problem, {5: "job 17", 6: "job 17"}))


@pytest.mark.parametrize(
    ("rule", "key", "enough", "too_little"),
    [
        ("stops", "max_tasks", 1, 0),
        ("driving time", "max_travel_time", 101, 100),
        ("distance", "max_distance", 1001, 1000),
        ("shift", "time_window", [0, 161], [0, 160]),
        ("capacity", "capacity", [1, 2], [1, 1]),
        ("skills", "skills", [3, 4], [4]),
    ],
)
def test_each_limit_binds_exactly(rule, key, enough, too_little):
    job = {"service": 60, "pickup": [1, 2], "skills": [3]}
    for limit, broken in ((enough, []), (too_little, [rule])):
        vehicle = {"capacity": [9, 9], "skills": [3], key: limit}
        problem = problem_of(day(vehicle, job, {"distances": METRES}))
        assert [
            v.rule for v in check(problem, plan_of(problem, {5: "job 17"})).violations
        ] == broken


def test_like_vehicles_share_a_type_and_keep_their_ids():
    given = day(vehicles=[{"id": number, "start_index": 0} for number in (30, 0, 20)])
    assert [vehicle.count for vehicle in problem_of(given).vehicle_types] == [3]
    assert problem_of(given, vehicles=2).max_vehicles == 2
    (route,) = output(given, {20: "job 17"})["routes"]
    assert (route["vehicle"], "description" in route) == (20, False)


def test_coordinates_need_a_speed_and_then_give_great_circles():
    vehicle = {"id": 1, "start": [5, 0], "speed_factor": 2, "costs": {"per_hour": 0, "per_km": 10}}
    given = {"vehicles": [vehicle], "jobs": [{"id": 1, "location": [5, 1]}]}
    with pytest.raises(InputError, match=r"no routing server .* --speed"):
        problem_of(given)
    found = output(given, {1: "job 1"}, speed=18)  # a degree of latitude at 10 m/s
    assert [found["summary"][key] for key in ("distance", "duration", "cost")] == [
        *(111195, 11119, 1112)
    ]
    assert column(found, "location") == [[5, 0], [5, 1], [5, 1]]
    given["vehicles"].append(vehicle | {"id": 2, "profile": "bike"})
    with pytest.raises(InputError, match="all travel at --speed"):
        problem_of(given, speed=18, strict=True)


def test_coordinates_beside_matrices_come_back_if_every_place_has_them():
    found = output(day({"start": [500, 1]}, {"location": [2, 3]}), {5: "job 17"})
    assert column(found, "location") == [[500, 1], [2, 3], [2, 3]]
    with pytest.warns(InputWarning, match="index 0 has no coordinates"):
        assert problem_of(day(job={"location": [2, 3]})).coordinates is None


def test_a_late_step_has_a_violation():
    found = output(day(job={"time_windows": [[0, 90]]}), {5: "job 17"}, late_cost=2)
    assert found["summary"]["violations"] == [{"cause": "delay", "duration": 11}]
    assert found["summary"]["cost"] == 101 + 22


def rest(**keys):
    return {"time_window": [0, 900], "capacity": [5], "breaks": [{"id": 3, **keys}]}


TWICE = [{"id": 8, "location_index": 1}, {"id": 8.0, "location_index": 2}]
NEGATIVE = [[0, 1], [-44, 0]]


@pytest.mark.parametrize(
    ("given", "line", "cause"),
    [
        (day(shipments=[shipment(4, delivery=None)]), "{", 'with pickup 4 must have "delivery"'),
        (day(shipments=[shipment(), shipment()]), '"pickup"', "pickup 1 repeats the id 1 of line"),
        (day(jobs=TWICE), "{", "repeats the id 8 of line 9"),
        (day(vehicles=day()["vehicles"] * 2), "{", "vehicle 5 repeats the id 5 of line 3"),
        (
            day(job={"time_windows": [[5, 9], [0, 6]]}),
            "time_windows",
            "job 17: time_windows [0, 6] and [5, 9] overlap",
        ),
        (day(job={"time_windows": [[9, 5]]}), "[", "job 17: time_windows[0] must be [start, end]"),
        (day(job={"time_windows": []}), "time_windows", "job 17: time_windows is empty"),
        (day(rest(time_windows=[[901, 950]])), "{", "vehicle 5 has a break of 0 seconds"),
        (day(rest(service=-1)), "service", "vehicle 5, break 3: service must be a number"),
        (day(rest(max_load=[4])), "max_load", "vehicle 5, break 3: max_load is not supported"),
        (day(rest(), {"pickup": [1, 1]}), "pickup", "job 17: pickup has a length of 2, but"),
        (day(job={"delivery": [1]}), "delivery", "the capacity of vehicle 5 has 0"),
        (day(rest(), {"amount": [1], "pickup": [1]}), "amount", "job 17: amount is the old form"),
        (day(job={"location_index": 3}), "location_index", "job 17: location_index is 3, outside"),
        (day({"end_index": 3}), "end_index", "vehicle 5: end_index is 3, outside"),
        (day(job={"location_index": None}), "{", 'job 17 must have "location_index"'),
        (day({"end": [1, 1]}), "{", 'vehicle 5 needs "end_index"'),
        (day({"start_index": None}), "{", "vehicle 5 must have a start or an end"),
        (day({"profile": "bus"}), "{", 'vehicle 5 has the profile "bus"'),
        (day(job={"priority": 101}), "priority", "job 17: priority must be a number from 0 to 100"),
        (day(job={"id": "a"}), '"a"', "jobs[0].id must be a whole number"),
        (day(job={"servce": 1}), "servce", 'job 17 has the key "servce", which is not supported'),
        (day({"steps": [{"type": "start"}]}), "steps", "vehicle 5: steps is not supported"),
        (day({"costs": {"per_task_hour": 1}}), "per_task", "costs.per_task_hour is not supported"),
        (day({"costs": {"per_km": 1}}), "per_km", 'vehicle 5: costs.per_km needs "distances"'),
        (day({"max_distance": 1}, (), {"costs": TIMES}), "max_distance", "a matrix of costs"),
        (day(options={"g": True}), '"g"', "options.g is not supported"),
        (day((), (), {"durations": NEGATIVE}), "-44", "durations[1][0] must be zero or more"),
        (day(vehicles=[]), "vehicles", "vehicles is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named_with_its_line(given, line, cause):
    with pytest.raises(InputError, match=r"^day.json, line \d+: ") as refusal:
        problem_of(given)
    assert cause in str(refusal.value)
    number = int(str(refusal.value).split(":")[0].split()[-1])
    assert line in Path("day.json").read_text().splitlines()[number - 1]


def test_keys_that_ask_for_nothing_are_accepted():
    vehicle = rest(max_load=[5]) | {"steps": [], "costs": {"per_task_hour": 0}}
    assert output(day(vehicle, options={"g": False}), {5: "job 17"})["summary"]["cost"] == 101


@pytest.mark.parametrize(
    "flag",
    [{"speed": 30}, {"prize": 1}, {"time_unit": "hours"}, {"vehicles": "any"}, {"max_distance": 9}],
)
def test_a_flag_that_cannot_apply_is_refused(flag):
    with pytest.raises(InputError, match=f"--{min(flag).replace('_', '-')} cannot be used"):
        problem_of(day(), **flag)


def test_a_large_matrix_is_read_exactly_and_faults_keep_their_lines():
    matrix = np.random.default_rng(1).integers(1, 10**6, (120, 120)) * (1 - np.eye(120, dtype=int))
    given = {"matrices": {"car": {"durations": matrix.tolist(), "distances": matrix.T.tolist()}}}
    given |= {key: day()[key] for key in ("vehicles", "jobs")}
    problem = problem_of(given)
    assert np.array_equal([problem.durations, problem.distances], [matrix, matrix.T])
    text = Path("day.json").read_text()
    for old, new, cause in (
        ('"id": 17', '"id": x', "not valid JSON"),
        ('"id": 17', '"id": -1', "must be a whole number"),
        (f" {matrix[70, 3]},", " 1 2,", "not valid JSON"),
        (f" {matrix[70, 3]},", " true,", r"durations\[70\]\[3\] must be a number"),
    ):
        Path("day.json").write_text(text.replace(old, new, 1))
        line = text.count("\n", 0, text.index(old)) + 1
        with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
            read("day.json")


def test_output_that_does_not_suit_the_problem_is_named():
    problem = problem_of(day())
    for routes, cause in (({6: "job 17"}, "vehicle is 6"), ({5: "pickup 17"}, "is pickup 17")):
        with pytest.raises(InputError, match=f"{cause}, which the problem lacks"):
            plan_of(problem, routes)
    found = written(problem, plan_of(problem, {5: "job 17"}))
    Path("dear.json").write_text(json.dumps(found | {"summary": {"cost": 200}}))
    with pytest.warns(InputWarning, match="states a cost of 200, but its routes cost 101"):
        assert read_plan("dear.json", problem).cost == 101
    assert written(problem, Plan(status="not-found", reason="no time"))["code"] == 1
    with pytest.raises(InputError, match=r"holds no plan, but the error .*no time"):
        read_plan("plan.vroom.json", problem)


def test_a_problem_from_elsewhere_is_written_in_seconds_and_read_back():
    lunch = Break(duration=30, windows=[(40, 50)], name="lunch")
    problem = Problem(
        coordinates=[(0, 0), (30, 0), (0, 40), (0, 9)],
        time_unit="minutes",
        speed=60,
        demands=[0, 1.5, 1, 1],
        names=["yard", "mill", "farm", "shop"],
        ids=["", "4", "4", "5"],  # two orders share one, so the locations serve as ids
        vehicle_types=[VehicleType(breaks=[lunch]), VehicleType(fixed_cost=1)],
    )
    plan = Plan(routes=(route_through([1], 0), route_through([2], 1), route_through([3], 1)))
    found = written(problem, plan)
    assert len({route["vehicle"] for route in found["routes"]}) == 3
    assert found["summary"]["cost"] == found["summary"]["distance"] + 2 == 160
    assert column(found, "description") == [None, "mill", "lunch", None]
    assert column(found, "arrival") == [0, 1800, 2400, 5400]
    assert column(found, "load") == [[1.5], [0], [0], [0]]
    assert read_plan("plan.vroom.json", problem).routes == plan.routes
    electric = replace(problem, vehicle_types=[VehicleType(battery=Battery(capacity=999))])
    with pytest.raises(InputError, match="cannot hold a plan with batteries"):
        written(electric, plan)
