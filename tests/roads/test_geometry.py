"""A real OSRM server gives routes their roads, and no failure of that loses a plan."""

import json
import os
import signal
from itertools import pairwise
from pathlib import Path

import pytest

from jaxvrp import InputWarning, Plan, Route, Stop, check, from_tables, read, with_geometry
from jaxvrp.instances.plan import Waypoint
from tests.roads.street_grid import blocks, island, point
from tests.roads.town import junctions, length, stops_at, write_csv

pytestmark = pytest.mark.filterwarnings("error::jaxvrp.InputWarning")


def plan_of(problem, *visits):
    """A checked plan, with one route for each vehicle type."""
    routes = [
        Route(vehicle_type=at, stops=tuple(Stop(location=own) for own in stops))
        for at, stops in enumerate(visits)
    ]
    return Plan(routes=check(problem, routes).routes)


def assert_follows(line, places, profile, distance):
    """The line is made of blocks that may be driven, passes the places in order and is as long."""
    assert set(pairwise(line)) <= {(point(start), point(end)) for start, end in blocks(profile)}
    assert (line[0], line[-1]) == (point(places[0]), point(places[-1]))
    rest = iter(line)
    assert all(point(place) in rest for place in places)
    assert length(line) == pytest.approx(distance, rel=0.003)


@pytest.mark.parametrize("server", ["car", "small", "short"])
def test_a_route_keeps_to_one_way_streets_whatever_the_limits(osrm, server):
    problem = from_tables(stops_at(places := junctions(40)), osrm=osrm["car"])
    (route,) = with_geometry(problem, plan_of(problem, range(1, 40)), osrm[server]).routes
    assert_follows(route.geometry, [*places, places[0]], "car", route.distance)


def test_each_route_has_its_profile_s_roads_and_its_end(osrm):
    places, servers = junctions(9), {"default": osrm["car"], "Bike": osrm["bicycle"]}
    fleet = {"profile": ["default", "bike"], "end": ["", "open"]}
    problem = from_tables(stops_at(places), fleet=fleet, osrm=servers)
    plan = plan_of(problem, [1, 2, 3, 4], [5, 6, 7, 8])
    van, bike = with_geometry(problem, plan, servers).routes
    assert_follows(van.geometry, [*places[:5], places[0]], "car", van.distance)
    assert_follows(bike.geometry, [places[0], *places[5:]], "bicycle", bike.distance)
    assert with_geometry(problem, plan, osrm["car"]).routes[1].geometry is None


def test_a_route_passes_where_its_vehicle_was_when_it_was_replanned(osrm):
    problem = from_tables(stops_at(places := junctions(4)), osrm=osrm["car"])
    route = Route(
        stops=(Stop(location=1), Stop(location=2)), waypoints=(Waypoint(after=1, location=3),)
    )
    (route,) = with_geometry(problem, Plan(routes=(route,)), osrm["car"]).routes
    path = [0, 1, 3, 2, 0]
    distance = problem.distance(path[:-1], path[1:]).sum()
    assert_follows(route.geometry, [places[own] for own in path], "car", distance)


@pytest.mark.parametrize(("limit", "status"), [(99, 0), (1, 1)])
def test_check_gives_an_edited_plan_its_roads_even_if_it_is_broken(osrm, command, limit, status):
    write_csv("stops.csv", stops := stops_at(places := junctions(4)))
    write_csv("edited.csv", {"route": [1] * 3, "name": stops["name"][:0:-1]})
    flags = f"--osrm {osrm['car']} --max-distance {limit} --out plan.json"
    assert command(f"check stops.csv edited.csv {flags}")[0] == status
    (route,) = json.loads(Path("plan.json").read_text())["routes"]
    line = [*map(tuple, route["geometry"])]
    assert_follows(line, [places[0], *places[::-1]], "car", route["distance"])


