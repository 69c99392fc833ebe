"""The JSON problem: nothing is lost, the schema is true, and faults are found by line."""

import json
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxvrp import InputError, Item, Loading, Problem, VehicleType, read, write_problem
from jaxvrp.instances.formats.json.problem_schema import schema
from jaxvrp.instances.samples import SAMPLES
from tests import problems

pytestmark = pytest.mark.usefixtures("no_doubts")

FILES = Path(__file__).with_name("files")
VALIDATOR = jsonschema.Draft202012Validator(schema())
RULES = (*problems.RULES, *problems.OTHER_RULES, *problems.CARGO_RULES, *problems.BOX_RULES)
RULES += problems.CHARGING_RULES


def contents(problem):
    def plain(value):
        if isinstance(value, Mapping):
            return [(key, plain(own)) for key, own in value.items()]
        return value.tolist() if isinstance(value, np.ndarray) else value

    return {field.name: plain(getattr(problem, field.name)) for field in fields(problem)}


def assert_lossless(problem, folder):
    write_problem(path := folder / "problem.json", problem)
    assert contents(read(path)) == contents(problem)
    VALIDATOR.validate(json.loads(path.read_bytes()))


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_is_kept(rule, tmp_path):
    assert_lossless(problems.random_problem(rule, 0), tmp_path)


@pytest.mark.parametrize("name", sorted(SAMPLES.keys() - {"vans", "drivers"}))
def test_every_sample_is_kept(name, tmp_path):
    day = {"speed": 35, "date": "2027-03-01", "fleet": SAMPLES["drivers"]}
    flags = {"stops": {"speed": 35}, "orders": day, "noon": day}
    assert_lossless(read(SAMPLES[name], **flags.get(name, {})), tmp_path)


AMOUNTS = st.floats(0, 1e18)


@st.composite
def odd_problems(draw):
    size = draw(st.integers(2, 4))

    def column(values, first=0):
        return [first, *draw(st.lists(values, min_size=size - 1, max_size=size - 1))]

    names = draw(st.lists(st.text(min_size=1), max_size=2, unique=True))
    arcs = st.lists(st.floats(min_value=0), min_size=size, max_size=size)
    vehicle = VehicleType(
        name=draw(st.none() | st.text()),
        capacity=draw(st.floats(min_value=0)),
        extra_capacities={name: draw(st.floats(min_value=0)) for name in names},
        end=draw(st.sampled_from([None, "open"])),
        cargo_space=(9, 9),
    )
    items = st.lists(st.builds(Item, st.integers(1, 2), st.just(1), rotate=st.booleans()))
    return Problem(
        coordinates=column(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), (0, 0)),
        geographic=draw(st.booleans()),
        names=draw(st.none() | st.just(column(st.text(st.characters()), "open"))),
        durations=draw(st.none() | st.lists(arcs, min_size=size, max_size=size)),
        time_unit=draw(st.sampled_from([None, "hours"])),
        time_windows=column(st.tuples(st.floats(-1e18, 0), st.floats(min_value=0)), (-5, 0)),
        extra_pickups={name: column(AMOUNTS) for name in names},
        prizes=column(st.none() | AMOUNTS),
        revenues=column(AMOUNTS),
        items=column(items, []),
        loading=Loading(rotate=False),
        vehicle_types=[vehicle, replace(vehicle, count=0)],
    )


@given(odd_problems())
def test_odd_values_are_kept(tmp_path_factory, problem):
    assert_lossless(problem, tmp_path_factory.mktemp("odd"))


def test_a_file_of_format_1_opens():
    problem = read(FILES / "problem-format-1.json")
    (van,), crate = problem.vehicle_types, Item(6, 4, 5, mass=3, fragile=True, rotate=False)
    assert (van.depot, van.end, van.battery.range, van.extra_capacities) == (
        0,
        3,
        400,
        {"volume": 2},
    )
    assert (problem.stations, problem.backhauls, problem.forbidden_arcs) == ((4,), (2,), ((2, 1),))
    assert (problem.items[1], problem.required.tolist()) == ((crate, crate), [1])


def test_the_published_schema_is_the_reader_s():
    jsonschema.Draft202012Validator.check_schema(schema())
    published = Path(__file__).parents[3] / "docs" / "problem.schema.json"
    assert json.loads(published.read_text()) == schema()


TEXT = """{
 "format": 1,
 "vehicle_types": [{"capacity": 9},
                   {"count": 2}],
 "locations": [
  {"name": "D", "x": 0, "y": 0},
  {"name": "A", "x": 0, "y": 3, "demand": 4}
 ]
}"""


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', "line 2: the problem has format 2; this release reads 1"),
        ('"format": 1,', "", 'line 1: the file must have "format"'),
        ('"demand"', '"demands"', 'line 7: the key "demands" is not known; did you mean "demand"'),
        ("4}", '"4"}', r"line 7: locations\[1\].demand must be a number, zero or more, not \"4\""),
        ("4}", "NaN}", "line 7: .* not NaN"),
        ("4}", '4, "demand": 5}', 'line 7: .* has the key "demand" twice'),
        ("4}", '4, "earliest": 5, "latest": 1}', "line 7: customer 1 .A. has the window 5 to 1"),
        ('"y": 3', '"lat": 3', 'line 7: .* must have "x" and "y", or else'),
        ('"count": 2', '"count": -2', "line 4: count must be a whole number, 0 or more"),
        ('"count": 2', '"end": "Z"', 'line 4: .* refers to "Z", the name of 0 locations'),
        ("1,\n", '1, "distances": [[0, 1],\n[1]],', r"line 3: distances\[1\] must be a list of 2"),
        ("1,\n", '1, "distances": [[0, 1],\n[-1, 0]],', "line 3: distances of location 1: -1 is"),
        ("1,\n", '1, "durations": [[0, true], [1, 0]],', "line 2: .* a number or null, not true"),
        (
            "4}",
            '4, "items": [{"length": 1, "width": 1, "count": 1e15}]}',
            "line 7: .* over the limit",
        ),
        ("4}", "4},", "line 8: not valid JSON"),
        ("4}", "[" * 40 + "]" * 40 + "}", "line 7: the JSON is too deep: the limit is 32"),
        ('"locations"', '"routes"', "line 1: the file is a plan, and not a problem"),
    ],
)
def test_a_fault_is_found_by_line(tmp_path, old, new, cause):
    (path := tmp_path / "bad.json").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError, match=rf"bad\.json, {cause}"):
        read(path)


def test_brackets_in_a_name_are_no_depth(tmp_path):
    name = '\\"' + "[" * 99
    (path := tmp_path / "name.json").write_text(TEXT.replace('"A"', json.dumps(name)))
    assert read(path).names[1] == name
