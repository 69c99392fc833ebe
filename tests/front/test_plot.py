"""Pictures. An SVG keeps its text, which shows what was drawn."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from jaxvrp import (
    Battery,
    Placement,
    Plan,
    Problem,
    Route,
    Stop,
    Trucks,
    TrunkRoute,
    TrunkStop,
    VehicleType,
    check,
)
from jaxvrp._plot.geometry import charge_curve
from jaxvrp._plot.layout import lay_out
from jaxvrp._plot.picture import write_picture
from jaxvrp.instances.checker.plan import route_through

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture
def texts(tmp_path):
    def draw(problem, plan, title="title"):
        write_picture(tmp_path / "plan.svg", problem, plan, title)
        return {
            node.text for node in ElementTree.parse(tmp_path / "plan.svg").findall(".//{*}text")
        }

    return draw


def planned(problem, routes):
    verdict = check(problem, routes)
    return Plan(cost=verdict.cost, routes=verdict.routes, history=((1, 99), (2, verdict.cost)))


def pairwise_distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def test_backhauls_and_depots_are_told_apart(texts):
    problem = Problem(
        coordinates=[(0.1, 0.1), (0.9, 0.9), (0.3, 0.1), (0.3, 0.3)],
        backhauls=[3],
        depots=[0, 1],
        vehicle_types=[VehicleType(depot=1)],
    )
    assert {"delivery", "backhaul", "depot", "0", "1"} <= texts(problem, planned(problem, [[2, 3]]))


def test_a_title_is_never_markup(texts):
    title = r"$\frac{$ <b> & 東京"
    assert title in texts(Problem(coordinates=[(0, 0)]), Plan(cost=0), title)


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("field", ["coordinates", "distances"])
def test_coincident_places_can_be_drawn(texts, field, size):
    problem = Problem(**{field: np.zeros((size, size if field == "distances" else 2))})
    assert "depot" in texts(problem, planned(problem, [range(1, size)]))


def test_a_problem_without_a_plan_says_so(texts):
    drawn = texts(Problem(coordinates=[(0, 0), (1, 1)]), Plan(status="infeasible"))
    assert any(text.startswith("infeasible") for text in drawn)


@pytest.mark.parametrize("size", [20, 500])
def test_places_are_recovered_from_distances_despite_a_forbidden_arc(size):
    distances = pairwise_distances(np.random.default_rng(0).random((size, 2)) * [2, 1])
    given = distances.copy()
    given[0, 3] = 1e12
    fitted = pairwise_distances(lay_out(Problem(distances=given)))
    assert np.corrcoef(fitted.ravel(), distances.ravel())[0, 1] > 0.99


def loaded(vehicles, floor, backhauls=()):
    """Each vehicle has two customers, whose items cover a half and a quarter of its floor."""
    size, (length, width) = 2 * vehicles + 1, floor
    shapes = {1: (length // 2, width), 0: (length // 4, width)}
    problem = Problem(
        coordinates=np.random.default_rng(0).random((size, 2)),
        items={customer: [shapes[customer % 2]] for customer in range(1, size)},
        backhauls=backhauls,
        vehicle_types=[VehicleType(cargo_space=floor)],
    )
    routes = [
        Route(
            stops=(Stop(location=first), Stop(location=first + 1)),
            items=(
                Placement(customer=first, item=0, position=(0, 0), size=shapes[1]),
                Placement(customer=first + 1, item=0, position=(length // 2, 0), size=shapes[0]),
            ),
        )
        for first in range(1, size, 2)
    ]
    assert check(problem, routes)
    return problem, planned(problem, routes)


def test_a_backhaul_load_has_a_floor_of_its_own(texts):
    captions = ["Route 1  ·  50%", "backhaul  ·  25%", "Route 2  ·  75%"]
    expected = {"cab", "door", *(f"{caption} of 40 x 20" for caption in captions)}
    assert expected <= texts(*loaded(2, (40, 20), backhauls=[2]))


@pytest.mark.parametrize("floor", [(40, 20), (1360, 245), (8, 30)])
def test_every_customer_of_a_large_fleet_is_labelled(texts, floor):
    # The map numbers the 50 routes, and none of so many customers.
    assert set(map(str, range(51, 101))) <= texts(*loaded(50, floor))


def test_floors_that_are_left_out_are_counted(texts):
    assert any("the first 100 of 101" in text for text in texts(*loaded(101, (40, 20))))


def shuttles(count, *others):
    """Each van passes station 1 on its way to a customer of its own. Station 2 is never used."""
    van = VehicleType(battery=Battery(capacity=10, charge_time=2))
    problem = Problem(
        coordinates=[(0, 0), (4, 0), (0, 9), *[(7, 0)] * count],
        service_times=[0, 1, 0, *[5] * count],
        stations=[1, 2],
        vehicle_types=[van, *others],
    )
    return problem, planned(problem, [route_through([1, 3 + k], 0) for k in range(count)])


def test_a_battery_falls_on_the_road_and_rises_at_a_station():
    problem, plan = shuttles(1)
    corners = [(0, 1), (4, 0.6), (5, 0.6), (13, 1), (16, 0.7), (21, 0.7), (28, 0)]
    assert np.unique(charge_curve(problem, plan.routes[0]), axis=0) == pytest.approx(
        np.array(corners)
    )


def test_stations_and_batteries_are_drawn(texts):
    expected = {"station", "station in use", "Battery of each route, from empty to full"}
    assert expected <= texts(*shuttles(2))


def test_batteries_that_are_left_out_are_counted(texts):
    assert any("the first 100 of 101" in text for text in texts(*shuttles(101)))


def test_a_vehicle_without_a_battery_has_no_lane(texts):
    problem, _ = shuttles(1, VehicleType())
    drawn = texts(problem, planned(problem, [route_through([3], 1)]))
    assert "station" in drawn
    assert not any(text.startswith("Battery") for text in drawn)


def test_a_battery_that_is_never_used_can_be_drawn(texts):
    van = VehicleType(battery=Battery(capacity=0))
    problem = Problem(coordinates=np.zeros((3, 2)), stations=[1], vehicle_types=[van])
    assert "depot" in texts(problem, planned(problem, [[1, 2]]))


def test_both_echelons_are_drawn_and_a_shared_leg_lists_its_amounts(texts):
    problem = Problem(
        coordinates=[(0, 0), (0.5, 0.1), (0.1, 0.5), (0.9, 0.3)],
        demands=[0, 0, 0, 77],
        trucks=Trucks(capacity=44),
        vehicle_types=[VehicleType(depot=1), VehicleType(depot=2)],
    )
    trunk_routes = [TrunkRoute(stops=(TrunkStop(location=1, amount=a),)) for a in (44, 33)]
    plan = replace(planned(problem, [route_through([3], 0)]), trunk_routes=tuple(trunk_routes))
    drawn = texts(problem, plan)
    assert {"depot", "satellite", "satellite in use", "1", "2", "44 + 33"} <= drawn
    assert any("trunk routes 2" in text for text in drawn)
    assert "satellite in use" not in texts(problem, Plan(status="not-found"))
