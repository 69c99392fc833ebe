"""A route's geometry is saved, read back and drawn, and does not outlive an edit."""

import json
from dataclasses import replace

import pytest

import jaxvrp

STOPS = {"name": ["yard", "mill", "shop"], "lat": [50.0, 50.01, 50.0], "lon": [8.0, 8.0, 8.02]}
POINTS = ((8.0, 50.0), (7.999, 50.005), (8.0, 50.01), (8.02, 50.0), (8.01, 49.999), (8.0, 50.0))


@pytest.fixture
def problem():
    return jaxvrp.from_tables(STOPS)


@pytest.fixture
def plan(problem):
    (route,) = jaxvrp.check(problem, [[1, 2]]).routes
    return jaxvrp.Plan(routes=(replace(route, geometry=POINTS),))


def test_json_keeps_it_on_one_line(problem, plan, tmp_path):
    jaxvrp.write_plan(path := tmp_path / "plan.json", problem, plan)
    assert jaxvrp.read_plan(path, problem).routes[0].geometry == POINTS
    assert json.dumps(POINTS, separators=(",", ":")) in path.read_text()


def test_geojson_follows_it(problem, plan, tmp_path):
    jaxvrp.write_plan(path := tmp_path / "plan.geojson", problem, plan)
    line = json.loads(path.read_text())["features"][0]["geometry"]
    assert line == {"type": "LineString", "coordinates": [*map(list, POINTS)]}


def test_an_edit_drops_it(problem, plan):
    (route,) = plan.routes
    assert jaxvrp.check(problem, [route]).routes[0].geometry == POINTS
    assert jaxvrp.check(problem, [replace(route, stops=route.stops[:1])]).routes[0].geometry is None


@pytest.mark.parametrize("point", [[8], [8, 95], [8, "50"], 8])
def test_a_bad_point_is_refused(problem, tmp_path, point):
    route = {"stops": [{"location": 1}], "geometry": [[8, 50], point]}
    (path := tmp_path / "plan.json").write_text(json.dumps({"routes": [route]}))
    with pytest.raises(jaxvrp.InputError, match=r"geometry\[1\] must be a longitude and a lat"):
        jaxvrp.read_plan(path, problem)
