"""A real OSRM server gives a problem its matrices, in pieces and through the cache."""

import json
from pathlib import Path

import numpy as np
import pytest

from jaxvrp import InputError, InputWarning, from_tables, read, write_problem
from jaxvrp.instances.formats.osrm import cache as table_cache
from tests.roads.street_grid import island, point
from tests.roads.town import cells_in, junctions, shortest, stops_at, write_csv

pytestmark = pytest.mark.filterwarnings("error::jaxvrp.InputWarning")

SAMPLE = 16  # cells, by which a cached table is compared with the server's


def assert_shortest(distances, places, profile):
    """OSRM finds the fastest way, which differs by a few metres from the shortest in this town."""
    np.testing.assert_allclose(distances, shortest(places, profile), rtol=0.003, atol=0.002)


@pytest.mark.parametrize(
    ("server", "count"), [("car", 2), ("car", 130), ("small", 20), ("short", 40)]
)
def test_distances_are_the_shortest_paths_whatever_the_limits(osrm, server, count):
    places = junctions(count)
    assert_shortest(from_tables(stops_at(places), osrm=osrm[server]).distances, places, "car")


def test_each_profile_has_its_server(osrm):
    places, fleet = junctions(25), {"profile": ["default", "Bike"]}
    servers = {"default": osrm["car"], "bike": osrm["bicycle"] + "/route/v1/bike/"}
    problem = from_tables(stops_at(places), fleet=fleet, osrm=servers)
    bike = problem.profiles["bike"]
    assert_shortest(problem.distances, places, "car")
    assert_shortest(bike.distances, places, "bicycle")
    assert (problem.distances > bike.distances + 0.4).any()
    # The profiles' speeds on a residential street are 25 and 15 km/h, and turns take time too.
    for roads, speed in ((problem, 25), (bike, 15)):
        assert 0.85 * speed < roads.distances.sum() / (roads.durations.sum() / 60) <= speed


def test_one_url_for_two_profiles_is_questioned(osrm):
    servers = dict.fromkeys(["default", "bike"], osrm["car"])
    with pytest.warns(InputWarning, match="'default' and 'bike' have the same URL"):
        from_tables(stops_at(junctions(3)), fleet={"profile": ["default", "bike"]}, osrm=servers)


def test_stops_at_one_place_are_asked_for_once(osrm, relay):
    places, server = junctions(4) * 3, relay(osrm["car"])
    assert_shortest(from_tables(stops_at(places), osrm=server.url).distances, places, "car")
    assert cells_in(server.paths) == 16
    assert not from_tables(stops_at(places[:1] * 2), osrm=osrm["car"]).distances.any()


def test_a_stop_far_from_a_road_is_named_also_from_the_cache(osrm):
    stops = stops_at([*junctions(3), (5, -9)])
    for _ in range(2):
        with pytest.warns(InputWarning, match=r"far from 'stop 5/-9' \(2.0 km\), and"):
            from_tables(stops, osrm=osrm["car"])
    with pytest.raises(InputError, match="finds no road near 'stop 5/-9'"):
        from_tables(stops, osrm=osrm["small"])


def test_an_order_s_id_follows_its_name(osrm):
    stops = stops_at([(0, 0), (1, 1), (5, -9)], name=["yard", "mill", "mill"], id=["", "A1", "A2"])
    with pytest.warns(InputWarning, match="far from 'mill, A2'"):
        from_tables(stops, osrm=osrm["car"])


def test_swapped_columns_are_suspected(osrm):
    stops = stops_at(junctions(3))
    with pytest.warns(InputWarning) as doubts:
        from_tables(stops | {"lat": stops["lon"], "lon": stops["lat"]}, osrm=osrm["car"])
    assert "are lat and lon swapped" in str(doubts[0].message)


def test_a_stop_with_no_road_is_named_and_its_arcs_are_forbidden(osrm):
    with pytest.warns(InputWarning, match="no road between most stops and 'stop 34/1', so"):
        problem = from_tables(stops_at([*junctions(4), island()[1]]), osrm=osrm["car"])
    assert np.isinf(problem.distances).sum() == np.isinf(problem.distances[4]).sum() * 2 == 8


def test_only_new_pairs_are_asked_for(osrm, relay):
    server, places = relay(osrm["car"]), junctions(63)
    first = from_tables(stops_at(places[:60]), osrm=server.url)
    server.paths.clear()
    again = from_tables(stops_at(places[:60]), osrm=server.url)
    assert (again.durations == first.durations).all()
    assert cells_in(server.paths) == SAMPLE
    server.paths.clear()
    changed = [places[61], *places[40:2:-1], places[60], *places[41:60], places[62]]
    assert_shortest(from_tables(stops_at(changed), osrm=server.url).distances, changed, "car")
    assert cells_in(server.paths) <= SAMPLE + 2 * 3 * 60
    assert len(server.paths) <= 4


