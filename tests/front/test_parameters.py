"""Parameters are checked, set by `--set`, and listed by `jaxvrp methods`."""

import json
import math
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import jaxvrp as product
from jaxvrp import InputError, Problem
from jaxvrp.instances.features import Feature
from jaxvrp.solvers.methods.parameters import AutoParameters
from jaxvrp.solvers.methods.registry import METHODS

PROBLEM = Problem(coordinates=[(0, 0), (3, 4)])
each_method = pytest.mark.parametrize("method", METHODS)


def test_a_misspelt_name_gets_a_hint_and_the_list():
    hint = r"method auto has no parameter 'blink_rat' \(did you mean blink_rate\?\).*, sweeps"
    with pytest.raises(InputError, match=hint):
        product.solve(PROBLEM, parameters={"blink_rat": 0.1})


def test_a_parameter_of_another_method_is_refused():
    with pytest.raises(InputError, match="method memetic has no parameter 'alpha'"):
        product.solve(PROBLEM, method="memetic", parameters={"alpha": 1})


@pytest.mark.parametrize(
    ("name", "value", "accepted"),
    [
        *[
            ("blink_rate", value, "a number from 0 to 0.5")
            for value in (-0.1, 0.6, math.nan, math.inf, "often", "auto", None, False, [0.1])
        ],
        *[("sweeps", value, "a whole number from 1 to 1000000") for value in (0, 1.5, "1.5", True)],
        *[("genetic_search", value, "true or false") for value in (2, "maybe", None)],
    ],
)
def test_a_bad_value_is_refused_with_what_is_accepted(name, value, accepted):
    with pytest.raises(InputError) as refusal:
        product.solve(PROBLEM, parameters={name: value})
    assert str(refusal.value) == f"parameter {name} must be {accepted}, not {value!r}"


def test_parameters_must_be_a_mapping():
    with pytest.raises(InputError, match="parameters must be a dict"):
        product.solve(PROBLEM, parameters=["blink_rate=0.1"])


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("sweeps", "1e3", 1000),
        ("sweeps", np.int32(7), 7),
        ("blink_rate", 0, 0.0),
        ("blink-rate", " 0.25", 0.25),
        ("genetic_search", "Off", False),
        ("genetic_search", np.True_, True),
        ("mean_removed", "auto", None),
    ],
)
def test_a_value_is_converted_to_the_type_of_its_parameter(name, given, expected):
    value = getattr(AutoParameters.of({name: given}, "auto"), name.replace("-", "_"))
    assert (value, type(value)) == (expected, type(expected))


@each_method
def test_a_range_includes_its_ends_and_nothing_beyond(method):
    parameters = METHODS[method].parameters
    for own in (own for own in parameters.specifications() if own.type is not bool):
        for end, beyond in ((own.low, own.low - 1), (own.high, own.high + 1)):
            assert getattr(parameters(**{own.name: end}), own.name) == end
            with pytest.raises(InputError, match=own.name):
                parameters(**{own.name: beyond})


def test_a_parameter_object_is_frozen():
    with pytest.raises(FrozenInstanceError):
        AutoParameters().sweeps = 1


def test_set_reaches_the_method_and_the_last_value_wins(jaxvrp, monkeypatch):
    seen = []
    recording = METHODS["auto"]._replace(load=lambda: lambda run, given: seen.append(given))
    monkeypatch.setitem(METHODS, "auto", recording)
    flags = "--set sweeps=2 --set genetic-search=no --set sweeps=3"
    assert jaxvrp(f"solve arms.vrp --initial arms.sol {flags}").status == 0
    assert seen == [AutoParameters(sweeps=3, genetic_search=False)]


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--set blink_rate", "--set must be NAME=VALUE"),
        ("--set =1", "--set must be NAME=VALUE"),
        ("--set blink_rate=", "must be a number from 0 to 0.5"),
        ("--set blink_rate=2", "must be a number from 0 to 0.5"),
        ("--method aco --set sweeps=2", "method aco has no parameter 'sweeps'"),
    ],
)
def test_a_bad_setting_is_one_message_before_the_search(jaxvrp, flags, cause):
    status, out, err = jaxvrp(f"solve arms.vrp {flags}")
    assert (status, out) == (2, "")
    assert cause in err


def test_the_command_lists_every_method_and_parameter(jaxvrp):
    status, out, _ = jaxvrp("methods")
    first_words = {line.split()[0] for line in out.splitlines() if line.strip()}
    names = {own.name for method in METHODS.values() for own in method.parameters.specifications()}
    assert status == 0
    assert first_words >= {*METHODS, *names}


@each_method
def test_the_json_list_gives_the_rules_and_defaults_that_solve_takes(jaxvrp, method):
    listed = {own["name"]: own for own in json.loads(jaxvrp("methods --json").out)["methods"]}
    entry, parameters = listed[method], METHODS[method].parameters
    assert list(listed) == list(METHODS)
    assert {Feature.BASIC, *map(Feature, entry["rules"])} == METHODS[method].features
    assert set(map(Feature, entry["refuses"])) == set(Feature) - METHODS[method].features
    assert {name: own["default"] for name, own in entry["parameters"].items()} == vars(parameters())
    assert all(own["help"].endswith(".") and own["accepts"] for own in entry["parameters"].values())
