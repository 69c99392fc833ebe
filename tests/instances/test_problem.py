import math
import pickle
from typing import Any

import numpy as np
import pytest

from jaxvrp import InputError, Problem, SoftWindows, VehicleType

POINTS = [(0, 0), (0, 3), (4, 3)]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"coordinates": None}, "needs coordinates or distances"),
        ({"coordinates": []}, "a depot at least"),
        ({"coordinates": [(0, 0), (1,)]}, "regular array of numbers"),
        ({"coordinates": [(0, 0), (1, math.inf)]}, "location 1: inf is over the limit"),
        ({"distances": [[0, 1], [1, 0]]}, r"distances has shape \(2, 2\).* need \(3, 3\)"),
        ({"durations": -np.eye(3)}, "durations of location 0: -1 is negative"),
        ({"demands": [0, 1, math.nan]}, "demands of location 2: nan is not a number"),
        ({"demands": [0, 1, 10**400]}, "regular array of numbers"),
        ({"pickups": [0, -2, 1]}, "pickups of location 1: -2 is negative"),
        ({"service_times": [5, 0, 0]}, "depot 0 has a service time of 5"),
        ({"time_windows": [(0, 9), (5, 4), (0, 9)]}, "customer 1 has the window 5 to 4"),
        ({"time_windows": [(-math.inf, 9)] * 3}, "needs a finite start"),
        ({"backhauls": [0]}, "depot 0 cannot be a backhaul"),
        ({"backhauls": [3]}, "location 3 is not among 0 to 2"),
        ({"backhauls": 2}, "backhauls must be a list of locations, not 2"),
        ({"backhauls": [1], "demands": [0, 1, 1]}, "customer 1 is a backhaul"),
        ({"depots": [1]}, "vehicles start at location 0, which is not a depot"),
        ({"vehicle_types": []}, "one VehicleType or more"),
        ({"vehicle_types": VehicleType()}, "one VehicleType or more"),
        ({"exact_fleet": True}, "needs a number of vehicles"),
        ({"soft_windows": SoftWindows(late_cost=1)}, "need time windows"),
        ({"soft_windows": True}, "must be a SoftWindows"),
        ({"round": "even"}, "round must be one of none, nearest"),
        ({"round": ["none"]}, "round must be one of none, nearest"),
        ({"names": ["a", "b"]}, "2 names for 3 locations"),
    ],
)
def test_bad_field(fields: dict[str, Any], cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        Problem(**{"coordinates": POINTS, **fields})


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("count", 1.5),
        ("count", True),
        ("depot", -1),
        ("capacity", math.nan),
        ("capacity", "10"),
        ("fixed_cost", math.inf),
        ("max_duration", -1),
    ],
)
def test_bad_vehicle(field: str, value: Any) -> None:
    with pytest.raises(InputError, match=f"{field.replace('_', ' ')} must be .*{value}"):
        VehicleType(**{field: value})


@pytest.mark.parametrize(
    ("rounding", "expected"),
    [
        ("none", [0, 0.3, 2.5, 1.49, 3]),
        ("nearest", [0, 0, 3, 1, 3]),
        ("dimacs", [0, 0.3, 2.5, 1.4, 3]),
        ("up", [0, 1, 3, 2, 3]),
        ("down", [0, 0, 2, 1, 3]),
    ],
)
def test_arcs_are_rounded(rounding: Any, expected: list[float]) -> None:
    """Two lengths are a hair under 0.3 and over 3, as float arithmetic leaves them."""
    x = np.array([0, 0.7 - 0.4, 2.5, 1.49, (0.1 + 0.2) * 10])
    gaps = abs(x - x[:, None])
    for problem in (
        Problem(coordinates=np.stack([x, 0 * x], axis=1), round=rounding),
        Problem(distances=gaps, durations=gaps, round=rounding),
    ):
        assert problem.distance(0, np.arange(5)) == pytest.approx(expected)
        assert problem.duration(0, np.arange(5)) == pytest.approx(expected)


def test_a_matrix_outranks_coordinates_and_staying_put_is_free() -> None:
    problem = Problem(coordinates=POINTS, distances=np.full((3, 3), 99))
    assert problem.distance(0, [0, 1]).tolist() == [0, 99]


def test_a_problem_cannot_be_changed() -> None:
    demands = np.array([0.0, 1, 2])
    problem = Problem(coordinates=POINTS, demands=demands)
    demands[1] = 7
    assert problem.demands[1] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.demands[1] = 7
    with pytest.raises(AttributeError):
        problem.round = "up"  # type: ignore[misc]


def test_a_problem_can_be_pickled() -> None:
    problem = Problem(coordinates=POINTS, vehicle_types=[VehicleType(depot=1)])
    assert pickle.loads(pickle.dumps(problem)).customers.tolist() == [0, 2]