def test_another_map_at_the_same_url_empties_the_cache(osrm, relay):
    server, places = relay(osrm["car"]), junctions(8)
    from_tables(stops_at(places), osrm=server.url)
    server.target = osrm["bicycle"]
    assert_shortest(from_tables(stops_at(places), osrm=server.url).distances, places, "bicycle")


def test_the_cache_stands_in_for_a_server_that_is_down(osrm, relay):
    server, places = relay(osrm["car"]), junctions(6)
    from_tables(stops_at(places[:5]), osrm=server.url)
    server.fault = lambda path: (503, b"")
    with pytest.warns(InputWarning, match="503 Service Unavailable, so its cached table is used"):
        problem = from_tables(stops_at(places[:4]), osrm=server.url)
    assert_shortest(problem.distances, places[:4], "car")
    with pytest.raises(InputError, match="503"):
        from_tables(stops_at(places), osrm=server.url)


def test_the_pieces_before_a_failure_are_kept(osrm, relay):
    server, places = relay(osrm["small"]), junctions(18)
    server.fault = lambda path: (500, b"") if len(server.paths) > 8 else None
    with pytest.raises(InputError, match="500"):
        from_tables(stops_at(places), osrm=server.url)
    server.fault, server.paths, server.target = lambda path: None, [], osrm["car"]
    assert_shortest(from_tables(stops_at(places), osrm=server.url).distances, places, "car")
    assert cells_in(server.paths) <= SAMPLE + 18 * 18 - 6 * 6 * 6


@pytest.mark.parametrize("fault", ["cut", "flipped", "empty", "format", "age"])
def test_an_unusable_cache_is_replaced(osrm, relay, cache, monkeypatch, fault):
    server, places = relay(osrm["car"]), junctions(20)
    from_tables(stops_at(places), osrm=server.url)
    (path,) = cache.iterdir()
    kept = path.read_bytes()
    flipped = kept[:2000] + bytes([kept[2000] ^ 1]) + kept[2001:]
    path.write_bytes({"cut": kept[:-99], "flipped": flipped, "empty": b""}.get(fault, kept))
    if fault == "format":
        monkeypatch.setattr(table_cache, "FORMAT", table_cache.FORMAT + 1)
    if fault == "age":
        monkeypatch.setattr(table_cache, "MAX_AGE", 0)
    server.paths.clear()
    assert_shortest(from_tables(stops_at(places), osrm=server.url).distances, places, "car")
    assert cells_in(server.paths) == 400


def test_the_cache_is_limited_and_need_not_be_writable(osrm, cache, monkeypatch):
    monkeypatch.setattr(table_cache, "MAX_TABLES", 2)
    for seed in range(4):
        from_tables(stops_at(junctions(3, seed)), osrm=osrm["car"])
    files = list(cache.iterdir())
    assert len(files) == 2
    monkeypatch.setenv("XDG_CACHE_HOME", str(files[0]))
    places = junctions(3)
    assert_shortest(from_tables(stops_at(places), osrm=osrm["car"]).distances, places, "car")


def test_convert_keeps_the_matrices_and_json_can_ask_again(osrm, command):
    write_csv("stops.csv", stops_at(places := junctions(9)))
    assert command(f"convert stops.csv day.json --osrm {osrm['car']}")[0] == 0
    assert_shortest(read("day.json").distances, places, "car")
    assert_shortest(read("day.json", osrm=osrm["car"]).distances, places, "car")
    with pytest.warns(InputWarning, match="day.json: its matrices give way to those of http"):
        assert_shortest(read("day.json", osrm=osrm["bicycle"]).distances, places, "bicycle")
    with pytest.raises(InputError, match="a server for 'bike', which is no profile here"):
        read("day.json", osrm={"bike": osrm["bicycle"]})


def test_a_server_replaces_the_speed_of_a_json_problem(osrm):
    stops = stops_at(junctions(5))
    write_problem("day.json", from_tables(stops, speed=99, time_unit="seconds"))
    in_minutes = from_tables(stops, osrm=osrm["car"]).durations
    assert read("day.json", osrm=osrm["car"]).durations == pytest.approx(60 * in_minutes)


def test_vroom_s_input_gets_metres_for_each_profile(osrm):
    places = junctions(6)
    vehicles = [{"id": 1, "profile": "bike"}, {"id": 2}]
    day = {
        "vehicles": [own | {"start": point(places[0])} for own in vehicles],
        "jobs": [{"id": at, "location": point(own)} for at, own in enumerate(places[1:])],
    }
    Path("day.json").write_text(json.dumps(day))
    problem = read("day.json", osrm={"default": osrm["car"], "bike": osrm["bicycle"]})
    every = np.arange(6)
    for vehicle, profile in zip(problem.vehicle_types, ("bicycle", "car"), strict=True):
        metres = problem.for_vehicle(vehicle).distance(every[:, None], every)
        assert_shortest(metres / 1000, places, profile)
    with pytest.raises(InputError, match="needs a server, as in --osrm bike=URL"):
        read("day.json", osrm=osrm["car"])
