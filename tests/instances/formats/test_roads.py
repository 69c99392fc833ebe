"""Matrices, lists of arcs and OSRM's replies, as routing services and people write them."""

import json
import math
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxvrp import InputError, InputWarning, Plan, Problem, check, from_tables, write_plan

PLANE = "name,x,y\nyard,0,0\nmill,0,3\nfarm,4,3\n"
# They are 110 and 330 m from the first, so no waypoint is far from any stop.
TOWN = "name,lat,lon\nyard,50,8\nmill,50.001,8\nfarm,50.003,8\n"
COUNTRY = "name,lat,lon\nyard,50,8\nmill,50.1,8\nfarm,50.3,8\n"
NAMES = "name\nyard\nmill\nfarm\n"
MATRIX = np.array([[0, 3, 5], [3.5, 0, 4], [6, 4.5, 0]])


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def problem_of(stops, **keywords):
    """Read stops and companion tables, each given as its text."""
    texts = {"stops": stops} | {key: own for key, own in keywords.items() if isinstance(own, str)}
    for name, text in texts.items():
        Path(name).write_text(text)
    return from_tables(**keywords | {name: name for name in texts})


def reply(rows=(0, 1, 2), columns=(0, 1, 2), matrix=MATRIX, snapped=None, **others):
    """Return the text of a reply for TOWN, whose waypoints OSRM has moved 7 m to the east."""
    places = [{"location": [8.0001, lat], "hint": ""} for lat in (50, 50.001, 50.003)]
    places = [own | {"distance": snapped} for own in places] if snapped else places
    cells = np.asarray(matrix)[np.ix_(rows, columns)]
    tables = {"distances": (1000 * cells).tolist(), "durations": (120 * cells).tolist()}
    ends = {"sources": [places[i] for i in rows], "destinations": [places[i] for i in columns]}
    return json.dumps({"code": "Ok"} | tables | ends | others) + "\n"


@pytest.mark.parametrize("snapped", [None, 7.1])
@pytest.mark.parametrize("order", [*permutations(range(3))])
@pytest.mark.parametrize("side", ["rows", "columns"])
def test_osrm_s_sources_or_destinations_in_another_order(side, order, snapped):
    problem = problem_of(TOWN, osrm=reply(**{side: order}, snapped=snapped))
    assert (problem.distances == MATRIX).all()
    assert (problem.durations == 2 * MATRIX).all()


@pytest.mark.parametrize("columns", [(1, 2, 0), (2, 1, 0)])
def test_osrm_s_waypoints_all_in_another_order(columns):
    with pytest.warns(InputWarning, match="matched to stops by their places") as caught:
        assert (problem_of(TOWN, osrm=reply((1, 2, 0), columns)).distances == MATRIX).all()
    assert len(caught) == 1


def test_osrm_s_order_is_not_guessed():
    with pytest.raises(InputError, match=r"destinations.* another order than the sources"):
        problem_of(NAMES, osrm=reply(rows=(1, 2, 0)))
    with pytest.warns(InputWarning, match=r"sources\[2\] is 33.0 km from the stop 'farm'"):
        assert (problem_of(COUNTRY, osrm=reply()).distances == MATRIX).all()


def test_a_waypoint_that_was_moved_to_its_neighbour_keeps_its_row():
    places = [{"location": [8, lat], "distance": 111.2} for lat in (50.001, 50, 50.002)]
    assert (
        problem_of(TOWN, osrm=reply(sources=places, destinations=places)).distances == MATRIX
    ).all()


def test_osrm_s_negative_cells():
    text = reply(rows=(2, 0, 1), matrix=MATRIX - 1e-4 * np.eye(3))
    assert (problem_of(TOWN, osrm=text).distances == MATRIX).all()
    cells = [[0, -8.7, 50], [9, 0, 40], [50, 40, 0]]
    with pytest.warns(InputWarning, match=r"distances\[0\]\[1\] is -8.7; negative cells .1 in"):
        assert problem_of(TOWN, osrm=reply(distances=cells)).distance(0, 1) == 0
    cells[0][1] = -8700
    with pytest.raises(InputError, match="numbers of zero or more"):
        problem_of(TOWN, osrm=reply(distances=cells))


