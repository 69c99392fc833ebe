"""Plan files: `.sol` and JSON."""

import json
from pathlib import Path
from typing import Any

import pytest
import vrplib  # type: ignore[import-untyped]

from jaxvrp import (
    InputError,
    InputWarning,
    Plan,
    Problem,
    Route,
    Stop,
    check,
    read,
    read_plan,
    write_plan,
)


def route(*locations: int, **fields: Any) -> Route:
    return Route(stops=tuple(Stop(location=location) for location in locations), **fields)


def complete(problem: Problem, routes: list[Route]) -> Plan:
    verdict = check(problem, routes)
    assert verdict
    return Plan(cost=verdict.cost, routes=verdict.routes)


@pytest.fixture
def problem(files: Path) -> Problem:
    return read(files / "capacity.vrp")


def test_format_1_always_opens(files: Path, problem: Problem) -> None:
    """Users keep plans. If this fails, mend the reader: the file must never be edited."""
    plan = read_plan(files / "plan-format-1.json", problem)
    assert (plan.status, plan.cost, plan.lower_bound) == ("feasible", 20, 18.5)
    assert [route.locations for route in plan.routes] == [[1, 2], [3]]
    assert plan.routes[0].stops[0] == Stop(location=1, name="Café", arrival=3, start=3, load=5)
    assert check(problem, plan)


@pytest.mark.parametrize("suffix", [".json", ".sol", ".SOL"])
@pytest.mark.parametrize(
    ("name", "overrides", "routes"),
    [
        ("capacity.vrp", {"distance_cost": 1 / 3}, [route(1, 2), route(3)]),
        ("windows.vrp", {}, [route(1, 2)]),
        ("fleet.vrp", {}, [route(1, depot=0), route(2, depot=3)]),
        ("fleet.vrp", {"vehicles": "any"}, [route(2, 1, depot=3)]),
    ],
)
def test_round_trip(
    files: Path, tmp_path: Path, suffix: str, name: str, overrides: Any, routes: list[Route]
) -> None:
    problem, path = read(files / name, **overrides), tmp_path / f"plan{suffix}"
    plan = complete(problem, routes)
    write_plan(path, problem, plan)
    loaded = read_plan(path, problem)
    assert (loaded.cost, check(problem, loaded).routes) == (plan.cost, plan.routes)
    assert suffix != ".json" or loaded == plan


@pytest.mark.parametrize("name", ["plan.json", "plan.sol"])
def test_round_trip_without_customers(tmp_path: Path, name: str) -> None:
    problem = Problem(coordinates=[(0, 0)])
    write_plan(tmp_path / name, problem, Plan(cost=0))
    assert read_plan(tmp_path / name, problem) == Plan(cost=0)


def test_only_json_holds_a_failure(tmp_path: Path, problem: Problem) -> None:
    plan = Plan(status="infeasible", reason="why")
    write_plan(tmp_path / "plan.json", problem, plan)
    assert read_plan(tmp_path / "plan.json", problem) == plan
    assert json.loads((tmp_path / "plan.json").read_text()) == {
        "format": 1,
        "status": "infeasible",
        "cost": None,
        "lower_bound": None,
        "reason": "why",
        "routes": [],
    }
    with pytest.raises(InputError, match="cannot hold a plan that is infeasible"):
        write_plan(tmp_path / "plan.sol", problem, plan)


def test_the_vrplib_package_reads_our_sol(files: Path, tmp_path: Path, problem: Problem) -> None:
    path = tmp_path / "plan.sol"
    write_plan(path, problem, complete(problem, [route(1, 2), route(3)]))
    assert path.read_text() == (files / "capacity.sol").read_text()
    assert vrplib.read_solution(path) == {"routes": [[1, 2], [3]], "cost": 20}


