"""Combinations of rules share the translations that hold for both, and no others."""

from typing import NamedTuple

import numpy as np
import pytest

from jaxvrp.solvers.host.compiler import dispatchers
from jaxvrp.solvers.host.compiler.decorators import compiled, entry, inline
from jaxvrp.solvers.host.compiler.references import by_reference

pytestmark = pytest.mark.usefixtures("folder")


@by_reference
class Trip(NamedTuple):
    legs: np.ndarray
    fees: np.ndarray | None
    rate: float  # whose offset depends on the type of `fees`


@compiled
def length(trip):
    return trip.legs[0] + trip.legs[1]


@inline
def first_fee(fees):
    if fees is None:
        return 0.0
    return fees[0]


@compiled
def fee(trip):
    return first_fee(trip.fees)


@compiled
def rate(trip):
    return trip.rate


@entry
def cost(trip):
    return rate(trip) * length(trip) + fee(trip)


@entry
def difference(first, second):
    return cost(first) - cost(second)


@pytest.fixture
def translated(monkeypatch):
    """The names of the functions that are translated, in a process that has compiled none."""
    names, translate = set(), dispatchers.translate

    def record(function, *arguments):
        names.add(function.__name__)
        return translate(function, *arguments)

    monkeypatch.setattr(dispatchers, "translate", record)
    for function in length, first_fee, fee, rate, cost, difference:
        function._fragments.clear()
        function._reset_overloads()
    return names


def test_only_what_reads_a_changed_field_or_takes_a_changed_result_is_translated(translated):
    legs = np.array([3.0, 4.0])
    assert cost(Trip(legs, None, 2.0)) == 14
    translated.clear()
    assert cost(Trip(legs, np.array([0.5]), 3.0)) == 21.5
    assert translated == {"first_fee", "fee", "rate"}
    translated.clear()
    assert cost(Trip(legs, np.array([5j]), 3.0)) == 21 + 5j
    assert translated == {"first_fee", "fee", "cost"}
    assert cost(Trip(legs, None, 1.0)) == 7


def test_two_types_of_one_reference_can_meet_in_a_call(translated):
    plain, tolled = Trip(np.ones(2), None, 2.0), Trip(np.ones(2, np.int32), np.array([5]), 3.0)
    assert [difference(plain, tolled), difference(tolled, plain)] == [-7, 7]
    assert difference(plain, plain) == 0