def test_vroom_s_vehicles_find_their_servers(osrm):
    places, servers = junctions(5), {"default": osrm["car"], "bike": osrm["bicycle"]}
    vehicles = [{"id": 1, "profile": "bike"}, {"id": 2, "speed_factor": 0.8}]
    day = {
        "vehicles": [own | {"start": point(places[0])} for own in vehicles],
        "jobs": [{"id": at, "location": point(own)} for at, own in enumerate(places[1:])],
    }
    Path("day.json").write_text(json.dumps(day))
    problem = read("day.json", osrm=servers)
    bike, van = with_geometry(problem, plan_of(problem, [1, 2], [3, 4]), servers).routes
    assert_follows(bike.geometry, places[:3], "bicycle", bike.distance / 1000)
    assert_follows(van.geometry, [places[0], *places[3:]], "car", van.distance / 1000)


def test_a_route_with_no_road_does_not_keep_the_others_from_theirs(osrm):
    problem = from_tables(stops_at([*junctions(2), island()[1]]), fleet={"name": ["a", "b"]})
    plan = Plan(routes=tuple(Route(vehicle_type=0, stops=(Stop(location=at),)) for at in (2, 1)))
    with pytest.warns(InputWarning, match="no roads were fetched for route 1: .*NoRoute"):
        first, second = with_geometry(problem, plan, osrm["car"]).routes
    assert first.geometry is None
    assert second.geometry


@pytest.mark.parametrize(
    "reply", [(500, b""), (200, {"code": "Ok", "routes": []}), (200, b"<html>"), "hang up"]
)
def test_a_failing_server_is_not_asked_for_every_route(relay, reply):
    (server := relay()).fault = lambda path: reply
    problem = from_tables(stops_at(junctions(12)))
    plan = Plan(routes=check(problem, [[own] for own in range(1, 12)]).routes)
    with pytest.warns(InputWarning, match="for routes 1, 2, .* and 1 more: the OSRM server"):
        assert with_geometry(problem, plan, server.url) == plan
    assert len(server.paths) <= 4


@pytest.fixture
def solve(osrm, relay, command, monkeypatch):
    """Runs `jaxvrp solve` through a relay, with a fixed plan in place of the search."""
    monkeypatch.setattr(
        "jaxvrp._cli.progress.search",
        lambda problem, *_, **__: Plan(routes=plan_of(problem, [1, 2]).routes, cost=1.0),
    )
    write_csv("stops.csv", stops_at(junctions(3)))

    def run(flags):
        return command(f"solve stops.csv --osrm {run.server.url} {flags}")

    run.server = relay(osrm["car"])
    return run


@pytest.mark.parametrize("fault", [None, "error", "interrupt"])
def test_the_plan_is_saved_whatever_happens_to_its_geometry(solve, fault):
    def spoil(path):
        if fault == "interrupt" and path.startswith("/route"):
            os.kill(os.getpid(), signal.SIGINT)
        return (404, b"") if fault and path.startswith("/route") else None

    solve.server.fault = spoil
    status, _, messages = solve("--strict --out plan.json")
    (route,) = json.loads(Path("plan.json").read_text())["routes"]
    assert (status, len(route["stops"]), "geometry" in route) == (0, 2, not fault)
    assert ("warning: no roads were fetched" in messages) == bool(fault)


def test_no_geometry_is_asked_for_unless_an_output_holds_it(solve):
    assert solve("")[0] == 0
    assert [path.split("/")[1] for path in solve.server.paths] == ["table"]


@pytest.mark.slow
@pytest.mark.family("plain")
def test_a_solved_plan_is_drawn_along_the_roads_and_checked(osrm, command):
    write_csv("stops.csv", stops_at(places := junctions(12)))
    flags = f"--osrm {osrm['car']}"
    outputs = "--out plan.json --out plan.geojson"
    assert command(f"solve stops.csv {flags} --iterations 200 --threads 1 {outputs}")[0] == 0
    assert command(f"check stops.csv plan.json {flags}")[0] == 0
    route = json.loads(Path("plan.json").read_text())["routes"][0]
    line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    passed = [places[0], *(places[stop["location"]] for stop in route["stops"]), places[0]]
    assert_follows([*map(tuple, line)], passed, "car", route["distance"])