def test_route_k_of_a_sol_belongs_to_vehicle_k(files: Path, tmp_path: Path) -> None:
    problem, path = read(files / "fleet.vrp"), tmp_path / "plan.sol"
    write_plan(path, problem, Plan(routes=(route(2, depot=3), route(1, vehicle_type=0))))
    assert path.read_text() == "Route #1: 1\nRoute #2:\nRoute #3: 2\n"
    path.write_text("Route #4: 1 2")
    with pytest.raises(InputError, match=r"line 1: route 4 has no vehicle: .* 1 to 3"):
        read_plan(path, problem)


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ((route(1, 2),), "needs the vehicle type of route 1"),
        ((route(1, depot=3), route(2, depot=3)), "cannot hold 2 routes for 1 vehicles of type 1"),
    ],
)
def test_a_sol_never_drops_or_moves_a_route(
    files: Path, tmp_path: Path, routes: tuple[Route, ...], cause: str
) -> None:
    with pytest.raises(InputError, match=cause):
        write_plan(tmp_path / "plan.sol", read(files / "fleet.vrp"), Plan(routes=routes))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "route 1 : 1 2 \r\nROUTE #2:\t3\r\nCost: 20.004\r\n",
        "Route #1: 1 2\nRoute #2: 3",
        '{"routes": [{"stops": [{"location": 1}, {"location": 2}]}, {"stops": [{"location": 3}]}]}',
        '{"format": 1.0, "trunk_routes": [], "routes": [{"depot": 0.0, "stops": '
        '[{"location": 1.0}, {"location": 2.0}]}, {"stops": [{"location": 3.0}]}]}',
    ],
)
def test_spellings(tmp_path: Path, problem: Problem, text: str, encoding: str) -> None:
    (tmp_path / "plan").write_bytes(text.encode(encoding))
    verdict = check(problem, read_plan(tmp_path / "plan", problem))
    assert (verdict.feasible, verdict.cost) == (True, 20)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Route #1: 1 x", ", line 1: 'x' is not a number"),
        ("Route #1: 1\nRoute #2: -3", ", line 2: a location must be a whole number"),
        ("Route #1: 1\n2 3", ", line 2: expected 'Route #1"),
        ("Route #1: 1\nRoute #2", ", line 2: expected 'Route #1"),
        ("Route #1: 1\nCost nan", ", line 2: 'nan' is not a number"),
        ("NAME : capacity", ", line 1: expected 'Route #1"),
        ("# only this", ": the file holds only comments"),
        ('{"routes":\n[', ", line 2: not valid JSON"),
        ("[[1, 2], [3]]", ", line 1: the file must be an object"),
        ('{"format": 2}', ", line 1: the plan has format 2; this release reads 1"),
        ('{"format": "1", "routes": []}', ", line 1: format must be a whole number"),
        ('{"status": "done", "routes": []}', ", line 1: status must be optimal or"),
        ('{"cost": NaN, "routes": []}', ", line 1: cost must be a number"),
        pytest.param(f'{{"cost": {10**400}, "routes": []}}', ", line 1: cost must", id="huge"),
        ('{"routes": [{"stops": [1]}]}', ", line 1: routes[0].stops[0] must be an object"),
        (
            '{"routes": [{"stops": [{"location": 1.5}]}]}',
            ", line 1: routes[0].stops[0].location must",
        ),
        ('{"routes": [{"stops": [], "depot": true}]}', ", line 1: routes[0].depot must be a whole"),
    ],
)
def test_bad_plan(tmp_path: Path, problem: Problem, text: str, cause: str) -> None:
    (tmp_path / "plan").write_text(text)
    with pytest.raises(InputError) as refusal:
        read_plan(tmp_path / "plan", problem)
    assert str(refusal.value).startswith(f"{tmp_path / 'plan'}{cause}")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("capacity.sol", b"20", b"21", "states a cost of 21, but its routes cost 20 with rounding"),
        ("capacity.sol", b"Cost", b"Time", "line 3: .* found 'Time 20', which is ignored"),
        ("plan-format-1.json", b"lower_bound", b"bound", "not understood, and ignored: 'bound'"),
        ("plan-format-1.json", "é".encode(), b"\xe9", "line 5: the file is not UTF-8"),
    ],
)
def test_a_doubt_is_a_warning(
    files: Path, tmp_path: Path, problem: Problem, name: str, old: bytes, new: bytes, message: str
) -> None:
    (tmp_path / name).write_bytes((files / name).read_bytes().replace(old, new))
    with pytest.warns(InputWarning, match=f"{name}.*{message}"):
        plan = read_plan(tmp_path / name, problem)
    assert (check(problem, plan).feasible, plan.cost) == (True, 20)


@pytest.mark.parametrize("name", ["capacity.sol", "plan-format-1.json"])
def test_a_plan_cut_before_its_last_stop_never_passes(
    files: Path, tmp_path: Path, problem: Problem, name: str
) -> None:
    whole = (files / name).read_bytes()
    for length in range(whole.rindex(b"3") + 1):
        (tmp_path / name).write_bytes(whole[:length])
        try:
            is_feasible = check(problem, read_plan(tmp_path / name, problem)).feasible
        except (InputError, InputWarning):
            is_feasible = False
        assert not is_feasible, whole[:length]