def test_osrm_s_estimates_are_named():
    with pytest.warns(InputWarning, match="no road from 'farm' to 'mill' .* lists 2 in all"):
        problem_of(TOWN, osrm=reply(rows=(2, 0, 1), fallback_speed_cells=[[0, 1], [2, 2]]))
    assert problem_of(TOWN, osrm=reply(fallback_speed_cells=[]))
    with pytest.raises(InputError, match="must be a row and a column"):
        problem_of(TOWN, osrm=reply(fallback_speed_cells=[[0, 3]]))


@pytest.mark.parametrize(
    ("stops", "evidence"),
    [(COUNTRY, "33.36 km apart"), (PLANE, "coordinates"), (NAMES, "other arcs")],
)
@pytest.mark.parametrize("matrix", ["0,9,0\n9,0,2\n9,2,0\n", [[0, 9, 0], [9, 0, 2], [9, 2, 0]]])
def test_a_zero_between_places_far_apart(stops, evidence, matrix):
    with pytest.warns(InputWarning, match=f"from 'yard' to 'farm' is 0, .*{evidence}.*1 in all"):
        problem_of(stops, distances=matrix)


def test_a_zero_in_durations_or_in_a_reply():
    with pytest.warns(InputWarning, match="durations: the arc from 'mill' to 'yard' is 0"):
        problem_of(COUNTRY, distances=MATRIX, durations="0,1,1\n0,0,1\n1,1,0\n")
    with pytest.warns(InputWarning, match="osrm: the arc from 'yard' to 'mill' is 0"):
        problem_of(COUNTRY, osrm=reply(matrix=np.tril(MATRIX), sources=[], destinations=[]))


@pytest.mark.parametrize("stops", [TOWN, NAMES, PLANE.replace("0,3", "0,0.1")])
def test_a_zero_between_neighbours_is_no_doubt(stops):
    assert problem_of(stops, distances="0,0,5\n0,0,5.1\n5,5.2,0\n").distance(0, 1) == 0


def lines_of(places):
    problem = Problem(coordinates=places, geographic=True)
    write_plan("plan.geojson", problem, Plan(routes=check(problem, [[1]]).routes))
    return json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]


def test_geojson_lines_are_cut_at_the_antimeridian():
    west, east = [179, -16], [-177, -20]
    assert lines_of([west, east]) == {
        "type": "MultiLineString",
        "coordinates": [[west, [180, -17]], [[-180, -17], east, [-180, -17]], [[180, -17], west]],
    }
    assert lines_of([[180, 0], [-180, 1]])["type"] == "MultiLineString"
    assert lines_of([[-80, 0], [80, 0]])["type"] == "LineString"


ARCS = [(a, b, MATRIX[i, j]) for (i, a), (j, b) in permutations(enumerate(NAMES.split()[1:]), 2)]


def listing(header, row="{a},{b},{value:g}", arcs=ARCS):
    rows = (row.format(a=a, b=b, value=value, thousands=1000 * value) for a, b, value in arcs)
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    "text",
    [
        listing("from,to,km"),
        listing("Roads in May\n\nOrigin\tDestination\tDistance (km)", "{a}\t{b}\t{value}"),
        listing("from;to;value", "{a};{b};{value}").replace(".", ","),
        listing("distance_m,to_id,from_id", "{thousands:g},{b},{a}"),
        listing("InputID,TargetID,Distance", arcs=ARCS[::-1] + ARCS),
        listing("von,nach,Entfernung"),
        listing(""),
        listing("from,to,distance", "{a},{b},{value:g} km"),
        listing("from,to,km", arcs=[("yard", "yard", 9), ("port", "mill", 1), *ARCS]),
    ],
    ids=range(9),
)
def test_a_list_of_arcs(text):
    assert (problem_of(COUNTRY, distances=text).distances == MATRIX).all()


@pytest.mark.parametrize("header", ["", "i,j,d", "from,to,d"])
def test_a_list_of_arcs_between_numbered_stops(header):
    arcs = [(i, j, MATRIX[i, j]) for i, j in permutations(range(3), 2)]
    problem = problem_of("x,y\n0,0\n0,3\n4,3\n", distances=listing(header, arcs=arcs))
    assert (problem.distances == MATRIX).all()


def test_a_list_as_small_as_its_square():
    problem = problem_of("name,x,y\n1,0,0\n2,0,3\n", distances="1,2,3\n2,1,4\n")
    assert problem.distances.tolist() == [[0, 3], [4, 0]]


def test_a_square_of_numbers_that_are_also_names_is_no_list():
    problem = problem_of("x,y\n0,0\n0,3\n4,3\n", distances="0,1,2\n1,0,2\n2,1,0\n")
    assert problem.distances.tolist() == [[0, 1, 2], [1, 0, 2], [2, 1, 0]]


