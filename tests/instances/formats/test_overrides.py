from pathlib import Path
from typing import Any

import pytest

from jaxvrp import InputError, Loading, SoftWindows, VehicleType, read


@pytest.mark.parametrize(
    ("overrides", "changes"),
    [
        ({"vehicles": None, "capacity": None}, {}),
        ({"vehicles": 5}, {"count": 5}),
        ({"vehicles": "any"}, {"count": None}),
        *(
            ({name: value}, {name: value})
            for name in ("capacity", "fixed_cost", "distance_cost", "max_distance", "max_duration")
            for value in (0, 7.5)
        ),
    ],
)
def test_only_what_is_named_changes(files: Path, overrides: Any, changes: Any) -> None:
    expected = VehicleType(**{"count": 2, "capacity": 10, **changes})
    assert read(files / "solomon.txt", **overrides).vehicle_types == (expected,)


def test_every_vehicle_type_changes(files: Path) -> None:
    types = read(files / "fleet.vrp", capacity=8).vehicle_types
    assert [(vehicle.capacity, vehicle.fixed_cost) for vehicle in types] == [(8, 10), (8, 50)]


def test_rules_of_the_problem(files: Path) -> None:
    problem = read(files / "windows.vrp", round="down", exact_fleet=True, early_cost=1, late_cost=2)
    assert (problem.distance(0, 1), problem.exact_fleet) == (1, True)
    assert problem.soft_windows == SoftWindows(early_cost=1, late_cost=2)


@pytest.mark.parametrize(
    ("every", "backhauls", "demands", "pickups"),
    [
        (1, (1, 2, 3), [0, 0, 0, 0], [0, 4, 5, 6]),
        (2, (2,), [0, 4, 0, 6], [0, 0, 5, 0]),
        (4, (), [0, 4, 5, 6], [0, 0, 0, 0]),
    ],
)
def test_backhaul_every(
    files: Path, every: int, backhauls: Any, demands: Any, pickups: Any
) -> None:
    problem = read(files / "capacity.vrp", backhaul_every=every)
    assert problem.backhauls == backhauls
    assert (problem.demands.tolist(), problem.pickups.tolist()) == (demands, pickups)


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        ("capacity.vrp", {"capcity": 1}, "unknown option 'capcity'; the options are .*capacity"),
        ("capacity.vrp", {"vehicles": "many"}, "whole number or 'any', not 'many'"),
        ("capacity.vrp", {"vehicles": -1}, "vehicles must be a whole number"),
        ("capacity.vrp", {"capacity": -1}, "capacity must be a number, zero or more"),
        ("capacity.vrp", {"backhaul_every": 0}, "1 or more, not 0"),
        ("capacity.vrp", {"exact_fleet": True}, "needs a number of vehicles"),
        ("capacity.vrp", {"late_cost": 1}, "need time windows"),
        ("windows.vrp", {"early_cost": 1}, "needs a late cost too"),
        ("fleet.vrp", {"vehicles": 4}, "among 2 vehicle types"),
    ],
)
def test_bad_override(files: Path, name: str, overrides: Any, cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        read(files / name, **overrides)


def test_other_flags_keep_the_items_and_the_floor(files: Path) -> None:
    problem = read(files / "floor.txt", backhaul_every=2, vehicles="any", capacity=9, rotate=True)
    assert problem.items == read(files / "floor.txt").items
    assert problem.vehicle_types[0].cargo_space == (40, 20)
    assert (problem.backhauls, problem.loading) == ((2,), Loading(rotate=True, lifo=False))


def test_loading_flags(files: Path) -> None:
    problem = read(files / "floor.txt", cargo_space=(1360, 245), rotate=False, lifo=True)
    assert problem.vehicle_types[0].cargo_space == (1360, 245)
    assert problem.loading == Loading(rotate=False, lifo=True)


@pytest.mark.parametrize("flag", [{"rotate": True}, {"lifo": True}, {"cargo_space": (4, 2)}])
def test_loading_flags_need_items(files: Path, flag: dict) -> None:
    with pytest.raises(InputError, match="for items, and there are none"):
        read(files / "capacity.vrp", **flag)
