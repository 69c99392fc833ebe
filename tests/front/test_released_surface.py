"""These tests pin what the first release made public. Later ones may add to it, but not change it.

The expected values and the stored files in `released/` come from that release. No search is run.
"""

import dataclasses
import json
import pickle
import re
import subprocess
import sys
import tomllib
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest

import jaxvrp as api  # the name `jaxvrp` is the fixture that runs the command
from jaxvrp import Battery, Plan, Problem, TrunkRoute, TrunkStop, VehicleType
from jaxvrp._bench.throughput.record import read_run
from jaxvrp.instances.diagnosis.skipped import plan_of
from jaxvrp.instances.formats.checkpoint import read_checkpoint
from jaxvrp.instances.formats.json.problem_json import fingerprint
from tests.front.released.record import (
    CORNERS,
    FOLDER,
    PLANS,
    PROBLEMS,
    describe_commands,
    describe_name,
    describe_parameters,
    route,
)

RELEASED = json.loads((FOLDER / "surface.json").read_text())

pytestmark = [pytest.mark.filterwarnings("error::jaxvrp.InputWarning"), pytest.mark.family("plain")]


def corners(vehicle=None, **fields):
    """Return a problem on a 4 by 3 rectangle, with the fields of its one vehicle type."""
    return Problem(coordinates=CORNERS, vehicle_types=[VehicleType(**vehicle or {})], **fields)


def plain(value):
    """Convert dataclasses, mappings, tuples and arrays to dicts and lists."""
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [plain(entry) for entry in value]
    return value


def assert_contains(present, released):
    """Assert that JSON data has all that the released data had. Only new keys are allowed."""
    if isinstance(released, dict):
        assert released.keys() <= present.keys()
        for key, value in released.items():
            assert_contains(present[key], value)
    elif isinstance(released, list):
        for pair in zip(present, released, strict=True):
            assert_contains(*pair)
    elif isinstance(released, float):
        assert present == pytest.approx(released, rel=1e-12)
    else:
        assert present == released


def assert_accepts_the_same_calls(present, released):
    assert {name: present.get(name) for name in released} == released
    for name in present.keys() - released.keys():
        assert "default" in present[name] or "variadic" in present[name], f"{name} is required"


# The Python API


def test_the_thirty_names_are_exported():
    assert len(RELEASED["names"]) == 30
    assert RELEASED["names"].keys() <= set(api.__all__)


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_keeps_its_parameters_fields_and_members(name):
    present, released = describe_name(name), RELEASED["names"][name]
    assert present.keys() == released.keys()
    assert_accepts_the_same_calls(present.get("parameters", {}), released.get("parameters", {}))
    for part in ("bases", "fields", "members"):
        assert set(released.get(part, ())) <= set(present.get(part, ()))
    for member, parameters in released.get("members", {}).items():
        if parameters == "property":
            assert present["members"][member] == "property"
        else:
            assert_accepts_the_same_calls(present["members"][member], parameters)


def test_the_readers_take_the_same_keywords():
    keywords = dict.fromkeys(RELEASED["read keywords"])
    assert api.read(FOLDER / "plain-problem.json", **keywords).num_locations == 13
    assert api.from_tables({"x": [0, 1], "y": [0, 1]}, **keywords).num_locations == 2
    with pytest.raises(api.InputError, match="unknown option"):
        api.read(FOLDER / "plain-problem.json", no_such_keyword=None)


def test_scores_unpack_in_the_same_order():
    assert list(api.Scores._fields) == RELEASED["names"]["Scores"]["fields"]