def test_a_list_of_arcs_in_python():
    frame = pd.DataFrame(ARCS, columns=["from", "to", "km"])
    for table in (frame, frame.to_dict("records"), frame.to_dict("list")):
        assert (problem_of(PLANE, distances=table).distances == MATRIX).all()


def test_one_list_gives_distances_and_durations():
    text = listing("from,to,miles,seconds", "{a},{b},{value},{thousands}")
    problem = problem_of(COUNTRY, distances=text, durations=text)
    assert problem.distances == pytest.approx(1.609344 * MATRIX)
    assert problem.durations == pytest.approx(MATRIX * 1000 / 60)
    with pytest.warns(InputWarning, match="'seconds' is not used; give the file as --durations"):
        problem_of(COUNTRY, distances=text)


def test_a_list_in_one_direction_is_symmetric():
    with pytest.warns(InputWarning, match="from 'mill' to 'yard'; such arcs .3 in all"):
        problem = problem_of(PLANE, distances="from,to,km\nyard,mill,3\nyard,farm,x\nmill,farm,4\n")
    assert problem.distances.tolist() == [[0, 3, math.inf], [3, 0, 4], [math.inf, 4, 0]]


def test_a_list_may_be_longer_than_a_table_of_stops(monkeypatch):
    monkeypatch.setattr("jaxvrp.instances.formats.spreadsheets.grid.MAX_LOCATIONS", 9)
    arcs = [(i, j, 9 * i + j) for i, j in permutations(range(9), 2)]
    stops = "name\n" + "".join(f"{i}\n" for i in range(9))
    assert problem_of(stops, distances=listing("from,to,km", arcs=arcs)).distance(8, 7) == 79


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (listing("from,to,km") + "yard,mill,7\n", "line 8: .* 'mill' has another value on line 2"),
        (listing("from,to,km").replace("3.5", "-3.5"), "line 4: '-3.5' is negative"),
        (listing("from,to,km").replace("3.5", ""), "line 4: the cell is empty"),
        (listing("from,to,km").replace("3.5", "3,5"), "line 4: there are 4 cells"),
        (listing("from,to,km").replace("farm", "frm"), "to 'farm', in either .* called 'frm'"),
        (listing("from,to,minutes"), "one column must hold the distances"),
        (listing("from,to,distance (leagues)"), "'leagues' is not a known unit"),
        ("0,12,-1\n12,0,12\n24,12,0\n", "line 1: entry 3: '-1' is negative"),
        ("0,1O,2\n12,0,12\n24,12,0\n", "line 1: entry 2: "),
        ("0,1:30,2\n12,0,12\n24,12,0\n", "line 1: entry 2: '1:30' is not a number"),
    ],
    ids=range(10),
)
def test_a_fault_in_distances_is_blamed_on_its_row(text, cause):
    with pytest.raises(InputError, match=cause):
        problem_of(PLANE, distances=text)


MINUTES = np.array([[0, 90, 5], [7.5, 0, 60], [45, 2, 0]])


@pytest.mark.parametrize(
    "table",
    [
        "0:00,1:30,0:05\n0:07:30,0:00,1:00\n0:45,0:02,0:00\n",
        "0,1 h 30 min,5 min\n450 s,0,1h\nPT45M,2,0\n",
        "hours,yard,mill,farm\nyard,0,1.5,5 min\nmill,0.125,0,1\nfarm,0.75,0:02,0\n",
        "time (mm:ss),yard,mill,farm\nyard,,90:00,5:00\nmill,7:30,,60:00\nfarm,45:00,2:00,\n",
        pd.DataFrame((60 * MINUTES).astype("timedelta64[s]")),
        [[0, "1:30", 5], [7.5, 0, "1 h"], [45, 2, 0]],
    ],
    ids=range(6),
)
def test_durations_in_clock_form_or_with_a_unit(table):
    problem = problem_of(COUNTRY, distances=MATRIX, durations=table)
    assert problem.durations == pytest.approx(MINUTES)


def test_clock_forms_that_may_be_minutes_are_questioned():
    with pytest.warns(InputWarning, match="the shortest trip, '4:10', is taken to be in hours"):
        problem_of(COUNTRY, distances=MATRIX, durations="0,4:10,9:00\n5:00,0,9:00\n9:00,9:00,0\n")
