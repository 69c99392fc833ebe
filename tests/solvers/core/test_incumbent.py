import pytest

from jaxvrp import Problem, VehicleType
from jaxvrp.solvers.core.routes import Routes
from tests.solvers.support import new_run

LINE = Problem(
    coordinates=[[0, 0], [1, 0], [2, 0], [3, 0]],
    demands=[0, 1, 1, 1],
    vehicle_types=[VehicleType(capacity=2)],
)
SINGLES = Routes.of([[1], [2], [3]], [0, 0, 0])  # costs 12
PAIRED = Routes.of([[1], [2, 3]], [0, 0])  # 8
OVERLOADED = Routes.of([[1, 2, 3]], [0])  # 6


@pytest.fixture
def incumbent():
    return new_run(LINE).incumbent


def test_only_improvements_are_kept(incumbent):
    incumbent.offer(SINGLES, 12)
    incumbent.submit(PAIRED.to_plan_routes())
    incumbent.offer(SINGLES, 12)
    incumbent.submit(SINGLES.to_plan_routes())
    assert incumbent.best().cost == incumbent.cost == 8
    assert [cost for _, cost in incumbent.history] == [12, 8]


def test_the_cost_comes_from_the_checker(incumbent):
    incumbent.offer(PAIRED, 7.5)
    assert incumbent.best().cost == 8


def test_a_broken_plan_is_never_returned(incumbent):
    assert not incumbent.submit(OVERLOADED.to_plan_routes())
    assert incumbent.history == []
    incumbent.offer(OVERLOADED, 6)
    assert incumbent.best() is None


def test_a_broken_offer_falls_back_on_the_one_before(incumbent):
    incumbent.offer(SINGLES, 12)
    incumbent.offer(PAIRED, 8)
    incumbent.offer(OVERLOADED, 6)
    assert incumbent.best().cost == 8


def test_a_checked_plan_outlasts_any_number_of_broken_offers(incumbent):
    incumbent.submit(PAIRED.to_plan_routes())
    for turn in range(1, 100):
        incumbent.offer(OVERLOADED, 6 / turn)
    assert incumbent.best().cost == 8


def test_an_offer_that_understates_its_cost_does_not_displace_a_better_checked_plan(incumbent):
    incumbent.submit(PAIRED.to_plan_routes())
    incumbent.offer(SINGLES, 7)
    assert incumbent.best().cost == 8
