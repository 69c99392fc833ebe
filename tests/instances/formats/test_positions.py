"""The positions of items in plan files."""

import json
import math

import pytest

from jaxvrp import InputError, check, read, read_plan, write_plan

BOX = {"customer": 3, "item": 0, "position": [0.5, 9], "size": [30, 11]}
LOADS = [
    [
        {"customer": 1, "item": 0, "position": [20, 0], "size": [20, 8]},
        {"customer": 1, "item": 1, "position": [20, 8], "size": [15, 12]},
        {"customer": 2, "item": 0, "position": [0, 0], "size": [20, 20]},
    ],
    [BOX],
]


@pytest.fixture
def problem(files):
    return read(files / "floor.txt", lifo=True)


@pytest.fixture
def plan_with(problem, tmp_path):
    def parse(loads):
        stops = [[{"location": 1}, {"location": 2}], [{"location": 3}]]
        routes = [{"stops": s, "items": load} for s, load in zip(stops, loads, strict=True)]
        (tmp_path / "given.json").write_text(json.dumps({"routes": routes}))
        return read_plan(tmp_path / "given.json", problem)

    return parse


def test_positions_survive_reading_and_writing(problem, plan_with, tmp_path):
    plan = plan_with(LOADS)
    assert check(problem, plan)
    write_plan(path := tmp_path / "plan.json", problem, plan)
    assert [route["items"] for route in json.loads(path.read_text())["routes"]] == LOADS
    assert read_plan(path, problem) == plan


def test_a_plan_without_items_has_no_key_for_them(problem, plan_with, tmp_path):
    write_plan(path := tmp_path / "plan.json", problem, plan_with([[], None]))
    assert "items" not in path.read_text()


def test_a_sol_file_would_lose_the_positions(problem, plan_with, tmp_path):
    with pytest.raises(InputError, match="cannot hold the positions of items"):
        write_plan(tmp_path / "plan.SOL", problem, plan_with(LOADS))
    assert not (tmp_path / "plan.SOL").exists()


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        (BOX, "routes.1..items must be a list"),
        ([[0, 0]], "items.0. must be an object"),
        ([BOX, BOX | {"size": None}], 'items.1. must have "size"'),
        ([BOX | {"item": 0.5}], "items.0..item must be a whole number"),
        *(
            ([BOX | {"position": wrong}], "position.* must be a (list|number)")
            for wrong in (0, [math.nan, 0], ["0", 0], [True, 0], [10**400, 0])
        ),
    ],
)
def test_bad_placement(plan_with, load, cause):
    with pytest.raises(InputError, match=rf"given\.json, line 1: .*{cause}"):
        plan_with([LOADS[0], load])
