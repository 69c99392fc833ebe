"""The `.npz` sets of neural routing, and the files that hold the plans of a batch."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jaxvrp import (
    InputError,
    InputWarning,
    Plan,
    VehicleType,
    check,
    read_batch,
    read_plans,
    write_plans,
)

RNG = np.random.default_rng(0)
DEPOT, LOCS = RNG.random((3, 2), "f4"), RNG.random((3, 6, 2), "f4")
POINTS = np.concatenate([DEPOT[:, None], LOCS], axis=1)
DEMAND = np.array([[9, 9, 9, 9, 7, 7], [1, 2, 3, 4, 5, 6], [3, 3, 3, 3, 3, 1]], "f4")
SET = {"depot": DEPOT, "locs": LOCS, "demand": DEMAND, "capacity": np.full(3, 50, "f4")}
SHARES = {"locs": POINTS, "demand_linehaul": DEMAND / 50, "vehicle_capacity": np.ones((3, 1))}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(arrays, **keywords):
    np.savez_compressed("set.npz", **{k: v for k, v in arrays.items() if v is not None})
    return read_batch("set.npz", **keywords)


def assert_is_the_set(problems):
    assert np.array_equal([own.coordinates for own in problems], POINTS)
    assert np.array_equal([own.demands for own in problems], np.pad(DEMAND, [(0, 0), (1, 0)]))
    assert {own.vehicle_types for own in problems} == {(VehicleType(capacity=50),)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "arrays",
    [
        SET,
        {"depot": DEPOT[:, None], "locations": LOCS, "demands": DEMAND.astype(int), "capacity": 50},
        {"coords": POINTS, "demands": np.pad(DEMAND, [(0, 0), (1, 0)]), "capacities": [50] * 3},
        {"depot_xy": DEPOT, "node_xy": LOCS, "node_demand": DEMAND / 50},
        SHARES,
        SHARES | {"capacity_original": np.full((3, 1), 50), "speed": np.ones((3, 1))},
    ],
)
def test_each_layout_gives_the_same_problems(arrays):
    assert_is_the_set(read(arrays))


def test_shares_beside_a_whole_capacity_are_read_with_a_warning():
    with pytest.warns(InputWarning, match="read as shares"):
        assert_is_the_set(read(SET | {"demand": DEMAND / 50}))
    assert read(SET | {"demand": DEMAND / 50}, capacity=2)[0].demands.max() < 1


def test_the_rules_of_variants_are_read():
    windows = np.tile([0.5, 4.0], (3, 7, 1))
    pickups = np.zeros((3, 6))
    pickups[:, 5] = 0.1
    arrays = SHARES | {
        "demand_linehaul": DEMAND / 50 * (pickups == 0),
        "demand_backhaul": pickups,
        "backhaul_class": [[1], [2], [2]],
        "time_windows": windows,
        "service_time": np.full((3, 6), 0.25),
        "open_route": [[False], [True], [False]],
        "distance_limit": [[np.inf], [np.inf], [3]],
    }
    with pytest.warns(InputWarning, match="only backhauls"):
        problems = read(arrays)
    assert [own.backhauls for own in problems] == [(6,), (), ()]
    assert [own.pickups[6] for own in problems] == [5, 5, 5]
    assert [own.vehicle_types[0].end for own in problems] == [None, "open", None]
    assert problems[2].vehicle_types[0].max_distance == 3
    assert np.array_equal(problems[0].time_windows, windows[0])
    assert problems[0].service_times.tolist() == [0, *[0.25] * 6]


def test_bare_locations_are_tours_and_depots_may_be_several():
    assert read({"locs": LOCS})[0].vehicle_types == (VehicleType(count=1),)
    assert read(SET | {"depot": None, "demand": DEMAND[:, 2:], "num_depots": 2})[0].depots == (0, 1)


def test_keywords_apply_to_every_problem_and_unknown_arrays_are_named():
    with pytest.warns(InputWarning, match="ignored: 'seed'"):
        problems = read(SET | {"capacity": None, "seed": 1}, capacity=30, vehicles=4)
    assert {own.vehicle_types for own in problems} == {(VehicleType(capacity=30, count=4),)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"locs": None}, "no array of locations"),
        ({"demand": None, "capacity": None, "prize": DEMAND}, "no array of demands.*'prize'"),
        ({"capacity": None}, "no array 'capacity'"),
        ({"loc": LOCS}, "locs and loc are the same array twice"),
        ({"locs": LOCS[0]}, r"'locs' has shape \(6, 2\)"),
        ({"depot": DEPOT[:2]}, r"'depot' has shape \(2, 2\), and must have \(3, 2\)"),
        ({"demand": DEMAND[:, :3]}, r"'demand' has shape \(3, 3\)"),
        ({"capacity": [1, 2]}, r"'capacity' has shape \(2,\)"),
        ({"capacity": ["a"] * 3}, "'capacity' must hold numbers"),
        ({"demand": DEMAND * [[1], [-1], [1]]}, "set.npz, problem 1: "),
        ({"demand": np.array([{}, {}, {}])}, "'demand' holds Python objects"),
    ],
)
def test_a_bad_set_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        read(SET | changes)


def test_a_damaged_or_missing_file_is_refused():
    read(SET)
    content = Path("set.npz").read_bytes()
    for damaged in (b"", content[:-40], content[:90] + bytes(20) + content[110:]):
        Path("set.npz").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_batch("set.npz")
    with pytest.raises(InputError, match=r"other\.npz"):
        read_batch("other.npz")


@pytest.mark.parametrize("path", ["plans.npz", "plans.jsonl"])
def test_plans_are_read_back(path):
    problems = read(SET)
    verdicts = check(problems[0], [[2, 1], [3, 4, 6, 5]]), check(problems[1], [range(1, 7)])
    plans = [*(Plan(cost=v.cost, routes=v.routes) for v in verdicts), Plan(status="not-found")]
    write_plans(path, problems, plans)
    first, second, third = read_plans(path, problems)
    assert (check(problems[0], first), check(problems[1], second)) == verdicts
    assert third.status == "not-found"
    with pytest.raises(InputError, match="3 plans for 2 problems"):
        read_plans(path, problems[:2])


def test_what_a_file_of_plans_cannot_hold_or_say_is_refused():
    problems = read(SET)
    mixed = replace(problems[0], vehicle_types=[VehicleType(), VehicleType(capacity=1)])
    with pytest.raises(InputError, match="vehicle types of problem 0"):
        write_plans("plans.npz", [mixed], [Plan()])
    with pytest.raises(InputError, match="no array of plans"):
        read_plans("set.npz", problems)
    Path("plans.jsonl").write_text('{"routes": []}\r\n\r\n{"routes": 3}\r\n')
    with pytest.raises(InputError, match="line 3: routes"):
        read_plans("plans.jsonl", problems)