def test_a_verdict_and_a_packing_are_true_only_if_feasible():
    assert api.check(corners(), [[1, 2, 3]])
    assert not api.check(corners(), [[1, 2]])
    statuses = RELEASED["statuses"]["Packing"]
    assert [status for status in statuses if api.Packing(status=status)] == ["feasible"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_replace_changes_one_field_of_a_problem(name):
    changed = dataclasses.replace(PROBLEMS[name], round="up")
    assert plain(changed) == plain(PROBLEMS[name]) | {"round": "up"}


@pytest.mark.parametrize(("name", "module"), RELEASED["pickle modules"].items())
def test_a_pickle_finds_a_class_in_its_old_module(name, module):
    expected = type(VehicleType().extra_capacities) if name == "ByName" else getattr(api, name)
    assert pickle.loads(f"c{module}\n{name}\n.".encode()) is expected


@pytest.mark.parametrize(
    ("module", "name"), [("generator", "generate"), ("table_generator", "generate_stops")]
)
def test_a_generator_keeps_its_path_and_its_output(module, name):
    generator = getattr(import_module(f"jaxvrp.instances.{module}"), name)
    released = {
        "num_customers": "positional or keyword, at 0",
        "seed": "positional or keyword, at 1",
    }
    assert_accepts_the_same_calls(describe_parameters(generator), released)
    assert generator(2, 1) == RELEASED["generated"][name]


# Strings


def choices(flag):
    found = RELEASED["commands"]["jaxvrp solve"][flag]["choices"]
    assert found
    return found


@pytest.mark.parametrize("keyword", ["method", "device"])
def test_solve_knows_the_same_methods_and_devices(keyword):
    """The problem is proven infeasible after the options are checked, and before any search."""
    problem = corners({"capacity": 1}, demands=[0, 2, 0, 0])
    for choice in choices(f"--{keyword}"):
        assert api.solve(problem, **{keyword: choice}).status == "infeasible"
    with pytest.raises(api.InputError, match=keyword):
        api.solve(problem, **{keyword: "no-such-choice"})


@pytest.mark.parametrize("owner", RELEASED["statuses"])
def test_the_statuses_remain(owner):
    present = get_args(get_type_hints(getattr(api, owner))["status"])
    assert set(RELEASED["statuses"][owner]) <= set(present)


def test_the_roundings_keep_their_names_and_meanings():
    coordinates = [(0, 0), (1.26, 0), (2.78, 0)]
    distances = {
        name: Problem(coordinates=coordinates, round=name).distance(0, [1, 2]).tolist()
        for name in choices("--round")
    }
    assert distances == {
        "none": [1.26, 2.78],
        "nearest": [1, 3],
        "dimacs": [1.2, 2.7],
        "up": [2, 3],
        "down": [1, 2],
    }


TOUR = [[1, 2, 3]]
TRUNK_ROUTES = (TrunkRoute(stops=(TrunkStop(location=1, amount=1),)),)
VIOLATIONS = {
    "arc": (corners(forbidden_arcs=[(1, 2)]), TOUR),
    "balance": (
        PROBLEMS["trucks"],
        dataclasses.replace(PLANS["trucks"], trunk_routes=TRUNK_ROUTES),
    ),
    "battery": (corners({"battery": Battery(capacity=13)}), TOUR),
    "capacity": (corners({"capacity": 2}, demands=[0, 1, 1, 1]), TOUR),
    "cost": (corners(), Plan(cost=1, routes=(route(1, 2, 3),))),
    "distance": (corners({"max_distance": 13}), TOUR),
    "duration": (corners({"max_duration": 13}), TOUR),
    "fleet": (corners({"count": 1}), [[1], [2, 3]]),
    "loading": (corners({"cargo_space": (2, 2)}, items={1: [(1, 1)]}), TOUR),
    "order": (corners(backhauls=[2]), TOUR),
    "status": (corners(), Plan(status="not-found")),
    "time window": (corners(time_windows=[(0, 99), (0, 99), (0, 6), (0, 99)]), TOUR),
    "trunk": (corners(), Plan(routes=(route(1, 2, 3),), trunk_routes=TRUNK_ROUTES)),
    "vehicle": (corners(), [route(1, 2, 3, vehicle_type=1)]),
    "visits": (corners(), [[1, 2]]),
}


@pytest.mark.parametrize("rule", VIOLATIONS)
def test_a_violation_keeps_the_name_of_its_rule(rule):
    assert [violation.rule for violation in api.check(*VIOLATIONS[rule]).violations] == [rule]


# Customer 2 is optional, and adding it to the route through 1 and 3 costs 2.
PRIZES = [None, None, 9, None]
OPTIONAL = [None, 9, 9, 9]
SKIPPED = {
    "arc": (corners(prizes=PRIZES, forbidden_arcs=[(0, 2), (1, 2), (3, 2)]), [[1, 3]]),
    "battery": (corners({"battery": Battery(capacity=13)}, prizes=PRIZES), [[1, 3]]),
    "capacity": (corners({"capacity": 2}, prizes=PRIZES, demands=[0, 1, 3, 1]), [[1, 3]]),
    "distance": (corners({"count": 1, "max_distance": 13}, prizes=PRIZES), [[1, 3]]),
    "duration": (corners({"max_duration": 13}, prizes=PRIZES), [[1, 3]]),
    "fleet": (corners({"count": 0}, prizes=OPTIONAL), []),
    "loading": (corners({"cargo_space": (2, 2)}, prizes=PRIZES, items={2: [(3, 3)]}), [[1, 3]]),
    "order": (corners(prizes=PRIZES, backhauls=[2]), [[1, 3]]),
    "prize": (corners(prizes=[None, None, 1, None]), [[1, 3]]),
    "search": (corners(prizes=PRIZES), [[1, 3]]),
    "time window": (
        corners(prizes=PRIZES, time_windows=[(0, 99), (0, 99), (0, 4), (0, 99)]),
        [[1, 3]],
    ),
}


@pytest.mark.parametrize("word", SKIPPED)
def test_the_reason_for_skipping_keeps_its_first_word(word):
    problem, routes = SKIPPED[word]
    verdict = api.check(problem, routes)
    assert verdict
    skipped = plan_of(problem, verdict).skipped
    assert {customer.reason.partition(":")[0] for customer in skipped} == {word}


# The command


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_arguments(command):
    present, released = describe_commands()[command], RELEASED["commands"][command]
    for flag, old in released.items():
        new = present[flag]
        for trait in ("values", "default"):
            assert new[trait] == old[trait], flag
        assert new["required"] <= old["required"], flag
        assert new["repeatable"] >= old["repeatable"], flag
        is_free_text = not new["choices"]
        assert is_free_text or set() < set(old["choices"]) <= set(new["choices"]), flag
    assert not [flag for flag in present.keys() - released.keys() if present[flag]["required"]]


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_help_exits_with_0_and_bad_usage_with_2(jaxvrp, command):
    words = command.removeprefix("jaxvrp")
    statuses = [jaxvrp(f"{words} {flag}").status for flag in ("-h", "--help", "--no-such-flag")]
    assert statuses == [0, 0, 2]


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("--version", 0),
        ("sample towns", 0),
        ("schema", 0),
        ("convert arms.vrp arms.json", 0),
        ("check arms.vrp arms.sol", 0),
        ("check arms.vrp arms.sol --capacity 5", 1),
        ("solve arms.vrp --capacity 1", 1),
        ("solve missing.vrp", 2),
        ("check arms.vrp missing.sol", 2),
        ("convert missing.vrp arms.json", 2),
        ("bench quality missing.vrp", 2),
        ("bench throughput --compare missing.json", 2),
    ],
)
def test_the_exit_statuses_remain(jaxvrp, line, status):
    outcome = jaxvrp(line)
    assert (outcome.status, "see --help" in outcome.err) == (status, False)


@pytest.mark.parametrize(
    ("fields", "status"),
    [({}, 0), ({"status": "optimal"}, 0), (None, 1)],
)
def test_the_end_of_a_search_sets_the_exit_status(jaxvrp, monkeypatch, fields, status):
    def search(problem, *_, **__):
        if fields is None:
            return Plan(status="not-found", reason="time ran out")
        verdict = api.check(problem, [[1, 2], [3, 4]])
        return Plan(cost=verdict.cost, routes=verdict.routes, **fields)

    monkeypatch.setattr("jaxvrp._cli.progress.search", search)
    assert jaxvrp("solve arms.vrp").status == status


def test_an_interrupt_exits_with_130(arms):
    script = (
        "import signal\n"
        "from jaxvrp.__main__ import main\n"
        "from jaxvrp._cli import progress\n"
        "progress.search = lambda *_, **__: signal.raise_signal(signal.SIGINT)\n"
        "main()"
    )
    assert subprocess.run([sys.executable, "-c", script, "solve", "arms.vrp"]).returncode == 130


def test_the_package_runs_as_a_module(arms):
    line = [sys.executable, "-m", "jaxvrp", "check", "arms.vrp", "arms.sol", "--capacity", "5"]
    result = subprocess.run(line, capture_output=True, text=True)
    assert (result.returncode, "capacity" in result.stdout + result.stderr) == (1, True)


def test_the_entry_point_remains():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert project["scripts"]["jaxvrp"] == "jaxvrp.__main__:main"
    line = [sys.executable, "-c", "from jaxvrp.__main__ import main; main()", "--version"]
    assert re.match(r"jaxvrp \d", subprocess.check_output(line, text=True))


# Stored files


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_file_opens_whole(name):
    assert plain(api.read(FOLDER / f"{name}-problem.json")) == plain(PROBLEMS[name])


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_is_written_as_before_and_keeps_its_fingerprint(name, tmp_path):
    stored = FOLDER / f"{name}-problem.json"
    api.write_problem(path := tmp_path / "problem.json", PROBLEMS[name])
    assert json.loads(path.read_bytes()) == json.loads(stored.read_bytes())
    fingerprints = {fingerprint(PROBLEMS[name]), fingerprint(api.read(stored))}
    assert fingerprints == {RELEASED["fingerprints"][name]}


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_file_opens_whole(name, tmp_path):
    stored = FOLDER / f"{name}-plan.json"
    document = json.loads(stored.read_bytes())
    plan = api.read_plan(stored, PROBLEMS[name])
    assert api.check(PROBLEMS[name], plan)
    fields = RELEASED["names"]["Plan"]["fields"]
    assert_contains(plain(plan), {key: document[key] for key in fields if key in document})
    api.write_plan(path := tmp_path / "plan.json", PROBLEMS[name], plan)
    assert_contains(json.loads(path.read_bytes()), document)


def test_a_checkpoint_opens_whole():
    checkpoint = read_checkpoint(FOLDER / "plain-checkpoint.npz")
    released = RELEASED["checkpoint"]
    assert checkpoint.problem == fingerprint(PROBLEMS["plain"])
    assert api.check(PROBLEMS["plain"], checkpoint.plan)
    assert checkpoint.plan.cost == released["cost"]
    for key, values in released["population"].items():
        assert values
        assert getattr(checkpoint, key).tolist() == values


def test_a_throughput_record_opens_whole(jaxvrp):
    stored = FOLDER / "throughput.json"
    run = read_run(stored)
    found = {"format": 1, **run._asdict(), "timings": [row._asdict() for row in run.timings]}
    assert_contains(found, json.loads(stored.read_bytes()))
    Path("run.json").write_bytes(stored.read_bytes())
    status, out, _ = jaxvrp("bench throughput --compare run.json")
    assert (status, "2 x Example" in out) == (0, True)
